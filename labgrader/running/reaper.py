"""End kernels and whatever they started, even if the grader itself is killed.

Run as a script, this reads the processes to watch from standard input. That pipe
closes however the grader ends, and the script then ends those that are left.
"""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from threading import Event
from typing import IO

import psutil


@dataclass(frozen=True)
class Workspace:
    """A temporary folder, a line to the reaper, and a signal to stop early."""

    folder: Path
    pipe: IO[bytes]
    stop: Event = field(default_factory=Event)

    def watch(self, process: psutil.Process) -> None:
        with suppress(psutil.Error, OSError, ValueError):
            self.pipe.write(f"{process.pid} {process.create_time()}\n".encode())


@contextmanager
def workspace() -> Iterator[Workspace]:
    """Open a workspace that leaves no process and no file behind."""
    folder = tempfile.mkdtemp(prefix="lh")
    with subprocess.Popen(
        [sys.executable, "-P", __file__, folder],
        stdin=subprocess.PIPE,
        bufsize=0,
        start_new_session=True,
    ) as reaper:
        assert reaper.stdin is not None
        space = Workspace(Path(folder), reaper.stdin)
        try:
            yield space
        finally:
            space.stop.set()


def kill(processes: Iterable[psutil.Process]) -> None:
    """Kill processes and their descendants. psutil guards against a reused id."""
    for process in processes:
        with suppress(psutil.Error):
            for member in [*process.children(recursive=True), process]:
                with suppress(psutil.Error):
                    member.kill()


def _main(folder: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    watched = [line.split() for line in sys.stdin]
    for pid, created in watched:
        with suppress(psutil.Error, OSError):
            process = psutil.Process(int(pid))
            if abs(process.create_time() - float(created)) < 1:
                kill([process])
                if sys.platform != "win32":
                    os.killpg(process.pid, signal.SIGKILL)
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _main(sys.argv[1])
