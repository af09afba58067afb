"""One round in a batch of lanes. Every environment and the benchmark play it through here.

`open_round` commits to the mechanisms and draws nature's move. Senders may then change the
reported class. `close_round` draws the receiver's action and keeps the accounts.
"""

from typing import NamedTuple

import numpy as np

from infoacq_gym._support.jit import helper, kernel
from infoacq_gym._support.loops import count_above
from infoacq_gym._support.projection import project_pairs, project_rows
from infoacq_gym._support.streams import pick, uniform
from infoacq_gym._support.types import Array, Floats, Ints
from infoacq_gym.model.deviations import Operator
from infoacq_gym.model.feedback import ACTION, CLASS, THETA, Seen
from infoacq_gym.model.gains import violation_of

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
PLAIN_ROUNDS = 2**21  # over which plain addition keeps nine digits
_LARGEST = float(np.finfo(np.float64).max)
STRICT_TOLERANCE = 1e-6  # a mechanism in float32 sums to 1 this closely


class Setup(NamedTuple):
    horizon: int
    full_feedback: bool
    strict: bool
    estimated_cost: bool  # whether the penalty is on that, and so charged elsewhere


class Nature(NamedTuple):
    """The true game, as tables. The first axis has one entry for all lanes, or one a lane."""

    cdf: Floats  # [game, state, class]: the running sum over all pairs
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
    return lane if len(nature.cdf) > 1 else 0


@helper
def _is_legal(action: Floats, n_actions: int, strict: bool) -> bool:
    legal = True
    for cell in range(len(action)):
        legal &= abs(action[cell]) < np.inf
    if strict:
        for first in range(0, len(action), n_actions):
            total = 0.0
            for value in action[first : first + n_actions]:
                total += value
                legal &= value >= -1e-9
            legal &= abs(total - 1.0) <= STRICT_TOLERANCE
    return legal


@helper
def _search(cdf: Floats, draw: float) -> int:
    """The first index at which `cdf` exceeds `draw`."""
    low, length = 0, len(cdf)
    if length <= 16:  # counting has no branch to mispredict
        for place in range(length - 1):
            low += int(cdf[place] <= draw)
        return low
    while length > 1:
        half = length >> 1
        low += half * (cdf[low + half - 1] <= draw)
        length -= half
    return low


@helper
def _score(operator: Operator, nature: Nature, lanes: Lanes, lane: int, changed: bool) -> None:
    """Work out a lane's regret and violation, unless they stand from the last round."""
    lanes.changed[lane] = changed or not lanes.scored[lane]
    if lanes.changed[lane]:
        lanes.scored[lane] = True
        game, played = game_of(nature, lane), lanes.played[lane]
        values, optimum, regret = nature.receiver_values[game], nature.optimum[game], 0.0
        for cell in range(len(played)):
            regret += values[cell] * (optimum[cell] - played[cell])
        lanes.figures[REGRET, lane] = regret
        violation = violation_of(operator, nature.stakes[game], played, lanes.gains)
        lanes.figures[VIOLATION, lane] = violation


@helper
def commit_round(operator: Operator, nature: Nature, lanes: Lanes, lane: int) -> None:
    """Project a lane's action, and score it if it is a new mechanism."""
    changed = project_rows(lanes.actions[lane], lanes.played[lane], nature.utilities.shape[3])
    _score(operator, nature, lanes, lane, changed)


@helper
def draw_round(nature: Nature, lanes: Lanes, seen: Seen, lane: int) -> None:
    """Draw a lane's state and class."""
    cdf, draw = nature.cdf[game_of(nature, lane)], uniform(lanes.streams, lane)
    state = lanes.state[lane] = _search(cdf[:, -1], draw)
    seen.draws[CLASS, lane] = _search(cdf[state], draw)


@kernel
def open_round(setup: Setup, operator: Operator, nature: Nature, lanes: Lanes, seen: Seen) -> int:
    """Returns -1, or else the first lane with an illegal action, and then changes nothing."""
    n_lanes, n_actions = len(lanes.live), nature.utilities.shape[3]
    if setup.strict or count_above(lanes.actions, _LARGEST):  # spares most rounds a check of each
        for lane in range(n_lanes):
            if lanes.live[lane] and not _is_legal(lanes.actions[lane], n_actions, setup.strict):
                return lane
    n_live = 0
    for live in lanes.live:
        n_live += live
    if n_live == n_lanes and n_actions == 2:  # one long loop is faster than a short one a lane
        changed = project_pairs(lanes.actions, lanes.played)
        for lane in range(n_lanes):
            _score(operator, nature, lanes, lane, changed)
    else:
        for lane in range(n_lanes):
            if lanes.live[lane]:
                commit_round(operator, nature, lanes, lane)
    for lane in range(n_lanes):
        if lanes.live[lane]:
            draw_round(nature, lanes, seen, lane)
    return -1


@helper
def _add(setup: Setup, lanes: Lanes, span: range, total: int, part: int, floor: float) -> None:
    """In the live lanes, add the figure `part`, cut off at `floor`, to the figure `total`.

    Plain addition would keep only seven digits over a billion rounds, so late rounds carry their
    rounding error along, by Kahan's method.
    """
    totals, parts, errors = lanes.figures[total], lanes.figures[part], lanes.errors[total]
    if setup.horizon <= PLAIN_ROUNDS:
        for lane in span:
            totals[lane] += max(parts[lane], floor) if lanes.live[lane] else 0.0
        return
    for lane in span:
        if lanes.live[lane]:
            step = max(parts[lane], floor) - errors[lane]
            new = totals[lane] + step
            errors[lane] = (
                (new - totals[lane]) - step if lanes.rounds[lane] >= PLAIN_ROUNDS else 0.0
            )
            totals[lane] = new


@helper
def close_lanes(
    setup: Setup, nature: Nature, lanes: Lanes, seen: Seen, first: int, end: int
) -> int:
    """`close_round` for the lanes from `first` to before `end`."""
    figures, n_actions = lanes.figures, nature.utilities.shape[3]
    span = range(np.uint64(first), np.uint64(end))  # unsigned, so no index can count from the end
    # Short passes over a few figures each run several times faster than one pass over all.
    for lane in span:
        figures[COST, lane] = max(figures[VIOLATION, lane], 0.0)
    for lane in span:
        figures[STRATEGIC_REGRET, lane] = figures[REGRET, lane] + lanes.shortfall[lane]
    _add(setup, lanes, span, SUM_REGRET, REGRET, -np.inf)
    _add(setup, lanes, span, SUM_VIOLATION, VIOLATION, -np.inf)
    _add(setup, lanes, span, SUM_POSITIVE_REGRET, REGRET, 0.0)
    _add(setup, lanes, span, SUM_COST, COST, 0.0)
    _add(setup, lanes, span, SUM_STRATEGIC_REGRET, STRATEGIC_REGRET, -np.inf)
    for lane in span:  # whole numbers, whose sum is exact
        figures[SUM_MISREPORTS, lane] += figures[MISREPORTS, lane] if lanes.live[lane] else 0.0
    ended = 0
    for lane in range(first, end):
        if not lanes.live[lane]:
            continue
        game = game_of(nature, lane)
        state, cell = lanes.state[lane], seen.draws[CLASS, lane] * n_actions
        action = pick(lanes.played[lane, cell : cell + n_actions], uniform(lanes.streams, lane))
        seen.draws[ACTION, lane] = action
        if setup.full_feedback:
            seen.draws[THETA, lane] = state
        else:
            for party in range(2):
                seen.utilities[lane, party] = nature.utilities[game, party, state, action]
        utility = nature.utilities[game, 0, state, action]
        penalty = 0.0 if setup.estimated_cost else lanes.penalty[lane]
        figures[REWARD, lane] = utility - penalty * figures[COST, lane]
        lanes.rounds[lane] += 1
        lanes.lifetime[lane] += 1
        lanes.progress[lane, 0] = lanes.rounds[lane] / setup.horizon
        if lanes.rounds[lane] == setup.horizon:
            lanes.live[lane] = False
            ended += 1
    return ended


@kernel
def close_round(setup: Setup, nature: Nature, lanes: Lanes, seen: Seen) -> int:
    """Returns how many lanes reached the horizon in this round. They are no longer live."""
    return close_lanes(setup, nature, lanes, seen, 0, len(lanes.live))
