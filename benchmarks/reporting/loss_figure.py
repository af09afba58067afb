"""A board's score against rounds, with each line named at its end."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from infoacq_gym._support.plots import log_axis, plain_axes, shortened, signed_log_axis
from infoacq_gym._support.types import Floats

from .figures import mark_shifts
from .scores import MEASURES, Board, Row
from .statistics import bootstrap, growth
from .styles import styles_of

DECADES = 3.5  # of loss below the best agent's final one, at most


def _spread(wanted: Floats, gap: float) -> Floats:
    """Heights from 0 to 1, near the `wanted` ones, which descend, and `gap` apart."""
    steps = gap * np.arange(len(wanted))
    pushed_down = np.minimum.accumulate(np.minimum(wanted, 1 - gap / 2) + steps)
    return np.asarray(np.maximum(pushed_down, steps[-1] + gap / 2) - steps)


def _scale_of_loss(axes: Axes, rounds: Floats, means: Floats) -> None:
    """Logarithmic, with a √T guide. `means` is [agent, round], from the worst agent to the best."""
    finals, first = means[:, -1], min(mean[mean > 1e-9][0] for mean in means)
    guide = finals[-1] / 2.5 * np.sqrt(rounds / rounds[-1])
    axes.plot(rounds, guide, color="0.45", linestyle=":", lw=1.2)
    place: dict[str, Any] = {"xytext": (-18, -16), "textcoords": "offset points"}
    axes.annotate(r"$\sqrt{T}$", (rounds[-1], guide[-1]), c="0.35", **place)
    log_axis(axes, "y")
    low = min(max(first, finals[-1] / 10**DECADES) / 1.5, guide[-1] / 2)
    axes.set_ylim(low, finals[0] * 1.5)


def score_curves(board: Board, title: str) -> Figure:
    """The score summed over the board's games, with 95% bands and fitted exponents."""
    is_loss = board.score == "loss"  # the regret after lies is signed
    rows = [row for row in board.rows if not is_loss or row.estimates["loss"].mean > 1e-9]
    rows.sort(key=lambda row: -row.estimates[board.score].mean)
    height = max(3.6, 0.9 + 0.2 * len(rows))
    figure = Figure(figsize=(7.6, height))
    axes = plain_axes(figure.add_axes((0.085, 0.5 / height, 0.575, 1 - 0.85 / height)))
    axes.set_title(shortened(title, 80), fontsize=10, parse_math=False, loc="left")
    axes.set(xlabel="round", ylabel=f"{MEASURES[board.score]} so far")
    if not rows:
        axes.text(0.5, 0.5, "No agent has any loss.", ha="center", transform=axes.transAxes)
        return figure
    rounds = np.array(next(iter(board.runs.values()))["round"], dtype=np.float64)
    shown = rounds >= min(board.shifts[0] / 20 if board.shifts else 10, rounds[-1] / 10)
    rounds = rounds[shown]
    curves = np.array([bootstrap(board.curve(row, board.score))[:, shown] for row in rows])
    styles = styles_of(row.agent for row in board.rows)
    for index, (row, (mean, low, high)) in enumerate(zip(rows, curves, strict=True)):
        # Markers take turns along the lines, so that one line cannot hide another.
        marks, style = slice(index % 6, None, 6), styles[row.agent]
        axes.plot(rounds, mean, markevery=marks, ms=4.5, lw=1.6, **style)
        axes.fill_between(rounds, low, high, color=style["color"], alpha=0.2, lw=0)
    log_axis(axes, "x")
    mark_shifts(axes, board)
    axes.set_xlim(rounds[0] / 1.05, rounds[-1] * 1.05)
    if is_loss:
        _scale_of_loss(axes, rounds, curves[:, 0])
    else:
        signed_log_axis(axes, "y", curves[:, 0])
    ends = np.column_stack([np.full(len(rows), rounds[-1]), curves[:, 0, -1]])
    wanted = (axes.transScale + axes.transLimits).transform(ends)[:, 1]
    heights = _spread(wanted, 0.19 / (height - 0.85))
    for row, curve, end, place in zip(rows, curves, wanted, heights, strict=True):
        exponent = math.nan if board.shifts else growth(rounds, curve[0])
        _name_line(axes, row, styles[row.agent], end, place, exponent)
    return figure


def _name_line(
    axes: Axes, row: Row, style: dict[str, Any], end: float, place: float, exponent: float
) -> None:
    """Right of the axes, at the height `place`, with a leader from the line's `end`."""
    note = " (not ranked)" if row.apart else " (not the built-in)" if row.is_borrowed else ""
    name = shortened(row.agent, 30 - len(note)) + note
    across: dict[str, Any] = {"transform": axes.transAxes, "clip_on": False}
    axes.plot([1, 1.03], [end, place], color=style["color"], lw=0.6, **across)
    axes.plot([1.045], [place], ms=5, **style, **across)
    text = axes.text(1.07, place, name, va="center", fontsize=8.5, parse_math=False, **across)
    if not math.isnan(exponent):
        beside: dict[str, Any] = {"xycoords": text, "xytext": (6, 0), "textcoords": "offset points"}
        axes.annotate(f"$T^{{{exponent:.2f}}}$", (1, 0.5), va="center", fontsize=8.5, **beside)
