"""Release nbgrader assignments and grade a whole class (the ``grading`` extra)."""

from labhelpers.grading.batch import Report, grade
from labhelpers.grading.student_copies import release

__all__ = ["Report", "grade", "release"]
