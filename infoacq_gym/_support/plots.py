"""The look of every plot. Figures are made without pyplot, so no global state changes."""

import io
import math
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator

from .types import Floats

# Okabe and Ito's colours, which stay apart for colour-blind readers, and ten more.
_COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#000000",
    "#8C6D31",
    "#6A3D9A",
    "#7F7F7F",
    "#B2182B",
    "#66A61E",
    "#8E0152",
    "#01665E",
    "#E7298A",
    "#A6A600",
    "#17BECF",
)
_LINES = ("-", "--", "-.", (0, (5, 1)), (0, (3, 1, 1, 1, 1, 1)))
_MARKERS = "os^DvPX<>*phd"


def style(index: int) -> dict[str, Any]:
    """The colour, line and marker of the series with this index."""
    colour, line = _COLOURS[index % len(_COLOURS)], _LINES[index % len(_LINES)]
    return {"color": colour, "linestyle": line, "marker": _MARKERS[index % len(_MARKERS)]}


def new_plot(title: str, x: str, y: str, n_labels: int) -> tuple[Figure, Axes]:
    """One pair of axes, with room below for a legend."""
    below = 0.65 + 0.2 * math.ceil(n_labels / 2)
    height = 3.0 + below
    figure = Figure(figsize=(4.8, height))
    axes = figure.add_axes((0.15, below / height, 0.81, 2.68 / height))
    axes.set_title(shortened(title, 56), fontsize=10, parse_math=False, y=1.0)
    axes.set_xlabel(x, parse_math=False)
    axes.set_ylabel(y, parse_math=False)
    return figure, plain_axes(axes)


def plain_axes(axes: Axes) -> Axes:
    axes.tick_params(labelsize=9)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="0.92")
    return axes


def shortened(text: str, width: int) -> str:
    text = " ".join(text.split())
    return text if len(text) <= width else f"{text[: width // 2 - 1]}…{text[-(width // 2) :]}"


def add_legend(figure: Figure, handles: Sequence[Any], labels: Iterable[str]) -> None:
    """A legend below the axes. Its labels stay plain text."""
    legend = figure.legend(
        handles, ["x"] * len(handles), loc="lower center", ncols=2, frameon=False, fontsize=8
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=shortened(label, 32), parse_math=False)


def _tick_text(value: float, _: Any = None) -> str:
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k"), (0, "")):
        if abs(value) >= size:
            return f"{value / (size or 1):g}{suffix}".replace("-", "\N{MINUS SIGN}")
    return ""


def _plain_ticks(axes: Axes, name: str) -> None:
    axis = getattr(axes, f"{name}axis")
    axis.set_major_formatter(FuncFormatter(_tick_text))
    axis.set_minor_locator(NullLocator())


def log_axis(axes: Axes, name: str) -> None:
    """Make axis "x" or "y" logarithmic."""
    getattr(axes, f"set_{name}scale")("log")
    _plain_ticks(axes, name)


def signed_log_axis(axes: Axes, name: str, values: Floats) -> None:
    """Make axis "x" or "y" logarithmic in both directions, and linear around 0."""
    low, high = min(np.nanmin(values), 0), max(np.nanmax(values), 0)
    top = math.ceil(math.log10(max(high, -low, 0.1)))
    linear = 10.0 ** (top - 4)
    getattr(axes, f"set_{name}scale")("symlog", linthresh=linear)
    limits = min(1.8 * low, -0.4 * linear), max(1.8 * high, linear)
    decades = 10.0 ** np.arange(top - 4, top + 1)
    if name == "x" and low < -10 * linear:
        decades = decades[1::2]
    ticks = [t for t in (*-decades[::-1], 0, *decades) if limits[0] <= t <= limits[1]]
    axes.set(**{f"{name}ticks": ticks, f"{name}lim": limits})
    (axes.axvline if name == "x" else axes.axhline)(0, color="0.6", lw=0.8, zorder=1.5)
    _plain_ticks(axes, name)


def image_bytes(figure: Figure, kind: str) -> bytes:
    """The figure as a "png", "pdf" or "svg" file. A PDF gets no Type 3 fonts and no date."""
    buffer = io.BytesIO()
    metadata: dict[str, Any] = {"Software" if kind == "png" else "Creator": "infoacq-gym"}
    if kind == "pdf":
        metadata["CreationDate"] = None
    with warnings.catch_warnings(), matplotlib.rc_context({"pdf.fonttype": 42}):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format=kind, dpi=150, metadata=metadata)
    return buffer.getvalue()
