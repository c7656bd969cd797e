"""What the labs need to present themselves: figures, sliders and checked tables."""

import base64
import html
import io
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import ipywidgets
import matplotlib.pyplot as plt
from IPython.display import display
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

STANDARD_ERRORS = 4  # a right simulation is further off once in 16,000 runs


def show(figure: Figure | Axes, alt: str) -> None:
    """Display a figure, or the figure of some axes, with a text alternative.

    JupyterLab gives a plain image no alt text, so the picture goes out as HTML too.
    """
    whole = figure.get_figure(root=True)
    assert whole is not None
    raw, small = io.BytesIO(), io.BytesIO()
    whole.savefig(raw, format="png", facecolor="white")
    plt.close(whole)
    with Image.open(raw) as image:  # a palette keeps the stored notebook small
        image.convert("RGB").quantize(255, Image.Quantize.MAXCOVERAGE).save(
            small, "png"
        )
    png = base64.b64encode(small.getvalue()).decode()
    alt = " ".join(alt.split())
    tag = f'<img alt="{html.escape(alt)}" src="data:image/png;base64,{png}">'
    bundle = {"text/html": tag, "image/png": png, "text/plain": alt}
    display(bundle, metadata={"image/png": {"alt": alt}}, raw=True)


def slider(
    draw: Callable[[float], Figure | Axes],
    label: str,
    *,
    low: float,
    high: float,
    step: float,
    value: float,
    alt: str,
) -> None:
    """Display a slider above the figure that ``draw(value)`` returns."""
    control = ipywidgets.FloatSlider(
        value=value,
        min=low,
        max=high,
        step=step,
        description=label,
        continuous_update=False,
        style={"description_width": "initial"},
        layout={"width": "32em"},
    )

    def redraw(value: float) -> None:
        show(draw(value), f"{alt} ({label} = {value:g})")

    # Drawn here, a first figure that fails is the cell's error and not the widget's.
    plt.close(draw(value).get_figure(root=True))
    output = ipywidgets.interactive_output(redraw, {"value": control})
    display(ipywidgets.VBox([control, output]))


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Display rows as a table. Text may hold LaTeX; floats get six digits."""
    cells = [
        [f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in row]
        for row in [header, *rows]
    ]
    lines = [[cell.replace("|", r"\|") for cell in row] for row in cells]
    lines.insert(1, [":--"] + ["--:"] * (len(header) - 1))
    text = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    display({"text/markdown": text, "text/plain": text}, raw=True)


@dataclass(frozen=True)
class Row:
    """One line of a lab's closing table.

    Attributes
    ----------
    quantity : str
    printed : str
        The handout's figure, as it prints it; "" if it has none.
    run, exact : float
        What this run found, and the true value.
    se : float, optional
        The standard error of a simulated `run`, which may be 4 of them from `exact`.
    rtol, atol : float
        Without `se`, how far a computed `run` may be from `exact`.

    Examples
    --------
    >>> Row("mean", "0.01", run=0.012, exact=0, se=0.01).agrees
    True
    >>> Row("M", "1.32", run=1.32, exact=1.3154892).agrees
    False
    """

    quantity: str
    printed: str
    run: float
    exact: float
    se: float | None = None
    rtol: float = 1e-6
    atol: float = 0.0

    @property
    def allowed(self) -> float:
        """The largest difference between `run` and `exact` that passes."""
        if self.se is not None:
            return STANDARD_ERRORS * self.se
        return self.atol + self.rtol * abs(self.exact)

    @property
    def agrees(self) -> bool:
        """Whether the difference is within what is allowed. NaN never is."""
        return bool(abs(self.run - self.exact) <= self.allowed < float("inf"))


def compare(*rows: Row) -> None:
    """Display printed, computed and exact values; assert that the last two agree."""

    def cells(row: Row) -> list[str]:
        simulated = row.se is not None
        run = f"{row.run:.5g}" if simulated else f"{row.run:.7g}"
        gap = f"{row.allowed:.0f}" if row.allowed > 10 else f"{row.allowed:.2g}"
        gap += f" ({STANDARD_ERRORS} s.e.)" if simulated else ""
        verdict = "yes" if row.agrees else "**NO**"
        return [row.quantity, row.printed or "–", run, f"{row.exact:.7g}", gap, verdict]

    header = ["quantity", "printed", "this run", "exact", "allowed gap", "agrees"]
    table(header, map(cells, rows))
    wrong = [
        f"{row.quantity} is {row.run:.8g}, "
        f"not within {row.allowed:.2g} of {row.exact:.8g}"
        for row in rows
        if not row.agrees
    ]
    if wrong:
        raise AssertionError("; ".join(wrong))
