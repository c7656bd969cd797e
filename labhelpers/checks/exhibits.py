"""What a check has to show beside its verdict: figures of what it saw, and notes.

A lab collects these and displays them. Elsewhere a note is printed, and in a notebook
the figure of a failure is drawn.
"""

import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from labhelpers.arguments import Array
from labhelpers.envelope import Envelope
from labhelpers.regions import Region
from labhelpers.sampler import Draws
from labhelpers.target import Target

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Exhibit(NamedTuple):
    """A function that draws on axes, its alt text, and any run that it shows."""

    draw: Callable[["Axes"], Any]
    alt: str
    run: Draws | None = None

    def show(self, variable: str = "") -> None:
        """Display the figure in the notebook, perhaps with another name for x."""
        import matplotlib.pyplot as plt

        from labhelpers.plots.display import show

        figure, ax = plt.subplots(figsize=(6.5, 2.6), layout="constrained")
        try:
            with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                self.draw(ax)
                if variable and ax.get_xlabel() == "$x$":
                    ax.set_xlabel(variable)
                show(figure, self.alt)
        except AssertionError:  # the verdict has said why there is nothing to draw
            pass
        except (ValueError, ArithmeticError):  # a wild answer, such as 1e308 everywhere
            print("Your result cannot be drawn.")
        finally:
            plt.close(figure)


class Exhibits(list[Exhibit]):
    """The figures that checks have offered, in order, and what else they have said."""

    note = ""
    is_known_mistake = has_cause = False
    pointers: tuple[str, ...] = ()


_collected: ContextVar[Exhibits] = ContextVar("exhibits")


@contextmanager
def collecting() -> Iterator[Exhibits]:
    """Gather what the enclosed checks offer."""
    token = _collected.set(Exhibits())
    try:
        yield _collected.get()
    finally:
        _collected.reset(token)


@contextmanager
def showing(before_note: str = "") -> Iterator[None]:
    """Display what the enclosed check offers, unless a lab is collecting it."""
    if _collected.get(None) is not None:
        yield
        return
    with collecting() as offered:
        try:
            yield
        except AssertionError:
            shell = "IPython" in sys.modules and sys.modules["IPython"].get_ipython()
            # Under the grader a figure would show the inputs of the hidden tests.
            if (
                offered
                and hasattr(shell, "kernel")
                and "NBGRADER_EXECUTION" not in os.environ
            ):
                offered[-1].show()
            raise
    if offered.note:
        print(before_note + offered.note)


def note(words: str) -> None:
    """Tell the student something about an answer that passes."""
    if words:
        _collected.get().note = words


def pointer(words: str) -> str:
    """Mark words that point towards a slip. A lab drops them if a repair names it."""
    _collected.get(Exhibits()).pointers += (words,) * bool(words)
    return words


def shown(cause: str) -> str:
    """Mark a cause as shown. A lab then adds a repair only if it can name the slip."""
    _collected.get(Exhibits()).has_cause |= bool(cause)
    return cause


def known_mistake(message: str) -> AssertionError:
    """Return the failure of an answer whose result is that of a known mistake.

    A lab then looks for no other cause.
    """
    _collected.get(Exhibits()).is_known_mistake = True
    return AssertionError(message)


def offer(draw: Callable[["Axes"], Any], alt: str) -> None:
    """Offer a figure of the student's result. A lab shows the last one offered.

    Parameters
    ----------
    draw : callable
        ``draw(ax)`` draws on the axes that it is given.
    alt : str
        A description of the figure, for those who cannot see it.
    """
    _collected.get(Exhibits()).append(Exhibit(draw, alt))


def offer_candidates(run: Draws) -> None:
    """Offer the student's own candidates under their envelope."""
    alt = "Your candidates under the envelope, marked as accepted or rejected."
    _collected.get().append(Exhibit(run.plot, alt, run))


def offer_draws(x: Array, target: Target) -> None:
    """Offer a histogram of the student's draws under the target."""
    alt = "A histogram of your draws, under the curve that it should follow."
    offer(partial(_draw_histogram, x, target), alt)


def offer_envelope(envelope: Envelope) -> None:
    """Offer the target under the student's envelope."""
    if np.size(envelope.argmax) > 2:  # no figure shows three variables
        return
    offer(envelope.plot, "The target, and your envelope, which should lie above it.")


def offer_region(pairs: Array, exact: Region) -> None:
    """Offer the student's intervals beneath the exact region."""
    alt = "The exact region under its density, with your intervals beneath it."
    offer(partial(_draw_intervals, pairs, exact), alt)


def offer_runs(values: Array, std_errors: Array, exact: float) -> None:
    """Offer the student's estimates, each with its interval, around the true value."""
    alt = "Your estimate and its 95% interval in each run, and the true value."
    offer(partial(_draw_runs, values, std_errors, exact), alt)


def _draw_runs(values: Array, std_errors: Array, exact: float, ax: "Axes") -> None:
    from labhelpers import plots

    plots.plot_runs(values, std_errors, exact, ax)


def _draw_histogram(x: Array, target: Target, ax: "Axes") -> None:
    from labhelpers import plots

    # Show the body of both, so that draws in the wrong place can be seen.
    levels = [0.005, 0.25, 0.75, 0.995]
    low, first, third, high = np.c_[
        np.quantile(x, levels), target.survey.quantile(levels)
    ]
    reach = 5 * (third - first + target.discrete)  # a heavy tail would flatten the body
    start = np.maximum(low, first - reach).min()
    stop = np.minimum(high, third + reach).max()
    pad = 0.1 * (stop - start)
    # A bar across an end of the support would look like draws beyond that end.
    start = max(start - pad, min(target.support[0], x.min()))
    stop = min(stop + pad, max(target.support[1], x.max()))
    plots.plot_histogram(x, target, ax, (start, stop), bins=60)
    ax.patches[0].set_label(f"your {len(x):,} draws")
    plots.legend(ax)


def _draw_intervals(pairs: Array, exact: Region, ax: "Axes") -> None:
    from labhelpers import plots

    exact.plot(ax)
    top = ax.get_ylim()[1]
    colour = plots.OTHER["color"]
    plots.plot_intervals(pairs, -0.13 * top, ax, color=colour, label="your region")
    ax.set_ylim(-0.19 * top, top)
    plots.legend(ax)
