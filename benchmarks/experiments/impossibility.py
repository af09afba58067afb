"""Theorem 4.1: staying exactly IC costs linear regret."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from infoacq_gym._support.plots import add_legend, log_axis, new_plot, signed_log_axis, style
from infoacq_gym._support.types import Floats
from infoacq_gym.agents.kit.batched import Batch
from infoacq_gym.agents.kit.learner import Learner
from infoacq_gym.families import impossibility
from infoacq_gym.model.problem import Problem

from .common import Rows, Section, Task, exponent, final_figures, play_out

DELTA = 0.05
HARD, EASY = "0.0001 / T", "0.05"


class ExactlyIC(Learner):
    """Knows that the game is instance x or y, and follows the report once y is 1/δ times likelier.

    Until then it ignores the report. By Ville's inequality, all its mechanisms are IC with
    probability at least 1 - δ.
    """

    def __init__(self, problem: Problem, seed: Any, epsilon: float) -> None:
        super().__init__(problem, seed)
        x, y = (impossibility(instance, epsilon).joint for instance in "xy")
        self.log_ratio = np.log(np.divide(y, x, out=np.ones_like(x), where=x > 0))
        self.evidence = np.zeros(self.n_lanes)
        self.choices = np.array([[[1.0, 0.0], [1.0, 0.0]], np.eye(2)])

    def plan(self) -> Floats:
        return self.choices.take(self.evidence >= -math.log(DELTA), axis=0)

    def learn(self) -> None:
        seen = self.last_round
        self.evidence += self.log_ratio[seen["theta"], seen["profile_class"]]


def _measure(agent: str, scaling: str, horizon: int, n_seeds: int) -> Rows:
    epsilon = 1e-4 / horizon if scaling == HARD else float(scaling)
    finals = {}
    for instance in "xy":
        game = impossibility(instance, epsilon)
        if agent == "exactly IC":
            factory = partial(ExactlyIC, epsilon=epsilon)
            batch = Batch(factory, range(n_seeds), game=game, horizon=horizon)
            batch.advance(horizon)
            finals[instance] = final_figures(batch)
        else:
            finals[instance] = play_out(game, agent, horizon, n_seeds)
    row = {"agent": agent, "epsilon": scaling, "horizon": horizon, "runs": n_seeds}
    return [
        row
        | {
            "regret in y": finals["y"]["regret"].mean(),
            "violation in x": finals["x"]["cost"].mean(),
            "share of runs always IC in x": (finals["x"]["cost"] == 0).mean(),
        }
    ]


def tasks(quick: bool) -> list[Task]:
    horizons, n_seeds = ((100, 1000), 8) if quick else ((100, 1000, 10_000, 100_000), 400)
    cases = (("exactly IC", HARD), ("exactly IC", EASY), ("paper-full", HARD))
    return [
        Task("impossibility", horizon * n_seeds, partial(_measure, *case, horizon, n_seeds))
        for case in cases
        for horizon in horizons
    ]


def section(tables: Mapping[str, pd.DataFrame]) -> Section:
    table = tables["impossibility"]
    figure, axes = new_plot(
        "Theorem 4.1: the price of exact IC", "horizon", "regret in instance y", 3
    )
    lines, labels, fits = [], [], []
    for index, (case, rows) in enumerate(table.groupby(["agent", "epsilon"], sort=False)):
        lines += axes.plot(rows["horizon"], rows["regret in y"], **style(index))
        labels.append("{}, ε = {}".format(*case))
        fits.append((*case, exponent(rows["horizon"].tail(3), rows["regret in y"].tail(3))))
    log_axis(axes, "x")
    signed_log_axis(axes, "y", table["regret in y"].to_numpy())
    add_legend(figure, lines, labels)
    exponents = pd.DataFrame(fits, columns=["agent", "epsilon", "exponent of regret"])
    paragraphs = [
        'The agent "exactly IC" knows that the game is one of the two instances. It follows the '
        f"report only once instance y is {1 / DELTA:g} times likelier than x, so it is always IC "
        f"with probability at least {1 - DELTA:g}.",
        "With the proof's ε, no run can tell the instances apart, and its regret in y is half "
        "the horizon. With a fixed ε it learns which one it faces, so the theorem is about the "
        "worst game for each horizon. Algorithm 1 gives up exact IC, for a tiny violation.",
    ]
    shown = {"impossibility": table, "impossibility-exponents": exponents}
    return Section("Theorem 4.1: exact IC", paragraphs, {"theorem-4-1": figure}, shown)
