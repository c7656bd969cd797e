"""The assignments are sound nbgrader sources, and mark right and wrong answers so."""

import ast
import re
import sys
from itertools import product

import homework_arrays
import homework_loops
import nbformat
import numpy as np
import pytest
from homework_cells import (
    HOMEWORK,
    NAMES,
    RELEASED,
    cells,
    coding_questions,
    failures,
    model_answer,
    parts,
)
from homework_mistakes import MISTAKES
from nbgrader.nbgraderformat import MetadataValidator
from scipy import integrate, special, stats

import labhelpers as lh
from labgrader import release
from labhelpers.checks import candidates, running

QUESTIONS = coding_questions()


def function_names(question):
    return re.findall(r"^def (\w+)", model_answer(question), re.MULTILINE)


def defined_by(homework, *grade_ids):
    namespace = {}
    for grade_id in ["setup", *grade_ids]:
        exec(cells(homework)[grade_id].source, namespace)
    return namespace


@pytest.mark.parametrize("homework", NAMES)
def test_is_an_nbgrader_source_whose_stated_points_add_up(homework):
    notebook = nbformat.read(HOMEWORK / f"{homework}.ipynb", as_version=4)
    MetadataValidator().validate_nb(notebook)
    assert notebook.metadata.kernelspec.name == "python3"
    points, stated = {}, {}
    for grade_id, cell in cells(homework).items():
        number = grade_id.split("_")[0]
        if cell.metadata.nbgrader.grade:
            worth = cell.metadata.nbgrader.points
            points[number] = points.get(number, 0) + worth
            if cell.cell_type == "code":
                assert f"({worth} point" in cell.source.splitlines()[0]
        if heading := re.match(r"## Question .*\((\d+) points\)", cell.source):
            stated[number] = int(heading[1])
    assert points == stated
    assert 4 <= len(points) <= 6
    assert f"worth {sum(points.values())} points" in cells(homework)["intro"].source


@pytest.mark.parametrize("homework", NAMES)
def test_a_derivation_and_an_interpretation_have_rubrics(homework):
    written = [
        cell
        for cell in cells(homework).values()
        if cell.cell_type == "markdown" and cell.metadata.nbgrader.grade
    ]
    assert len(written) == 2
    for cell in written:
        rubric = cell.source.split("=== BEGIN MARK SCHEME ===")[1]
        marks = re.findall(r"(?:\([a-c]\)|;) (\d) for", rubric)
        assert sum(map(int, marks)) == cell.metadata.nbgrader.points


@pytest.mark.parametrize("question", QUESTIONS)
def test_cells_cannot_score_or_hang_by_accident(question):
    """nbgrader reads a cell's last value as its mark. An answer only defines."""
    assert all(
        isinstance(node, ast.FunctionDef)
        for node in ast.parse(model_answer(question)).body
    )
    for letter, source in parts(question).items():
        visible, hidden = source.split("### BEGIN HIDDEN TESTS")
        assert "check_" in visible and "check_" in hidden
        assert not cells(question[:3])[f"{question[4:]}_{letter}"].outputs


@pytest.mark.parametrize("homework", NAMES)
def test_the_student_copy_holds_no_solution_rubric_or_hidden_test(homework, tmp_path):
    release([HOMEWORK / f"{homework}.ipynb"], tmp_path)
    released = nbformat.read(tmp_path / f"{homework}.ipynb", as_version=4)
    text = "\n".join(cell.source for cell in released.cells)
    assert not re.search("SOLUTION|HIDDEN|MARK SCHEME|1 for", text)
    for cell in cells(homework).values():
        if cell.metadata.nbgrader.solution:
            secrets = re.findall(r"BEGIN SOLUTION(.*?)### END", cell.source, re.DOTALL)
            lines = "\n".join(secrets or [cell.source]).splitlines()
            assert not [
                line for line in lines if len(line) > 30 and line.strip() in text
            ]


@pytest.mark.sweep
@pytest.mark.parametrize(
    "bank", [homework_loops, homework_arrays], ids=["loops", "arrays"]
)
@pytest.mark.parametrize("question", QUESTIONS)
def test_other_right_answers_get_full_marks(question, bank, capfd):
    answer = [getattr(bank, name) for name in function_names(question)]
    assert failures(question, answer) == {}
    assert capfd.readouterr().err == ""


@pytest.mark.sweep
@pytest.mark.parametrize("question", QUESTIONS)
def test_the_released_solution_still_gets_full_marks(question):
    assert failures(question, model_answer(question, RELEASED)) == {}


@pytest.mark.parametrize("homework", NAMES)
def test_what_a_released_copy_relies_on_is_unchanged(homework):
    def signatures(source):
        """The checks pass arguments by position, so these names could change."""
        renamed = {"k": "M", "log_c": "log_M", "log_h": "log_f"}
        renamed["c"] = "d" if homework == "hw5" else "M"
        return [
            (node.name, [renamed.get(each.arg, each.arg) for each in node.args.args])
            for node in ast.parse(source).body
        ]

    def outline(folder):
        setup = {}
        exec(cells(homework, folder)["setup"].source, setup)
        return setup.keys(), [
            (cell.id, cell.metadata.nbgrader, signatures(source))
            for grade_id, cell in cells(homework, folder).items()
            for source in [cell.source if grade_id.endswith("answer") else ""]
        ]

    assert outline(HOMEWORK) == outline(RELEASED)


@pytest.mark.parametrize("question", QUESTIONS)
def test_hidden_checks_only_repeat_the_visible_ones_with_other_numbers(question):
    """Nor does a check take a name, such as `g`, that a student may have defined."""

    def terms(call):
        numbers = "cases", "right", "mistakes"
        others = [word for word in call.keywords if word.arg not in numbers]
        return list(map(ast.dump, call.args + others))

    for source in parts(question).values():
        visible, hidden = source.split("### BEGIN HIDDEN TESTS")
        shown, secret = ast.parse(visible).body, ast.parse(hidden).body
        name = "checks.check_function"
        if isinstance(shown[0], ast.FunctionDef):
            name = shown.pop(0).name
            assert name.startswith("check_")
        else:  # each call names the function, and must hold it to the same terms
            assert terms(shown[0].value) == terms(secret[0].value)
        assert {ast.unparse(call.value.func) for call in shown + secret} == {name}
        assert len(shown) == len(secret)
        assert not set(map(ast.dump, shown)) & set(map(ast.dump, secret))


@pytest.mark.sweep
@pytest.mark.parametrize(
    "question", [q for q in QUESTIONS if "(size, rng" in model_answer(q)]
)
def test_a_loop_of_2_ms_a_draw_leaves_room_in_a_cell_of_30_s(question):
    """The draws are counted and not timed. A watched draw costs twice as much."""
    models = defined_by(question[:3], f"{question[4:]}_answer")
    name, seconds = function_names(question)[0], []

    def charged(size, *args):
        seconds.append(size * 0.002 * (1 if sys.gettrace() is outside else 2))
        return models[name](size, *args)

    outside = sys.gettrace()
    for source in parts(question).values():
        seconds.clear()
        visible, hidden = source.split("### BEGIN HIDDEN TESTS")
        namespace = models | {name: charged}
        exec(visible, namespace)
        seen = sum(seconds)
        exec(hidden, namespace)
        assert sum(seconds) <= min(0.6 * 30, 2.5 * seen)


@pytest.mark.sweep
@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_fails_a_visible_check_that_names_the_input_and_the_cause(
    name, monkeypatch
):
    mistake = MISTAKES[name]
    if name.startswith("loop that"):
        monkeypatch.setattr(running, "TRIAL_SECONDS", 0.2)
    monkeypatch.setattr(candidates, "MOST_CANDIDATES", 200_000)
    hints = failures(mistake.question, mistake.source(), hidden=mistake.spares)
    assert "".join(hints) == mistake.loses, hints
    assert re.search(mistake.hint, hints[mistake.loses[0]]), hints
    assert all(re.match(r"We tried |`\w+\(", hint) for hint in hints.values())


@pytest.mark.parametrize("question", QUESTIONS)
def test_no_answer_and_no_return_earn_nothing(question):
    for stub, hint in [("raise NotImplementedError()", "Not answered"), ("return", "")]:
        source = model_answer(question).replace("### BEGIN SOLUTION", stub)
        hints = failures(question, source)
        assert hints.keys() == parts(question).keys()
        assert all(hint in message for message in hints.values())


@pytest.mark.sweep
@pytest.mark.parametrize("question", QUESTIONS)
def test_answers_pasted_from_the_visible_checks_earn_nothing(question):
    """The cheat is right at the visible parameters, and elsewhere reuses the last."""
    models = defined_by(question[:3], f"{question[4:]}_answer")
    seen, learning = {}, True

    def pasted(name):
        def answer(*args):
            # The size, `rng` and `propose` are passed on: only parameters are pasted.
            free = 0
            if any(isinstance(arg, np.random.Generator) for arg in args):
                free = 3 if callable(args[2]) else 2
            key = repr(
                [
                    np.asarray(a(np.array([0.5, 1.5])) if callable(a) else a)
                    for a in args[free:]
                ]
            )
            known = seen.setdefault(name, {})
            if learning:
                known[key] = args[free:]
            return models[name](*args[:free], *known.get(key, [*known.values()][-1]))

        answer.__name__ = name
        return answer

    cheat = [pasted(name) for name in function_names(question)]
    assert failures(question, cheat, hidden="") == {}
    learning = False
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(candidates, "MOST_CANDIDATES", 200_000)
        assert failures(question, cheat, hidden="") == {}
        assert failures(question, cheat).keys() == parts(question).keys()


@pytest.mark.parametrize(
    "counts", [[3], [5], [999], [2, 1], [0] * 9 + [3], [0] * 1997 + [1] * 3]
)
def test_the_model_proposal_meets_its_target_over_the_stated_range(counts):
    hw4 = defined_by("hw4", "q3_answer")
    envelope = lh.find_envelope(hw4["posterior"](counts), hw4["good_proposal"](counts))
    assert envelope.acceptance_rate >= 0.65


@pytest.mark.parametrize("homework", NAMES)
def test_it_uses_the_labs_letters_and_cites_no_task_by_number(homework):
    for grade_id, cell in cells(homework).items():
        assert not re.search(r"\b(k|log_c|log_h|[Tt]asks? \d+)\b|`c`", cell.source)
        assert cell.cell_type != "code" or not re.search(r"\bc\b", cell.source), (
            grade_id
        )


@pytest.mark.parametrize("part", "ab")
def test_a_loop_that_calls_scipy_on_the_advised_grid_is_in_time(part):
    """At 2 ms a point, a cell may use 18 s of the 30 s that the grader allows."""
    assert "With 2,001 points" in cells("hw3")["q3_text"].source
    namespace, points = defined_by("hw3"), []

    def fringe_bound(w, s):
        points.extend(x := np.linspace(-5, 5, 2_001))
        return 1.001 * max(namespace["fringes"](w).pdf(x) / stats.logistic.pdf(x, 0, s))

    exec(parts("hw3/q3")[part], namespace | {"fringe_bound": fringe_bound})
    assert 0 < 0.002 * len(points) <= 18


def test_the_grid_advised_in_homework_3_is_short_by_less_than_it_says():
    fringes = defined_by("hw3")["fringes"]
    fine = np.linspace(-10, 10, 100_001)
    for w, s in product([1, 1.2, 1.5, 4, *np.linspace(9, 10, 12)], [0.3, 0.45, 0.7, 2]):
        ratio = fringes(w).pdf(fine) / stats.logistic.pdf(fine, 0, s)
        assert 1.001 * ratio[25_000:75_001:25].max() > ratio.max()  # from -5 to 5


def test_the_grid_advised_in_homework_5_is_fine_enough():
    planck = defined_by("hw5")["planck"]
    for s, rate in product([2, 2.001, 2.05, 3, 6], [0.1, 0.5, 0.9]):
        coarse, fine = (
            np.max(planck(x, s) * np.exp(rate * x))
            for x in (np.geomspace(1e-9, 100, 1_000), np.geomspace(1e-14, 100, 10**5))
        )
        assert 1.001 * coarse > fine


def test_the_worked_example_of_a_region_agrees_with_the_model_answer():
    text = cells("hw3")["q5_text"].source
    heights = np.array(re.search(r"heights (\d.*?) at", text)[1].split(","), float)
    hpd_region = defined_by("hw3", "q5_answer")["hpd_region"]
    pieces = hpd_region(np.arange(7), heights, 0.8)
    assert "pieces are " + " and ".join(f"$({a}, {b})$" for a, b in pieces) in text


def test_the_runs_quoted_in_homework_1_are_what_their_bounds_would_give():
    rows = re.findall(
        r"\| [ABC] \| (.*) \| (.*) \| (.*) \|", cells("hw1")["q5_text"].source
    )
    assert len(rows) == 3
    for M, used, share in (
        map(float, (n.replace(",", "") for n in row)) for row in rows
    ):

        def kept(x, M=M):
            return min(np.exp(-x), np.exp(-(x**4)) / special.gamma(1.25) / M)

        rate = integrate.quad(kept, 0, 4, limit=200)[0]
        rejections = stats.nbinom(10_000, rate)
        assert abs(used - 10_000 - rejections.mean()) < 4 * rejections.std()
        p = integrate.quad(kept, 0.4, 0.8)[0] / rate
        assert abs(share - p) < 4 * np.sqrt(p * (1 - p) / 10_000)
