"""Combine automatic scores and typed marks into each student's grade."""

from dataclasses import dataclass, field

from labgrader.marks.folder import Student
from labgrader.marks.sheets import Style, as_number, as_text
from labgrader.marks.typed import ADJUSTMENT, Mark, Marks, Request, version_of
from labgrader.running.result import Result
from labgrader.source.assignment import Outline
from labgrader.source.notebooks import Cell
from labgrader.source.questions import Question

_COLUMNS = ["student", "name", "score", "max_score", "status", "reason"]


@dataclass
class Grade:
    """One row of grades.csv. A score or mark of None is unknown, not zero."""

    student: str
    name: str
    score: float | None = None
    marks: dict[str, float | None] = field(default_factory=dict)
    hints: dict[str, str] = field(default_factory=dict)
    comments: dict[str, str] = field(default_factory=dict)
    adjustment: float | None = None
    problems: list[str] = field(default_factory=list)
    unmarked: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    requests: list[Request] = field(default_factory=list, repr=False)

    @property
    def status(self) -> str:
        return "needs review" if self.problems or self.unmarked else "graded"

    @property
    def reason(self) -> str:
        waiting = [f"not marked yet: {', '.join(self.unmarked)}"] * bool(self.unmarked)
        return "; ".join(dict.fromkeys(self.problems + waiting + self.notes))


def total(
    assignment: Outline,
    submission: Student,
    result: Result,
    source_failures: set[str],
    marks: Marks,
) -> Grade:
    """Work out a grade, and which rows of the marking sheet it waits for."""
    grade = Grade(submission.student, submission.name, notes=list(submission.notes))
    grade.problems += result.findings.problems
    if result.gradable:
        grade.hints = dict(result.hints)
        _weigh_findings(grade, assignment, result, source_failures)
    for question in assignment.questions:
        grade.marks[question.id] = _mark(grade, question, result, marks)

    known = [value for value in grade.marks.values() if value is not None]
    grade.score = round(sum(known), 6) if known or result.gradable else None
    # A review is of these files with these scores, and lapses if either changes.
    version = version_of(submission.files_digest, sorted(result.scores.items()))
    _adjust(grade, marks, version, assignment.max_score)
    return grade


def grades_csv(assignment: Outline, grades: list[Grade]) -> bytes:
    """Lay out grades.csv."""
    ids = [question.id for question in assignment.questions]
    header = _COLUMNS + [
        f"{i} (question)" if i in _COLUMNS else as_text(i) for i in ids
    ]
    rows = [
        [
            as_text(grade.student),
            as_text(grade.name),
            as_number(grade.score),
            as_number(assignment.max_score),
            grade.status,
            as_text(" ".join(grade.reason.split())),
            *(as_number(grade.marks[i]) for i in ids),
        ]
        for grade in grades
    ]
    return Style().encode([header, *rows])


def _version(answer: list[Cell]) -> str:
    return version_of([(cell.words, [*cell.images.values()]) for cell in answer])


def _weigh_findings(
    grade: Grade, assignment: Outline, result: Result, source_failures: set[str]
) -> None:
    """A doubt needs review only if the student lost marks."""
    scores = result.scores
    lost = {q.id for q in assignment.questions if scores.get(q.id, q.points) < q.points}
    grade.notes += result.findings.notes
    (grade.problems if lost else grade.notes).extend(result.findings.doubts)
    if unfair := sorted(lost & source_failures):
        grade.problems.append(f"the source itself fails {', '.join(unfair)}")


def _mark(
    grade: Grade, question: Question, result: Result, marks: Marks
) -> float | None:
    """Return one question's mark: typed, automatic, 0 for a blank, or None."""
    name, version = question.id, None
    is_written = question.written and result.gradable
    if is_written and result.written[name]:
        version = _version(result.written[name])
        _request(grade, name, question.points, version)
    elif name in result.set_aside:  # a mark that was typed for a header still stands
        mark = marks.get(grade.student, name, _version(result.set_aside[name]))
        version = mark.version if mark and mark.value is not None else None
    if typed := _typed(grade, marks, name, version):
        if typed.version is None:
            grade.notes.append(f"{name} was set by hand")
        return typed.value
    if version is not None:
        grade.unmarked.append(name)
    elif is_written:
        grade.notes.append(f"{name} is not answered")
        grade.hints[name] = "No answer was found."
        return 0.0
    return result.scores.get(name) if result.gradable else None


def _request(grade: Grade, question: str, points: float | None, version: str) -> None:
    grade.requests.append(Request(grade.student, grade.name, question, points, version))


def _typed(
    grade: Grade, marks: Marks, question: str, version: str | None
) -> Mark | None:
    """Return the typed mark, and put its comment or what became of it on `grade`."""
    mark = marks.get(grade.student, question, version)
    if mark and mark.comment:
        grade.comments[question] = mark.comment
    if mark and mark.value is not None:
        if mark.parts:
            parts = ", ".join(f"({k}) {as_number(v)}" for k, v in mark.parts.items())
            grade.comments[question] = f"Marks by part: {parts}\n{mark.comment}".strip()
        return mark
    if rows := marks.outdated(grade.student, question, version):
        # With no new row to mark, the loss of a mark would otherwise go unseen.
        (grade.notes if version else grade.problems).append(
            f"the work has changed since {question} was marked in row {rows[-1]}"
        )
    return None


def _adjust(grade: Grade, marks: Marks, version: str, max_score: float) -> None:
    mark = _typed(grade, marks, ADJUSTMENT, version)
    if grade.problems:
        _request(grade, ADJUSTMENT, None, version)
    if mark is None or mark.value is None:
        return
    grade.adjustment = mark.value
    if grade.score is None and mark.version is None and mark.value <= 0:
        return  # a penalty does not make an unknown score known
    grade.score = round((grade.score or 0) + mark.value, 6)
    if grade.score > max_score:
        raise ValueError(
            f"{marks.path} row {mark.row}: the adjustment takes {grade.student} to "
            f"{grade.score:g}, which is out of range (0 to {max_score:g})"
        )
    if grade.score < 0 and not grade.unmarked:
        marks.warnings.append(
            f"{marks.path} row {mark.row}: the adjustment would take {grade.student} "
            f"to {grade.score:g}, so the score is 0"
        )
    grade.score = max(grade.score, 0.0)
    if mark.version is not None:
        grade.notes += [f"reviewed: {problem}" for problem in grade.problems]
        grade.problems = []
    if mark.value:
        grade.notes.append(f"adjusted by {mark.value:+g}")
