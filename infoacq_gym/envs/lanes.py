"""The arrays that a round reads and writes."""

from typing import NamedTuple

import numpy as np

from infoacq_gym._support.jit import helper
from infoacq_gym._support.types import Array, Floats, Ints

INFO_KEYS = (
    "regret",
    "violation",
    "cost",
    "cumulative_regret",
    "cumulative_violation",
    "cumulative_positive_regret",
    "cumulative_cost",
    "misreports",
    "strategic_regret",
    "cumulative_strategic_regret",
)
FIGURE_NAMES = (*INFO_KEYS, "cumulative_misreports", "reward")
REGRET, VIOLATION, COST, SUM_REGRET, SUM_VIOLATION, SUM_POSITIVE_REGRET, SUM_COST = range(7)
MISREPORTS, STRATEGIC_REGRET, SUM_STRATEGIC_REGRET, SUM_MISREPORTS, REWARD = range(7, 12)


class Setup(NamedTuple):
    horizon: int
    full_feedback: bool
    strict: bool
    estimated_cost: bool  # whether the penalty is on that, and so charged elsewhere


class Nature(NamedTuple):
    """The true game, as tables. The first axis has one entry for all lanes, or one a lane."""

    cdf: Floats  # [game, state, class]: the running sum over all pairs
    guide: Array  # uint32 [game, slice of 0 to 1, state or class]: the first pair that it can draw
    receiver_values: Floats  # [game, class * action]
    sender_values: Floats  # [game, class * action]
    optimum: Floats  # [game, class * action]
    stakes: Floats  # [game, signal, term]
    utilities: Floats  # [game, receiver or sender, state, action]


class Lanes(NamedTuple):
    """Everything that changes during an episode."""

    live: Array  # bool [lane]: whether it plays the next round
    actions: Floats  # [lane, class * action], as submitted
    played: Floats  # [lane, class * action], after the projection
    streams: Array  # uint64 [lane]: nature's, which gives two draws a round
    rounds: Ints  # [lane]
    lifetime: Ints  # [lane]: the rounds of all episodes
    penalty: Floats  # [lane]
    state: Ints  # [lane]
    scored: Array  # bool [lane]: whether the figures are those of `played`
    changed: Array  # bool [lane]: whether they were worked out anew in this round
    gains: Floats  # [held, report], scratch
    shortfall: Floats  # [lane]: what the senders' strategies take from the receiver's value
    figures: Floats  # [FIGURE_NAMES, lane]
    errors: Floats  # like `figures`: what rounding has added to each sum
    progress: Array  # float32 [lane, 1]


@helper
def game_of(nature: Nature, lane: int) -> int:
    """A lane's place on the first axis of nature's tables."""
    return np.uint64(lane) * np.uint64(len(nature.cdf) > 1)  # type: ignore[return-value]
