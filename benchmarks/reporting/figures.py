"""The signed figures of a report."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from infoacq_gym._support.plots import add_legend, log_axis, new_plot, signed_log_axis

from .scores import MEASURES, Board
from .statistics import bootstrap
from .styles import styles_of


def mark_shifts(axes: Axes, board: Board) -> None:
    for shift in board.shifts:
        axes.axvline(shift, color="0.55", linestyle="--", lw=0.8, zorder=0)


def curves(board: Board, measure: str, title: str) -> Figure:
    """A cumulative figure against the round, summed over the board's games, with 95% bands."""
    figure, axes = new_plot(title, "round", f"{MEASURES[measure]} so far", len(board.rows))
    rounds, lines, values = next(iter(board.runs.values()))["round"], [], []
    styles = styles_of(row.agent for row in board.rows)
    for row in board.rows:
        mean, low, high = bootstrap(board.curve(row, measure))
        lines += axes.plot(rounds, mean, markevery=[-1], markersize=5, **styles[row.agent])
        axes.fill_between(rounds, low, high, color=styles[row.agent]["color"], alpha=0.2, lw=0)
        values.append([mean, low, high])
    log_axis(axes, "x")
    mark_shifts(axes, board)
    signed_log_axis(axes, "y", np.array(values))
    add_legend(figure, lines, (row.label for row in board.rows))
    return figure


def trade_off(board: Board, title: str) -> Figure:
    """Each agent's final regret against its final violation, with 95% intervals."""
    figure, axes = new_plot(title, "cumulative violation", "cumulative regret", len(board.rows))
    names = ("cumulative_violation", "cumulative_regret")
    points = np.array([[row.estimates[name] for name in names] for row in board.rows])
    marks, styles = [], styles_of(row.agent for row in board.rows)
    for row, (x, y) in zip(board.rows, points, strict=True):
        colour = styles[row.agent]["color"]
        axes.plot([x[1], x[2], np.nan, x[0], x[0]], [y[0], y[0], np.nan, y[1], y[2]], color=colour)
        marks += axes.plot(x[0], y[0], markersize=7, **{**styles[row.agent], "linestyle": "none"})
    signed_log_axis(axes, "x", points[:, 0])
    signed_log_axis(axes, "y", points[:, 1])
    add_legend(figure, marks, (row.label for row in board.rows))
    return figure
