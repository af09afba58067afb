"""What the paper's experiments share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from infoacq_gym._support.types import Floats
from infoacq_gym.agents.registry import feedbacks_of, make_learner
from infoacq_gym.benchmarks.results.runs import FIGURES
from infoacq_gym.benchmarks.sweeps.play import advance, seeded_arena
from infoacq_gym.envs.simulator import Arena
from infoacq_gym.model.game import Game

Rows = list[dict[str, Any]]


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


def play_out(
    game: Game, agent: str, horizon: int, n_seeds: int, **options: Any
) -> dict[str, Floats]:
    """The final cumulative figures [seed] of a built-in agent."""
    seeds = range(n_seeds)
    arena = seeded_arena(seeds, game=game, horizon=horizon, feedback=feedbacks_of(agent)[0])
    advance(arena, make_learner(agent, arena.problem(), seeds, options), horizon)
    return totals(arena)


def totals(arena: Arena) -> dict[str, Floats]:
    """An arena's cumulative figures [seed], by short names such as "regret"."""
    return {name.removeprefix("cumulative_"): arena.lanes.figures[i] for name, i in FIGURES.items()}


def exponent(horizons: Sequence[float] | pd.Series, values: Sequence[float] | pd.Series) -> float:
    """The slope of log |value| against log horizon. NaN if a value is 0."""
    sizes = np.abs(np.asarray(values))
    if sizes.min() < 1e-9:
        return float("nan")
    return float(np.polyfit(np.log(np.asarray(horizons, dtype=float)), np.log(sizes), 1)[0])
