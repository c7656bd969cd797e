"""Run a rebuilt notebook in a kernel of its own, within limits, and score its tests.

Read `autograde.py` first.
"""
