"""In any class, a score lands on its own student's row or on none.

Every kind of id is drawn from the same few numbers, so that the kinds collide.
"""

import csv
import io
import random
import re
from dataclasses import dataclass

import pytest
from course_downloads import filled

FIRST = ["Student", "Stüdent", "Étudiant", "Студент", "学生", "Stu-Dent"]
LAST = ["One", "O'Ne", "de la Two", "01", "1", "12", "A", "Ab", "Late", "x_y"]
GROUPS = ["Team A", "Team_7", "Team_12", "7", "Student 1", "A", "A/B", "AB", "Owls"]
FILES = ["hw1", "1_hw", "12_9001_hw", "a - b", "x_3_assignsubmission_file_y", "LATE_2_"]


@dataclass
class Student:
    first: str
    last: str
    id: int
    number: int
    login: str
    group: str
    group_id: int
    score: int


def draw_class(rng, in_groups):
    size = rng.randint(1, 8)
    ids, numbers = (rng.sample(range(1, 16), size) for _ in range(2))
    logins = rng.sample(["a", "b", "a_b", "s_1", "s1", "1", "7", "c.d", "1_7"], size)
    groups = list(zip(rng.sample(GROUPS, 3), rng.sample(range(1, 16), 3), strict=True))
    students = []
    for n, own in enumerate(zip(ids, numbers, logins, strict=True)):
        group = rng.randrange(3)
        score = (group if in_groups else n) + 1
        name = rng.choice(FIRST), rng.choice(LAST)
        students.append(Student(*name, *own, *groups[group], score))
    return students


def canvas(rng, students, in_groups):
    anonymous = rng.random() < 0.1

    def file(s):
        name = s.group if in_groups else f"{s.last}, {s.first}"
        name = re.sub(r"\W", "", re.sub(r"_(\d+)_", r"\1", name).lower())
        late = ["LATE"] * (rng.random() < 0.2)
        who = [*late, f"anon_q{s.id:04}"] if anonymous else [name, *late, s.id]
        return "_".join(map(str, [*who, 9000 + s.id, rng.choice(FILES)]))

    header = ["Student", "ID", "SIS User ID", "SIS Login ID", "Section", "HW1 (5)"]
    return (
        file,
        header,
        lambda s: [f"{s.last}, {s.first}", s.id, f"{s.number:05}", s.login, "A", ""],
        1,
    )


def moodle(rng, students, in_groups):
    anonymous, translated = rng.random() < 0.3, rng.random() < 0.5
    stem = "Teilnehmer/in" if translated else "Participant "

    def file(s):
        name = stem.strip() if anonymous else f"{s.first} {s.last}"
        name, number = (s.group, s.group_id) if in_groups else (name, s.id)
        name = re.sub(r"['/]", "", name.replace("_", " "))
        return f"{name}_{number}_assignsubmission_file{separator}{rng.choice(FILES)}"

    def shown(cells):
        hidden = [1, 2] * anonymous + [4] * (not in_groups)
        return [cell for i, cell in enumerate(cells) if i not in hidden]

    def row(s):
        name = f"{s.first} {s.last}"
        return shown([f"{stem}{s.id}", name, s.number, "ok", s.group, "", 10, "Ja"])

    separator = rng.choice(["/", "_/", "_"])
    header = (
        "ID,Name,ID-Nummer,Status,Gruppe,Bewertung,Bestwertung,Änderbar"
        if translated
        else "Identifier,Full name,ID number,Status,Group,Grade,Maximum grade,Open"
    )
    return file, shown(header.split(",")), row, 0


def blackboard(rng, students, in_groups):
    title, word = rng.choice(["HW 1", "HW_1", "hw_a"]), rng.choice(["attempt", "essai"])
    header = ["Last Name", "First Name", "Username", "Student ID", "HW1 [Pts: 10] |3"]
    return (
        lambda s: f"{title}_{s.login}_{word}_2026-03-01-10-00-00_{rng.choice(FILES)}",
        header,
        lambda s: [s.last, s.first, s.login, s.number, ""],
        2,
    )


def brightspace(rng, students, in_groups):
    def file(s):
        start = f"{s.id}-678 - {s.first} {s.last} - Mar 1, 2026 1000 AM"
        return start + rng.choice(["/", " - "]) + rng.choice(FILES)

    header = ["OrgDefinedId", "Last Name", "First Name", "HW1 Points Grade"]
    return file, header, lambda s: [f"#{s.number}", s.last, s.first, ""], 0


def folders(rng, students, in_groups):
    kind = rng.choice(["id", "number", "login"])
    _, *export = canvas(rng, students, in_groups)
    return lambda s: f"{getattr(s, kind)}/hw1", *export


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("system", "in_groups", "least_share"),
    [
        (canvas, False, 0.7),
        (canvas, True, 0.1),  # most of these group names could be anyone's
        (moodle, False, 0.9),
        (moodle, True, 0.8),
        (blackboard, False, 0.5),  # without receipts, and with usernames that clash
        (brightspace, False, 0.7),
        (folders, False, 0.4),
    ],
)
def test_a_score_lands_on_its_own_row_or_on_none(system, in_groups, least_share):
    landed = expected = 0
    for seed in range(300):
        rng = random.Random(seed)
        students = draw_class(rng, in_groups)
        file, header, row, own = system(rng, students, in_groups)
        handed_in = {s.score: s for s in students if rng.random() < 0.8}
        scores = {f"{file(s)}.ipynb": score for score, s in handed_in.items()}
        # An id can only be checked if its student is in the export, or has a name.
        if system in (canvas, moodle) and students[1:] and rng.random() < 0.3:
            students.pop()
        rng.shuffle(students)
        export = io.StringIO()
        writer = csv.writer(export, delimiter=rng.choice(",;\t"))
        writer.writerows([header, *map(row, students)])

        cells, warnings = filled(export.getvalue(), scores)
        due = {str(row(s)[own]): str(s.score) for s in students if s.score in handed_in}
        assert cells.items() <= due.items(), (seed, scores, export.getvalue())
        assert all(label in warnings for label in due.keys() - cells.keys()), seed
        landed, expected = landed + len(cells), expected + len(due)
    assert landed > least_share * expected, "leaving every row empty is no way to pass"
