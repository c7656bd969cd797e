"""The course systems, one file each: file names, gradebook and feedback upload.

Read `system.py` first: it is the interface that each of them fills in.
`gradebook.py` puts scores into any system's export, and `uploads.py` writes what
goes back to the system.
"""

from dataclasses import replace

from labgrader.intake.archives import Entry
from labgrader.intake.submissions import Label
from labgrader.systems.blackboard import Blackboard
from labgrader.systems.brightspace import Brightspace
from labgrader.systems.canvas import Canvas
from labgrader.systems.moodle import Moodle

# In the order that settles a tie: Canvas's file names are the least distinctive.
SYSTEMS = {s.name: s for s in (Brightspace(), Moodle(), Blackboard(), Canvas())}


def read_labels(entries: list[Entry], assignment: str) -> dict[str, Label]:
    """Label the top-level names of a download.

    A student's own file name can look like another system's, so the system that
    finds the most students goes first.
    """
    readings = {name: s.labels(entries, assignment) for name, s in SYSTEMS.items()}
    students = {
        name: {x.id for x in found.values()} for name, found in readings.items()
    }
    labels: dict[str, Label] = {}
    for system in sorted(readings, key=lambda system: -len(students[system])):
        for top, label in readings[system].items():
            labels.setdefault(top, replace(label, system=system))
    return labels
