"""A small edit that passes the check names the slip, and harms nothing on the way."""

from itertools import islice

import numpy as np
import pytest
from lab_cells import run_as_cell

from labhelpers import checks
from labhelpers.checks import repairs
from labhelpers.checks.edits import HERE, edits


@pytest.fixture(params=[True, False], ids=["own process", "this process"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(repairs, "FORKS", request.param and repairs.FORKS)


def repair(cell, right, cases, **variables):
    namespace = {"np": np, **variables}
    run_as_cell(cell, namespace)

    def check(answer):
        checks.check_function(answer, right, cases)

    return repairs.find_repair("answer", check, cell, namespace, {}), namespace


ROW = np.array([3.0, 1.0, 4.0, 1.5, 9.0])
TOTAL = "total = 0\n    for v in x:\n        total {} v\n{}return total"


@pytest.mark.parametrize(
    ("body", "right", "quote", "slip"),
    [
        ("return x / a * 2", lambda x, a: x / (a * 2), "x / a * 2", "brackets"),
        (
            "return np.exp(x) / a",
            lambda x, a: np.exp(x / a),
            "np.exp(x) / a",
            "bracket",
        ),
        ("return x * a", lambda x, a: x**a, "x * a", "operator"),
        ("return x[x > a]", lambda x, a: x[x < a], "x > a", "wrong way round"),
        ("return x[a:]", lambda x, a: x[:a], "a:", "colon"),
        ("return x[a]", lambda x, a: x[a - 1], "x[a]", "off by one"),
        ("return a / x", lambda x, a: x / a, "a / x", "upside down"),
        ("return old * a", lambda x, a: x * a, "old", "another variable"),
        ("return np.var(x)", lambda x, a: np.std(x), "np.var", "`var` is the wrong"),
        (TOTAL.format("+=", " " * 8), lambda x, a: sum(x), "return total", "outside"),
        (TOTAL.format("=", " " * 4), lambda x, a: sum(x), "total = v", "Add to it"),
    ],
)
def test_the_slip_is_quoted_and_named(body, right, quote, slip):
    cases = [(ROW, 2), (ROW[::-1] + 0.3, 3)]
    found, _ = repair(f"def answer(x, a):\n    {body}", right, cases, old=ROW + 1)
    assert found.startswith(f"Look at `{quote}`") and slip in found


def test_a_value_is_repaired_by_its_line_in_the_cell():
    cell = "%time 1\nprint(1 / 0)\ntop = np.e\nanswer = top / top - 1"

    def check(answer):
        checks.check_value(answer, np.e / (np.e - 1))

    assert repairs.find_repair("answer", check, cell, {"np": np}, {}) == (
        "Look at `top / top - 1` in line 4. A pair of brackets is missing."
    )


def test_no_repair_is_claimed_for_an_answer_that_is_far_off():
    assert repair("def answer(x): return 7", np.tan, [0.3, 0.4])[0] == ""


def test_a_variable_that_other_work_has_changed_is_named():
    namespace = {"M": 3}
    found = repairs.find_repair(
        "answer",
        lambda v: checks.check_value(v, 4),
        "answer = 2 * M",
        namespace,
        {"M": 2},
    )
    assert "other work has changed `M`" in found


HOSTILE = {  # edits of these loop for ever, fill the memory or change what is outside
    "endless": "n = 0\n    while n < x:\n        n += 1\n    return n",
    "swallows": "while x < 0:\n        try: x -= 1\n        except: pass\n    return x",
    "doubles": "k = [1.0]\n    while x < 0:\n        k = np.r_[k, k]\n    return x",
    "power": "return 9 * 99 * 99_999 + len([0] * (x * 30)) + sum(range(x * 20))",
    "holds itself": "k = []\n    k.append(x)\n    k.append(k[0])\n    return np.sum(k)",
    "mutates": "data[0] = x\n    log.append(helper())\n    return x",
}


@pytest.mark.sweep
@pytest.mark.parametrize("name", HOSTILE)
def test_the_search_ends_and_leaves_the_variables_alone(name, either_way, monkeypatch):
    monkeypatch.setattr(repairs, "SECONDS", 0.6)
    cell = f"def answer(x):\n    {HOSTILE[name]}"
    data, log, rng = np.zeros(2), [], np.random.default_rng(0)
    namespace = {"np": np, "data": data, "log": log, "rng": rng}
    run_as_cell(f"def helper():\n    log.append(rng.random())\n{cell}", namespace)
    before, state = dict(namespace), rng.bit_generator.state

    def check(answer):
        checks.check_function(answer, [-0.123], [11])

    assert repairs.find_repair("answer", check, cell, namespace, {}) == ""
    assert namespace.keys() == before.keys()
    assert all(namespace[key] is before[key] for key in before)
    assert (data.tolist(), log, rng.bit_generator.state) == ([0, 0], [], state)


def test_a_suspect_is_edited_before_the_rest():
    source = "a = b + c\nd = np.exp(-e * 3)"
    first = list(islice(edits(source, ["np.exp(-e * 3)"]), 100))
    assert {edit.line for edit in first} == {2}
    assert 1 in {edit.line for edit in islice(edits(source), 100)}
    ranked, plain = (
        {edit.source for edit in edits(source, each)} for each in (["b + c"], [])
    )
    assert len(ranked) == len(plain)


MODEL = "def answer(x, a):\n    top = np.log(x) + a\n    return np.sum(np.tan(top)) / a"


def guided(*lines):
    cell, namespace, model = (
        "\n    ".join(["def answer(x, a):", *lines]),
        {"np": np},
        {},
    )
    run_as_cell(cell, namespace)
    exec(MODEL, {"np": np}, model)

    def check(answer):
        checks.check_function(answer, model["answer"], [(ROW, 2.5), (ROW + 1, 0.7)])

    return repairs.find_repair("answer", check, cell, namespace, {}, MODEL)


@pytest.mark.parametrize(
    ("lines", "quote"),
    [
        (["v = np.log(x) + a", "return np.sum(np.sin(v) ** 3) / a"], "np.sin(v) ** 3"),
        (["v = np.arctan(x**3) + a", "return np.tan(v).sum() / a"], "np.arctan(x**3)"),
    ],
)
def test_a_model_answer_shows_where_a_larger_mistake_is_and_is_not_shown(lines, quote):
    said = guided(*lines)
    assert said.startswith(f"Look at `{quote}`") and said.endswith(HERE)


def test_a_right_line_is_not_blamed_for_a_wrong_value_that_it_uses():
    """A graft in the last line could pass, by leaving `v` unused."""
    assert guided("v = np.cosh(x)", "v = v**3 - 7", "return np.tan(v).sum() / a") == ""


def test_a_slip_that_is_made_twice_is_named():
    cell = (
        "def answer(x, a):\n    return np.hypot(np.log(x), 1) - np.cbrt(np.log(x) + a)"
    )
    found, _ = repair(cell, lambda x, a: np.hypot(x, 1) - np.cbrt(x + a), [(ROW, 2)])
    assert "`np.log` does not belong here. You make this slip more" in found


def test_an_edit_may_not_build_on_the_wrong_answer():
    def check(answer):
        checks.check_value(answer, 4)

    assert repairs.find_repair("answer", check, "answer = 2", {"answer": 2}, {}) == ""
