import os
import subprocess
import sys

import grading_class as gc
import pytest


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="Windows has no such limit")
def test_a_low_limit_on_open_files_costs_only_speed(tmp_path, source, released):
    for number in range(4):
        gc.save(tmp_path / "in" / f"student0{number}.ipynb", gc.answer(released))
    main = (
        "import resource, sys; resource.setrlimit(resource.RLIMIT_NOFILE, (100, 100))\n"
        "from labhelpers.cli import main; sys.exit(main())"
    )
    arguments = ["grade", source, "in", "--out=out", "--jobs=10"]
    subprocess.run([sys.executable, "-c", main, *arguments], cwd=tmp_path, check=True)
    assert [row["score"] for row in gc.grades(tmp_path / "out").values()] == ["6"] * 4
