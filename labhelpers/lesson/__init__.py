"""What a lab presents itself with: tasks, verdicts, figures, sliders and tables.

Read `lab.py` first: it displays the verdict that `verdicts.py` reaches on each
task. The other files display one kind of thing each.
"""

from labhelpers.lesson.comparison import Row, compare
from labhelpers.lesson.display import slider, table
from labhelpers.lesson.lab import Lab
from labhelpers.lesson.player import play
from labhelpers.lesson.verdicts import task
from labhelpers.plots.display import show

__all__ = ["Lab", "Row", "compare", "play", "show", "slider", "table", "task"]
