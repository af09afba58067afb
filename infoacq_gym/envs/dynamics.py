"""One round in a batch of lanes. Every environment and the benchmark play it through here.

`open_round` commits to the mechanisms and draws nature's move. Senders may then change the
reported class. `close_round` draws the receiver's action and keeps the accounts.
"""

import numpy as np

from infoacq_gym._support.jit import helper, kernel
from infoacq_gym._support.loops import count_above, unsigned_range
from infoacq_gym._support.projection import project_pairs, project_rows
from infoacq_gym._support.streams import pick, skip, uniform
from infoacq_gym._support.types import Array, Floats
from infoacq_gym.model.deviations import Operator
from infoacq_gym.model.feedback import ACTION, CLASS, THETA, Seen

from .accounts import Sheet, keep_accounts, score_lanes, score_lanes_in_packs
from .lanes import COST, REWARD, Lanes, Nature, Setup, game_of

_LARGEST = float(np.finfo(np.float64).max)
STRICT_TOLERANCE = 1e-6  # a mechanism in float32 sums to 1 this closely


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


def guide_to(cdf: Floats) -> Array:
    """A game's `Nature.guide`. The slices are a power of two, so their ends are exact."""
    slices = 1 << min(16 * cdf.size, max(cdf.size // 4, 2048)).bit_length()
    first = np.searchsorted(cdf.ravel(), np.arange(slices) / slices, side="right")
    return np.column_stack(np.divmod(first, cdf.shape[1])).astype(np.uint32)


@helper
def draw_round(nature: Nature, lanes: Lanes, seen: Seen, lane: int) -> None:
    """Draw a lane's state and class: the first pair at which `cdf` exceeds a uniform draw."""
    game, draw = game_of(nature, lane), uniform(lanes.streams, lane)
    cdf, start = nature.cdf[game], nature.guide[game, np.uint64(int(draw * nature.guide.shape[1]))]
    state, c = int(start[0]), int(start[1])
    while cdf[np.uint64(state), np.uint64(c)] <= draw:
        state, c = (state, c + 1) if c + 1 < cdf.shape[1] else (state + 1, 0)
    lanes.state[lane], seen.draws[CLASS, lane] = state, c


@helper
def commit_and_draw(nature: Nature, lanes: Lanes, seen: Seen) -> None:
    """In the live lanes, project the action, note whether it needs a score, and draw."""
    n_lanes, n_actions, n_live = len(lanes.live), nature.utilities.shape[3], 0
    for live in lanes.live:
        n_live += live
    together = n_live == n_lanes and n_actions == 2  # one long loop beats a short one a lane
    changed = together and project_pairs(lanes.actions, lanes.played)
    for lane in unsigned_range(0, n_lanes):
        lanes.changed[lane] = False
        if lanes.live[lane]:
            if not together:
                changed = project_rows(lanes.actions[lane], lanes.played[lane], n_actions)
            lanes.changed[lane], lanes.scored[lane] = changed | (not lanes.scored[lane]), True
            draw_round(nature, lanes, seen, lane)


@helper
def _first_illegal(setup: Setup, nature: Nature, lanes: Lanes) -> int:
    n_actions = nature.utilities.shape[3]
    if setup.strict or count_above(lanes.actions, _LARGEST):  # spares most rounds a check of each
        for lane in range(len(lanes.live)):
            if lanes.live[lane] and not _is_legal(lanes.actions[lane], n_actions, setup.strict):
                return lane
    return -1


@kernel
def open_round(setup: Setup, operator: Operator, nature: Nature, lanes: Lanes, seen: Seen) -> int:
    """Returns -1, or else the first lane with an illegal action, and then changes nothing."""
    illegal = _first_illegal(setup, nature, lanes)
    if illegal < 0:
        commit_and_draw(nature, lanes, seen)
        score_lanes(operator, nature, lanes)
    return illegal


@kernel
def open_wide_round(
    setup: Setup, operator: Operator, nature: Nature, lanes: Lanes, seen: Seen, sheet: Sheet
) -> int:
    """`open_round` for many lanes of one game."""
    illegal = _first_illegal(setup, nature, lanes)
    if illegal < 0:
        commit_and_draw(nature, lanes, seen)
        score_lanes_in_packs(operator, nature, lanes, sheet)
    return illegal


@helper
def _act(setup: Setup, nature: Nature, lanes: Lanes, seen: Seen, lane: int) -> float:
    """Draw the receiver's action, and show the feedback. Returns her utility."""
    game, n_actions = game_of(nature, lane), nature.utilities.shape[3]
    state, cell = np.uint64(lanes.state[lane]), seen.draws[CLASS, lane] * n_actions
    row = lanes.played[lane, cell : cell + n_actions]
    action = np.uint64(pick(row, uniform(lanes.streams, lane)))
    seen.draws[ACTION, lane] = action
    if setup.full_feedback:
        seen.draws[THETA, lane] = state
    else:
        for party in range(2):
            seen.utilities[lane, party] = nature.utilities[game, party, state, action]
    return float(nature.utilities[game, 0, state, action])


@helper
def act_unwatched(setup: Setup, nature: Nature, lanes: Lanes, seen: Seen, lane: int) -> None:
    """Draw and show as much of a round as a tally reads."""
    if setup.full_feedback:  # whose tally leaves the action out
        seen.draws[THETA, lane] = lanes.state[lane]
        skip(lanes.streams, lane, 1)
    else:
        _act(setup, nature, lanes, seen, lane)


@helper
def close_lanes(
    setup: Setup, nature: Nature, lanes: Lanes, seen: Seen, first: int, end: int
) -> int:
    """`close_round` for the lanes from `first` to before `end`."""
    keep_accounts(setup, lanes, first, end)
    figures, ended = lanes.figures, 0
    for lane in unsigned_range(first, end):
        if not lanes.live[lane]:
            continue
        utility = _act(setup, nature, lanes, seen, lane)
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
