"""A lane's record, and the figures that it reports."""

from typing import Any, NamedTuple

import numpy as np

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
_row = FIGURE_NAMES.index
REGRET, SUM_REGRET = _row("regret"), _row("cumulative_regret")
VIOLATION, SUM_VIOLATION = _row("violation"), _row("cumulative_violation")
COST, SUM_COST = _row("cost"), _row("cumulative_cost")
MISREPORTS, SUM_MISREPORTS = _row("misreports"), _row("cumulative_misreports")
STRATEGIC_REGRET = _row("strategic_regret")
SUM_STRATEGIC_REGRET = _row("cumulative_strategic_regret")
SUM_POSITIVE_REGRET, REWARD = _row("cumulative_positive_regret"), _row("reward")
SUMS = SUM_REGRET, SUM_VIOLATION, SUM_POSITIVE_REGRET, SUM_COST, SUM_STRATEGIC_REGRET

# The fields of a lane's record. A reset sets the first ones to 0, and a pickle keeps all by name.
_OF_AN_EPISODE: list[Any] = [
    ("rounds", np.int64),
    ("scored", bool),  # whether the next three are those of its mechanism
    ("regret", float),
    ("violation", float),
    ("strategic_regret", float),
    ("earlier", float, len(SUMS)),  # the sums over the blocks of rounds that are complete
    ("recent", float, len(SUMS)),  # and over the rounds since
    ("misreports", float),
    ("cumulative_misreports", float),
]
LANE = [
    *_OF_AN_EPISODE,
    ("live", bool),  # whether it plays the next round
    ("stepped", bool),  # whether it played in the last step
    ("game", np.uint32),  # its place on the first axis of nature's tables
    ("state", np.uint32),  # the last round's
    ("stream", np.uint64),  # nature's, which gives two draws a round
    ("sender_stream", np.uint64),
    ("lifetime", np.int64),  # the rounds of all episodes
    ("penalty", float),
]
EPISODE_FIELDS, LANE_FIELDS = ([field[0] for field in fields] for fields in (_OF_AN_EPISODE, LANE))


class Setup(NamedTuple):
    horizon: int
    full_feedback: bool
    strict: bool
    estimated_cost: bool  # whether the penalty is on that, and so charged elsewhere
    reveal_rate: float
