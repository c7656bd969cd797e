"""From a download to one rebuilt notebook a student.

Read `submissions.py` first: it sorts files by student. `candidates.py` then reads
a student's notebooks, `attempts.py` chooses among them, and `rebuild.py` puts the
student's work into the instructor's notebook.
"""
