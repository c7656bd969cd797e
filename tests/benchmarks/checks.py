"""Time the checks of the model samplers and estimators, beside another clone's.

python tests/benchmarks/checks.py OTHER_CLONE

The other clone needs its own .venv. The clones take turns, and each figure is the least
processor time of twenty.
"""

import json
import os
import subprocess
import sys
import time
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from pathlib import Path


def least(action):
    def seconds():
        start = time.process_time()
        action()
        return time.process_time() - start

    return min(seconds() for _ in range(5))


def measure():
    """Time the checks of the clone that is the current folder."""
    sys.path.insert(0, "tests/helpers")
    import homework_cells as homework
    from course import LABS
    from lab_cells import checked_name, has, namespaces, run_as_cell, source_cells

    from labhelpers import lesson

    for number, path in enumerate(LABS, 1):
        cells = source_cells(path)
        for i, cell in enumerate(cells):
            if has(cell, "your-turn") and "rng)" in cell.source.replace("rng,", "rng)"):
                name = checked_name(cells[i + 1])
                namespace = dict(namespaces(path)[name])
                run_as_cell(cell.source, namespace)
                judge = lesson.Lab(number, namespace).judge
                yield f"lab{number}/{name}", least(partial(judge, name))
    for question in homework.coding_questions():
        if "rng" in (answer := homework.model_answer(question)):
            yield question, least(partial(homework.failures, question, answer))


def times_in(clone):
    command = [Path(clone).absolute() / ".venv/bin/python", Path(__file__).resolve()]
    settings = os.environ | {"OMP_NUM_THREADS": "1", "MPLBACKEND": "agg"}
    return json.loads(subprocess.check_output(command, cwd=clone, env=settings))


if __name__ == "__main__":
    if sys.argv[1:]:
        clones = Path(__file__).parents[2], sys.argv[1]
        rounds = [list(map(times_in, clones)) for _ in range(4)]
        shared = [name for name in rounds[0][0] if name in rounds[0][1]]
        ours, theirs = (
            {name: min(run[name] for run in runs) for name in shared}
            for runs in zip(*rounds, strict=True)
        )
        for each in ours, theirs:
            each["all"] = sum(each.values())
        for name, seconds in ours.items():
            ratio = seconds / theirs[name]
            print(f"{name:26} {seconds:6.2f} s {theirs[name]:6.2f} s {ratio:5.2f}")
    else:
        with (
            open(os.devnull, "w") as sink,
            redirect_stdout(sink),
            redirect_stderr(sink),
        ):
            times = dict(measure())
        print(json.dumps(times))
