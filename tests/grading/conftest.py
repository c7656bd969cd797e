import json

import grading_class as gc
import pytest

from labgrader import release
from labgrader.source.assignment import load


@pytest.fixture(scope="session")
def source(tmp_path_factory):
    return gc.save(tmp_path_factory.mktemp("source") / "hw1.ipynb", gc.source())


@pytest.fixture(scope="session")
def released(source, tmp_path_factory):
    (path,) = release([source], tmp_path_factory.mktemp("released"))
    return json.loads(path.read_bytes())


@pytest.fixture(scope="session")
def assignment(source):
    return load(source)
