"""Find which of the files that stay behind a source opens, by running it.

No reading of the code finds `open(f"run{i}.txt")`, and giving students' code the
whole folder would give it other assignments' solutions.
"""

import json
import os
import shutil
from contextlib import suppress
from pathlib import Path

from labgrader.running.autograde import Autograder
from labgrader.running.execution import run_cells, without_installs
from labgrader.running.kernel import Kernel
from labgrader.source.assignment import Assignment
from labgrader.source.support_files import MAX_BYTES, holds_solutions, is_named

# Python reports each file that it opens. Other programs and C libraries give
# themselves away by a file's time of last access, where the disk records one.
_LOG_OPENS = """
def _log_opens(log=open({log!r}, "a", buffering=1)):
    import json, os, sys
    def hook(event, args):
        is_opening = event in ("open", "sqlite3.connect")
        if is_opening and isinstance(args[0], (str, os.PathLike)):
            replaced = event == "open" and bool(args[2] & os.O_TRUNC)
            log.write(json.dumps([str(os.path.abspath(args[0])), replaced]) + "\\n")
    sys.addaudithook(hook)
_log_opens()
"""
_LONG_AGO = 10**9  # seconds since 1970


def on_offer(assignment: Assignment) -> dict[str, Path]:
    """List the files that the source may turn out to need, as many as can be copied."""
    offered, room = {}, MAX_BYTES
    solved = [cell for source in assignment.notebooks for cell in source.solved]
    sizes = {name: path.stat().st_size for name, path in assignment.other_files.items()}
    for name in sorted(sizes, key=sizes.__getitem__):
        is_work = name.endswith(".ipynb") and not is_named(name, solved)
        is_ours = name.startswith(("labhelpers/", "labgrader/"))
        if not is_work and not is_ours and sizes[name] <= room:
            offered[name] = assignment.other_files[name]
            room -= sizes[name]
    return offered


def opened_by_source(grader: Autograder, offered: dict[str, Path]) -> list[str]:
    """Run the solutions among copies of the offered files, and name those they read."""
    sources = grader.assignment.notebooks
    with grader.folder({f"{s.name}.ipynb": s.data for s in sources}) as folder:
        copies = {}
        for name, path in offered.items():
            copy = folder.resolve() / name
            with suppress(OSError):
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, copy)
                os.utime(copy, (_LONG_AGO, _LONG_AGO))
                copies[name] = copy
        log = folder.with_name("opened")
        log.touch()
        for source in sources:
            code = [] if source.kernel else [_LOG_OPENS.format(log=str(log))]
            code += [
                c.source for c in source.solved if c.kind == "code" and not c.skipped
            ]
            kernel = Kernel(source.kernel, folder, grader.space, grader.limits)
            run_cells([*map(without_installs, code)], kernel)
        # What the solutions write before they read it is their answer, and no input.
        replaced: dict[Path, bool] = {}
        for line in log.read_text().splitlines():
            with suppress(ValueError):
                path, is_replaced = json.loads(line)
                replaced.setdefault(Path(path), is_replaced)
        return sorted(
            name
            for name, copy in copies.items()
            if (not replaced[copy] if copy in replaced else _was_accessed(copy))
            and not holds_solutions(offered[name])
        )


def _was_accessed(copy: Path) -> bool:
    return copy.exists() and copy.stat().st_atime > _LONG_AGO
