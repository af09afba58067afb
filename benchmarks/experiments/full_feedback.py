"""Theorem 5.1: how often Algorithm 1's guarantees hold, and how its sums grow."""

import math
from collections.abc import Mapping
from functools import partial
from typing import cast

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from infoacq_gym._support.plots import add_legend, new_plot, style
from infoacq_gym.agents.kit.batched import Batch
from infoacq_gym.agents.paper_full import PaperFull
from infoacq_gym.model.gains import class_values
from infoacq_gym.model.loading import load_game

from .common import Rows, Section, Task, exponent, final_figures, log_figure, play_out

DELTA = 0.05


def _bound(game_name: str, horizon: int, delta: float, factor: int) -> float:
    """|C| sqrt(factor T log(4 T |C| |A| / δ)): 8 for regret, 32 for violation (printed as 16)."""
    game = load_game(game_name)
    confidence = math.log(4 * horizon * game.n_classes * game.n_actions / delta)
    return game.n_classes * math.sqrt(factor * horizon * confidence)


def _coverage(delta: float, scale: float, horizon: int, n_seeds: int) -> Rows:
    """The share of runs in which the event and the bounds hold, all scaled like the slack."""
    game = load_game("jury-3")
    factory = partial(PaperFull, delta=delta, slack_scale=scale)
    batch = Batch(factory, range(n_seeds), game=game, horizon=horizon)
    learner = cast(PaperFull, batch.learner)
    truth = [class_values(game.joint, u) for u in (game.receiver_utility, *game.sender_utilities)]
    worst = np.zeros(learner.shape)
    for t in range(1, horizon):
        batch.advance(1)
        for estimate, values in zip(learner.totals.values, truth, strict=True):
            np.maximum(worst, abs(estimate - values) * math.sqrt(t), out=worst)
    batch.advance(1)
    finals = final_figures(batch)
    holds = {
        "event holds": worst.max(axis=(1, 2)) <= scale * learner.radius,
        "regret bound holds": finals["regret"] <= scale * _bound("jury-3", horizon, delta, 8),
        "violation bound holds": finals["cost"] <= scale * _bound("jury-3", horizon, delta, 32),
    }
    row = {"slack_scale": scale, "delta": delta, "horizon": horizon, "runs": n_seeds}
    return [row | {name: runs.mean() for name, runs in holds.items()}]


def _growth(game: str, scale: float, horizon: int, n_seeds: int) -> Rows:
    finals = play_out(load_game(game), "paper-full", horizon, n_seeds, slack_scale=scale)
    bound = _bound(game, horizon, DELTA, 32)
    row = {"game": game, "slack_scale": scale, "horizon": horizon, "runs": n_seeds}
    row |= {"regret": finals["regret"].mean(), "violation": finals["violation"].mean()}
    return [row | {"violation bound": bound, "bound holds": (finals["violation"] <= bound).mean()}]


def tasks(quick: bool) -> list[Task]:
    horizon, n_seeds = (300, 16) if quick else (10_000, 400)
    coverage = [
        Task("coverage", horizon * n_seeds, partial(_coverage, delta, scale, horizon, n_seeds))
        for scale in (1.0, 0.4, 0.02)
        for delta in ((0.05, 0.5) if quick else (0.01, 0.05, 0.2, 0.5, 0.9))
    ]
    horizons = [10**4, 3 * 10**4, 10**5, 3 * 10**5, 10**6, 3 * 10**6, 10**7, 3 * 10**7]
    cases = (("jury-3", 1.0, 8), ("jury-3", 0.02, 6), ("jury-12", 1.0, 6), ("jury-12", 0.002, 6))
    return coverage + [
        Task("growth", 10 * horizon, partial(_growth, game, scale, horizon, 4))
        for game, scale, count in cases
        for horizon in ((300, 1000, 3000) if quick else horizons[:count])
    ]


def _coverage_figure(table: pd.DataFrame) -> Figure:
    figure, axes = new_plot(
        "Theorem 5.1: the confidence event", "δ", "share of runs in which it holds", 4
    )
    lines, labels = axes.plot([0, 1], [1, 0], color="0.5", linestyle=":"), ["promised: 1 - δ"]
    for index, (scale, rows) in enumerate(table.groupby("slack_scale", sort=False)):
        lines += axes.plot(rows["delta"], rows["event holds"], **style(index))
        labels.append(f"radius times {scale}")
    add_legend(figure, lines, labels)
    return figure


def _growth_figure(table: pd.DataFrame, measure: str) -> Figure:
    cases = list(table.groupby(["game", "slack_scale"], sort=False))
    curves = {
        "{}, slack_scale {:g}".format(*case): (rows["horizon"], rows[measure].abs())
        for case, rows in cases
    }
    (game, _), first = cases[0]
    bound = {f"the bound on {game}": (first["horizon"], first["violation bound"])}
    labels = f"Theorem 5.1: Algorithm 1's {measure}", "horizon", f"size of the {measure}"
    return log_figure(*labels, curves, bound if measure == "violation" else None)


def section(tables: Mapping[str, pd.DataFrame]) -> Section:
    coverage, growth = tables["coverage"], tables["growth"]
    exponents = pd.DataFrame(
        {"game": game, "slack_scale": scale}
        | {
            f"{measure}, {end} three horizons": exponent(part["horizon"], part[measure])
            for measure in ("violation", "regret")
            for end, part in (("first", rows.head(3)), ("last", rows.tail(3)))
        }
        for (game, scale), rows in growth.groupby(["game", "slack_scale"], sort=False)
    )
    figures = {"theorem-5-1-event": _coverage_figure(coverage)}
    figures |= {f"theorem-5-1-{m}": _growth_figure(growth, m) for m in ("violation", "regret")}
    paragraphs = [
        "The confidence event says that every estimate is within the radius in every round. The "
        "coverage table is on jury-3. Its rows with a slack_scale below 1 scale the radius and "
        "the bounds alike, and show how much room the paper's constants leave.",
        "The theorem promises an exponent of 1/2. While the slack exceeds the violation of the "
        "receiver's favourite mechanism, the violation grows linearly instead. On jury-3 that "
        "ends near round 400,000. On jury-12 it lasts beyond these horizons, so only slack_scale "
        "shows the rate. Regret is negative, since the slack buys value; its exponent is that "
        "of its size. Each horizon is a run of its own.",
    ]
    shown = {"coverage": coverage, "growth-exponents": exponents, "growth": growth}
    return Section("Theorem 5.1: full feedback", paragraphs, figures, shown)
