"""A billion rounds: Algorithm 1's rate on a larger jury, and whether the others keep learning."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from infoacq_gym.agents.kit.batched import Batch
from infoacq_gym.agents.paper_full import PaperFull
from infoacq_gym.envs.lanes import VIOLATION
from infoacq_gym.model.loading import load_game

from .common import (
    Rows,
    Section,
    Task,
    advance_promptly,
    exponent,
    final_figures,
    log_figure,
    play_out,
)

GAMES = ("jury-5", "rte", "dog")
AGENTS = ("tight-full", "tight-bandit", "tight-bandit-v2", "safe-full", "safe-bandit")


def _jury(horizon: int) -> Rows:
    """One run, since the horizon enters Algorithm 1 only through a logarithm."""
    batch, rows = Batch(PaperFull, [0], game="jury-12", horizon=horizon), []
    for stop in np.round(horizon * 10 ** np.linspace(-3, 0, 13)).astype(int).tolist():
        advance_promptly(batch, stop - batch.learner.rounds)
        latest = batch.simulator.figures[VIOLATION, 0]
        violation = final_figures(batch)["violation"][0]
        rows.append({"round": stop, "violation": violation, "violation a round": latest})
    return rows


def _learner(agent: str, game: str, horizon: int, n_seeds: int) -> Rows:
    finals = play_out(load_game(game), agent, horizon, n_seeds)
    row = {"agent": agent, "game": game, "horizon": horizon, "runs": n_seeds}
    return [row | {"loss": (finals["positive_regret"] + finals["cost"]).mean()}]


def tasks(quick: bool) -> list[Task]:
    longest = 10**4 if quick else 10**9
    sizes = {10**3: 1, 10**4: 1} if quick else {10**5: 16, 10**6: 16, 10**7: 8, 10**8: 3, 10**9: 1}
    return [Task("long-jury", 10 * longest, partial(_jury, longest))] + [
        Task("long-learners", horizon * n_seeds, partial(_learner, agent, game, horizon, n_seeds))
        for agent in AGENTS
        for game in GAMES[: 1 if quick else None]
        for horizon, n_seeds in sizes.items()
    ]


def section(tables: Mapping[str, pd.DataFrame]) -> Section:
    jury, learners = tables["long-jury"], tables["long-learners"]
    sums = learners.groupby(["agent", "horizon"], sort=False)["loss"].sum().reset_index()
    by_agent = {
        str(a): (rows["horizon"], rows["loss"]) for a, rows in sums.groupby("agent", sort=False)
    }
    fits = [(agent, "summed loss", exponent(*points)) for agent, points in by_agent.items()]
    for name, part in (("first", jury.head(5)), ("last", jury.tail(5))):
        for measure in ("violation", "violation a round"):
            fits.append(
                ("paper-full", f"{measure}, {name} tenfold", exponent(part["round"], part[measure]))
            )
    curve = {"paper-full": (jury["round"], jury["violation a round"])}
    figures = {
        "long-jury": log_figure(
            "Algorithm 1 on jury-12", "round", "violation in that round", curve
        ),
        "long-learners": log_figure("Loss summed over the games", "horizon", "loss", by_agent),
    }
    paragraphs = [
        "On jury-12, Algorithm 1's slack binds only after tens of millions of rounds. From then on "
        "a round's violation falls with the exponent -1/2, which makes the theorem's rate. "
        "Before that it jumps between two levels, by what a tied jury gets, so its exponent over "
        "the first tenfold is no rate.",
        "The tight and the safe learners play a run for each horizon, against truthful senders. "
        "Theory gives the exponent 1/2 under full feedback, and 2/3 under bandit feedback.",
    ]
    exponents = pd.DataFrame(fits, columns=["agent", "figure", "exponent"])
    shown = {"long-exponents": exponents, "long-jury": jury, "long-learners": learners}
    return Section("Long runs", paragraphs, figures, shown)
