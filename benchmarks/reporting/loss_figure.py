"""Loss against rounds, with each line named at its end."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from infoacq_gym._support.plots import log_axis, plain_axes, shortened
from infoacq_gym._support.types import Floats

from .figures import Styles
from .scores import Board
from .statistics import bootstrap, growth

DECADES = 3.5  # of loss below the best agent's final one, at most


def _spread(wanted: Floats, gap: float) -> Floats:
    """Heights from 0 to 1, near the `wanted` ones, which descend, and `gap` apart."""
    steps = gap * np.arange(len(wanted))
    pushed_down = np.minimum.accumulate(np.minimum(wanted, 1 - gap / 2) + steps)
    return np.asarray(np.maximum(pushed_down, steps[-1] + gap / 2) - steps)


def loss_curves(board: Board, title: str, styles: Styles) -> Figure:
    """The loss summed over the board's games, with 95% bands, a √T guide and fitted exponents."""
    rows = [row for row in board.rows if row.estimates["loss"].mean > 1e-9]
    rows.sort(key=lambda row: -row.estimates["loss"].mean)
    height = max(3.6, 0.9 + 0.2 * len(rows))
    figure = Figure(figsize=(7.6, height))
    axes = plain_axes(figure.add_axes((0.085, 0.5 / height, 0.575, 1 - 0.85 / height)))
    axes.set_title(shortened(title, 80), fontsize=10, parse_math=False, loc="left")
    axes.set(xlabel="round", ylabel="loss so far")
    if not rows:
        axes.text(0.5, 0.5, "No agent has any loss.", ha="center", transform=axes.transAxes)
        return figure
    rounds = np.array(next(iter(board.runs.values()))["round"], dtype=np.float64)
    shown = rounds >= min(10, rounds[-1] / 10)
    curves = [bootstrap(board.curve(row, "loss")) for row in rows]
    finals = np.array([mean[-1] for mean, _, _ in curves])
    first = min(mean[shown][mean[shown] > 1e-9][0] for mean, _, _ in curves)
    limits = max(first, finals[-1] / 10**DECADES) / 1.5, finals[0] * 1.5
    for index, (row, (mean, low, high)) in enumerate(zip(rows, curves, strict=True)):
        # Markers take turns along the lines, so that one line cannot hide another.
        marks = slice(index % 6, None, 6)
        axes.plot(rounds[shown], mean[shown], markevery=marks, ms=4.5, lw=1.6, **styles[row.agent])
        axes.fill_between(
            rounds[shown],
            low[shown],
            high[shown],
            color=styles[row.agent]["color"],
            alpha=0.2,
            lw=0,
        )
    guide = finals[-1] / 2.5 * np.sqrt(rounds[shown] / rounds[-1])
    axes.plot(rounds[shown], guide, color="0.45", linestyle=":", lw=1.2)
    axes.annotate("√T", (rounds[-1], guide[-1]), (-16, -16), textcoords="offset points", c="0.35")
    log_axis(axes, "x")
    log_axis(axes, "y")
    limits = min(limits[0], guide[-1] / 2), limits[1]
    axes.set(xlim=(rounds[shown][0] / 1.05, rounds[-1] * 1.05), ylim=limits)
    wanted = np.log(finals / limits[0]) / math.log(limits[1] / limits[0])
    heights = _spread(wanted, 0.17 / (height - 0.85))
    for row, curve, end, place in zip(rows, curves, wanted, heights, strict=True):
        exponent, colour = growth(rounds, curve[0]), styles[row.agent]["color"]
        name = shortened(row.agent, 18 if row.apart else 29) + " (not ranked)" * row.apart
        text = name if math.isnan(exponent) else f"{name}   T^{exponent:.2f}"
        across: dict[str, Any] = {"transform": axes.transAxes, "clip_on": False}
        axes.plot([1, 1.03], [end, place], color=colour, lw=0.6, **across)
        axes.plot([1.045], [place], ms=5, **styles[row.agent], **across)
        axes.text(1.07, place, text, va="center", fontsize=8.5, parse_math=False, **across)
    return figure
