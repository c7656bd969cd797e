"""Watch a run of the sampler: show its progress, and stop it if it is hopeless."""

import time
from types import TracebackType
from typing import Any, Self

from scipy import special

from labhelpers.arguments import check_count, check_memory
from labhelpers.errors import LowAcceptanceError

QUIET_SECONDS = 2.0  # a shorter run shows no progress bar
PATIENCE_SECONDS = 4.0  # with the default limit, the longest wait for a first draw


class Watch:
    """Counts of one run, as a context manager that closes its progress bar."""

    def __init__(
        self, size: int, max_proposals: int | None, progress: bool, hint: str = ""
    ) -> None:
        self.size, self.progress, self.hint = size, progress, hint
        self.accepted = self.proposed = 0
        self.by_default = max_proposals is None
        self.limit = (
            max(10**8, 1000 * size)
            if max_proposals is None
            else check_count(max_proposals, "max_proposals")
        )
        self._start = time.monotonic()
        self._bar: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if self._bar is not None:
            self._bar.close()

    def next_batch(self, most: int) -> int:
        """Return about as many candidates as are still needed, growing by stages."""
        needed = (self.size - self.accepted) * (self.proposed + 1) / (self.accepted + 1)
        room = min(most, 1024 + self.proposed, self.limit - self.proposed)
        return int(min(1.1 * needed + 64, room))

    def check_room_for_candidates(self, floats_each: int) -> None:
        """Refuse to keep more candidates than memory will hold, once that is clear."""
        expected = self.size * self.proposed / (self.accepted + 20)
        check_memory(
            2 * floats_each * expected - floats_each * self.proposed,
            "keep_proposals=True",
        )

    def record(self, accepted: int, proposed: int) -> None:
        """Add one batch to the counts, and raise if the run cannot end in time."""
        self.accepted += accepted
        self.proposed += proposed
        seconds = time.monotonic() - self._start
        if self._bar is not None:
            self._bar.update(accepted)
        elif self.progress and seconds > QUIET_SECONDS and self.accepted < self.size:
            from tqdm.auto import tqdm

            self._bar = tqdm(
                total=self.size, initial=self.accepted, unit="draw", unit_scale=True
            )

        # The true rate is above this Poisson bound less than once in a billion.
        best_rate = special.gammainccinv(self.accepted + 1, 1e-9) / self.proposed
        hopeless = self.size - self.accepted > best_rate * (self.limit - self.proposed)
        barren = self.accepted == 0 and self.proposed > 2000
        if hopeless or (barren and self.by_default and seconds > PATIENCE_SECONDS):
            raise self._give_up()

    def _give_up(self) -> LowAcceptanceError:
        rate = max(self.accepted, 1) / self.proposed
        seen = f"{rate:.3g}" if self.accepted else f"0 (under about {rate:.1g})"
        need = f"{'about' if self.accepted else 'over'} {self.size / rate:.2g}"
        return LowAcceptanceError(
            f"gave up after accepting {self.accepted:,} of {self.proposed:,} "
            f"candidates, an acceptance rate of {seen}. At that rate "
            f"size={self.size:,} takes {need} candidates, "
            f"and the limit is {self.limit:.2g}. Use a proposal closer to the target "
            "(see tune_envelope and auto_envelope), or pass a larger max_proposals."
            + ("" if self.accepted else self.hint)
        )
