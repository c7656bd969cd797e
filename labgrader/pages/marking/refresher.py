"""Keep feedback, the summary and the uploads in step while marking goes on."""

from concurrent.futures import Future, ThreadPoolExecutor

from labgrader.pages.marking.desk import Desk
from labgrader.pages.update import Report, update_pages


class Refresher:
    """Rewrites them in the background, whenever the marker pauses."""

    def __init__(self, desk: Desk) -> None:
        self.desk = desk
        self.warnings: list[str] = []
        self.fault = ""
        self._pool = ThreadPoolExecutor(1)
        self._job: Future[Report] | None = None
        self._begun_on: object = None
        self._at_last_tick: object = desk.version

    @property
    def is_current(self) -> bool:
        self._collect()
        return self._job is None and self._begun_on == self.desk.version

    def tick(self) -> None:
        """Start a rewrite if one is due and nothing has changed since the last tick."""
        try:
            self.desk.refresh()
        except (ValueError, OSError):
            return  # the page shows this when it next asks
        is_quiet = self._at_last_tick == self.desk.version
        self._at_last_tick = self.desk.version
        if is_quiet and not self.is_current and self._job is None:
            self._begun_on = self.desk.version
            self._job = self._pool.submit(update_pages, self.desk.out)

    def finish(self) -> None:
        """Bring everything up to date now, or raise what stands in the way."""
        self._pool.shutdown()
        self.desk.refresh()
        if not self.is_current:
            self.warnings = update_pages(self.desk.out).warnings
        if self.desk.totals_fault:
            raise PermissionError(self.desk.totals_fault)

    def _collect(self) -> None:
        if self._job and self._job.done():
            job, self._job = self._job, None
            try:
                self.warnings, self.fault = job.result().warnings, ""
            except (ValueError, OSError) as error:
                self.fault = f"Feedback and uploads are out of date: {error}"
                self._begun_on = None  # so that it is tried again
