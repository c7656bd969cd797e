"""An assignment as its instructor wrote it, its files, and its student copy.

Read `assignment.py` first.
"""
