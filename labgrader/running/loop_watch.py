"""Say whether a cell is slow or in an endless loop. This runs inside a Python kernel.

Once a cell is over its limit, the grader creates a file. A thread then looks at the
running code several times and writes its verdict there: "slow", "endless" or "unclear".
It looks no sooner, so it cannot disturb a cell that still counts.
"""

import runpy
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any

SECONDS_BETWEEN_LOOKS = 0.1  # of processor time


def install(shell: Any, file: str, loops_file: str) -> None:
    """Start the thread. `loops_file` is the path of checks/loops.py."""
    loops = SimpleNamespace(**runpy.run_path(loops_file))
    arguments = (Path(file), threading.get_ident(), shell.user_global_ns, loops)
    threading.Thread(target=_serve, args=arguments, daemon=True).start()


def _serve(file: Path, thread: int, namespace: dict[str, Any], loops: Any) -> None:
    sleep, used = time.sleep, time.process_time  # a test may replace them later
    while True:
        sleep(SECONDS_BETWEEN_LOOKS)
        with suppress(Exception):  # no verdict is read as "unclear"
            if file.read_text():
                continue
            looks = []
            for _ in range(loops.LOOKS):
                looks.append(loops.look(sys._current_frames()[thread], namespace))
                until = used() + SECONDS_BETWEEN_LOOKS
                while used() < until and file.exists():
                    sleep(SECONDS_BETWEEN_LOOKS / 5)
            with file.open("r+") as verdict:
                verdict.write(loops.judge(looks))
            looks.clear()
