"""What the paper's experiments share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from infoacq_gym._support.plots import add_legend, log_axis, new_plot, style
from infoacq_gym._support.types import Floats
from infoacq_gym.agents.kit.batched import Batch
from infoacq_gym.agents.registry import feedbacks_of, make_agent
from infoacq_gym.benchmarks.results.runs import FIGURES
from infoacq_gym.model.game import Game

STRETCH = 100_000
Rows = list[dict[str, Any]]
Curve = tuple[pd.Series, pd.Series]


class Task(NamedTuple):
    """A call that gives rows of a table. `rounds` orders the calls, longest first."""

    table: str
    rounds: int
    call: Callable[[], Rows]


@dataclass
class Section:
    """One theorem's part of the page."""

    title: str
    paragraphs: list[str]
    figures: dict[str, Figure]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)


def advance_promptly(batch: Batch, n_rounds: int) -> None:
    """Return to Python often enough for Ctrl-C."""
    for done in range(0, n_rounds, STRETCH):
        batch.advance(min(n_rounds - done, STRETCH))


def play_out(
    game: Game, agent: str, horizon: int, n_seeds: int, **options: Any
) -> dict[str, Floats]:
    """The final cumulative figures [seed] of a built-in agent."""
    settings = {"game": game, "horizon": horizon, "feedback": feedbacks_of(agent)[0]}
    batch = Batch(partial(make_agent, agent, **options), range(n_seeds), **settings)
    advance_promptly(batch, horizon)
    return final_figures(batch)


def final_figures(batch: Batch) -> dict[str, Floats]:
    """A batch's cumulative figures [seed], by short names such as "regret"."""
    figures = batch.simulator.figures
    return {name.removeprefix("cumulative_"): figures[i] for name, i in FIGURES.items()}


def exponent(horizons: Sequence[float] | pd.Series, values: Sequence[float] | pd.Series) -> float:
    """The slope of log |value| against log horizon. NaN if a value is 0."""
    sizes = np.abs(np.asarray(values))
    if sizes.min() < 1e-9:
        return float("nan")
    return float(np.polyfit(np.log(np.asarray(horizons, dtype=float)), np.log(sizes), 1)[0])


def log_figure(
    title: str,
    x: str,
    y: str,
    curves: Mapping[str, Curve],
    bounds: Mapping[str, Curve] | None = None,
) -> Figure:
    """Named curves on logarithmic axes, with any bounds dotted."""
    bounds = bounds or {}
    figure, axes = new_plot(title, x, y, len(curves) + len(bounds))
    lines = [axes.plot(*xy, markersize=4, **style(i))[0] for i, xy in enumerate(curves.values())]
    lines += [axes.plot(*xy, color="0.5", linestyle=":")[0] for xy in bounds.values()]
    log_axis(axes, "x")
    log_axis(axes, "y")
    add_legend(figure, lines, [*curves, *bounds])
    return figure
