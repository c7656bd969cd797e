"""Show a figure in a notebook, with its alt text."""

import base64
import html
import io

import matplotlib.pyplot as plt
from IPython.display import display
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image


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
