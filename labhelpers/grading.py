"""The grader's names, which now live in the package `labgrader`."""

from labgrader import Report, grade, release

__all__ = ["Report", "grade", "release"]
