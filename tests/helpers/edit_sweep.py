"""Run the real checks on small edits of the model answers of labs and homework.

An edit may never end or may fill memory. So the edits of an answer run in a copy of
this process, which has a limit on both. That needs Linux.
"""

import ast
import gc
import os
import random
import signal
import time
import warnings
from contextlib import contextmanager, redirect_stdout
from functools import cache
from typing import NamedTuple

import edit_oracles
import homework_cells
import numpy as np
import psutil
from course import LABS, START
from lab_cells import checked_name, has, namespaces, run_as_cell, source_cells

from labhelpers import lesson
from labhelpers.checks.edits import edits
from labhelpers.checks.repairs import MOST_BYTES
from labhelpers.checks.running import isolated
from labhelpers.checks.watchdog import memory, setting

FAILED, STOPPED, EQUIVALENT, HOLE = "FSEH"
PATIENCE = 5  # an edit that takes this many times as long as the model is stopped


class Answer(NamedTuple):
    """A model answer, the variables that it sees, and a check of those it sets."""

    name: str
    source: str
    namespace: dict
    check: object

    def run(self, source):
        space = dict(self.namespace)
        run_as_cell(source, space)
        return space


@cache
def _places():
    """Map each name, such as "lab1/ratio" or "hw1/power_bound", to where it is set."""
    places = {}
    for lab, path in [("start", START), *enumerate(LABS, 1)]:
        cells = source_cells(path)
        for i, cell in enumerate(cells):
            if has(cell, "check"):
                stem = lab if lab == "start" else f"lab{lab}"
                places[f"{stem}/{checked_name(cell)}"] = cells[i - 1].source, lab, path
    for question in homework_cells.coding_questions():
        source = homework_cells.model_answer(question)
        for node in ast.parse(source).body:
            code = ast.get_source_segment(source, node)
            places[f"{question[:3]}/{node.name}"] = code, question, None
    return places


def keys():
    return list(_places())


class _Once:
    """Stands for a module or function, and works each result out only once."""

    def __init__(self, thing):
        self.__wrapped__, self._known = thing, {}

    def __getattr__(self, name):
        part = getattr(self.__wrapped__, name)
        setattr(self, name, _Once(part) if callable(part) else part)
        return getattr(self, name)

    def __call__(self, *args, **kwargs):
        key = tuple(
            np.array(a).tobytes() if isinstance(a, int | float | np.ndarray) else id(a)
            for a in (*args, *kwargs.values())
        )
        if key not in self._known:  # the arguments must outlive their ids
            self._known[key] = self.__wrapped__(*args, **kwargs), args, kwargs
        return self._known[key][0]


def _answer(key):
    (source, owner, path), name = _places()[key], key.split("/")[1]
    if path:
        task = lesson.Lab(owner, {}).tasks[name]

        def check_task(space):
            with isolated(space[name]):
                task.apply(space[name])

        return Answer(name, source, namespaces(path)[name], check_task)
    setup = {}
    exec(homework_cells.cells(owner[:3])["setup"].source, setup)
    targets = {"error_target", "size_target", "claims", "fringes", "posterior"}
    cached = setup.keys() & {*targets, "spectrum", "stats", "lh"}
    shared = setup | {word: _Once(setup[word]) for word in cached}
    parts = homework_cells.parts(owner).values()
    tests = [compile(part, "<test>", "exec") for part in parts if name in part]

    def run_tests(space):
        for test in tests:
            exec(test, shared | {name: space[name]})

    return Answer(name, source, setup, run_tests)


class _Late(BaseException):
    pass


def _stop(*_):
    raise _Late


@contextmanager
def _limit(seconds):
    """Raise _Late after this much processor time. Die if that is not heeded."""
    signal.setitimer(signal.ITIMER_VIRTUAL, 2 * seconds + 1)
    signal.setitimer(signal.ITIMER_PROF, seconds, 0.05)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)


def _timed(function, *args):
    start = time.process_time()
    return function(*args), time.process_time() - start


def _judge(key):
    """Return a function that gives the fate of an edit of this answer."""
    answer = _answer(key)
    model, run_seconds = _timed(answer.run, answer.source)
    _, check_seconds = _timed(answer.check, model)
    oracle = edit_oracles.Oracle(key, model)
    _, call_seconds = _timed(oracle.repeats_the_model, model[answer.name])

    def fate(source):
        try:
            with _limit(0.02 + PATIENCE * run_seconds):
                space = answer.run(source)
            with _limit(0.02 + 3 * call_seconds):
                # The full check of a sampler is dear, and would see the model's draws.
                if oracle.repeats_the_model(space[answer.name]):
                    return EQUIVALENT
            with _limit(0.1 + PATIENCE * check_seconds):
                answer.check(space)
        except _Late:
            return STOPPED
        except Exception:
            return FAILED
        try:
            with _limit(20):
                return EQUIVALENT if oracle.is_right(space[answer.name]) else HOLE
        except (Exception, _Late):
            return HOLE

    return fate


def _in_own_process(fate, sources):
    """Return the fates of the first few edits: of all, unless one ends the process."""
    import resource

    reader, writer = os.pipe()
    if not (child := os.fork()):
        try:
            gc.freeze()  # or a walk over all of pytest's objects uses up a time limit
            room = psutil.Process().memory_info().vms + MOST_BYTES
            resource.setrlimit(resource.RLIMIT_AS, (room, room))
            signal.signal(signal.SIGPROF, _stop)
            for source in sources:
                os.write(writer, fate(source).encode())
        finally:
            os._exit(0)
    os.close(writer)
    with open(reader, encoding="ascii") as results:
        fates = results.read()
    os.waitpid(child, 0)
    return fates + STOPPED * (len(fates) < len(sources))


def sweep(key, most=None, seed=0):
    """Return the number of edits, and (edit, fate) for a sample of at most `most`."""
    every = list(edits(_places()[key][0]))
    chosen = random.Random(f"{key} {seed}").sample(every, len(every))[:most]
    sources, fates = [edit.source for edit in chosen], ""
    quiet = warnings.catch_warnings(action="ignore")
    with setting(memory, {}), quiet, redirect_stdout(None):
        fate = _judge(key)
        while len(fates) < len(sources):
            fates += _in_own_process(fate, sources[len(fates) :])
    return len(every), list(zip(chosen, fates, strict=True))


def changed_lines(key, edit):
    """Show an edit as the lines that the model answer does not have."""
    old, new = (
        ast.unparse(ast.parse(code)).split("\n")
        for code in (_places()[key][0], edit.source)
    )
    lines = [line.strip() for line in new if line not in old]
    return "; ".join(lines) or f"{edit.quote}: {edit.slip}"
