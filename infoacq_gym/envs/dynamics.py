"""The round. Every environment and the benchmark play it through these kernels.

`commit` sets a lane's mechanism, `play_round` plays it once, and `write_figures` fills in what
Python reads. A loop may play many rounds between the first and the last. Where a kernel has both,
`k` is a lane's index and `lane` its record.
"""

from typing import NamedTuple

import numpy as np

from infoacq_gym._support.jit import kernel
from infoacq_gym._support.streams import advanced, pick, uniform
from infoacq_gym._support.types import Array, Floats
from infoacq_gym.model.deviations import Operator
from infoacq_gym.model.equilibrium import Equilibrium
from infoacq_gym.model.feedback import ACTION, CLASS, HIDDEN, THETA, Seen, count_roles
from infoacq_gym.model.gains import violation_of
from infoacq_gym.model.projection import overwrite, project_rows

from .accounts import keep_accounts, write_accounts
from .lanes import COST, REWARD, Setup
from .nature import Nature, draw_state_and_class
from .senders.best_response import Liar, choose_lies, tell_lies
from .senders.learning import Crowd, send_and_learn

STRICT_TOLERANCE = 1e-6  # a mechanism in float32 sums to 1 this closely
REVEALING = np.uint64(0xD1B54A32D192ED03)  # turns nature's stream into one for what is revealed


class World(NamedTuple):
    """All that a round reads and writes. Senders who are None are compiled away."""

    setup: Setup
    operator: Operator  # whose cells are those of nature's coefficients
    nature: Nature
    lanes: Array  # a record of `LANE` a lane
    actions: Floats  # [lane, class * action]: as submitted, and then projected
    played: Floats  # [lane, class * action]: the mechanisms
    seen: Seen
    figures: Floats  # [FIGURE_NAMES, lane]
    progress: Array  # float32 [lane, 1]
    gains: Floats  # [held, report], scratch
    liar: Liar | None
    equilibrium: Equilibrium | None
    crowd: Crowd | None


@kernel
def is_valid(world: World, actions: Floats) -> bool:
    """Whether flat actions are finite and, if they must be, mechanisms already."""
    valid, n_actions = True, world.nature.utilities.shape[3]
    for cell in range(len(actions)):
        valid &= abs(actions[cell]) < np.inf
    if world.setup.strict:
        for first in range(0, len(actions), n_actions):
            total = 0.0
            for value in actions[first : first + n_actions]:
                total += value
                valid &= value >= -1e-9
            valid &= abs(total - 1.0) <= STRICT_TOLERANCE
    return valid


@kernel
def submit(world: World, k: int, action: Floats) -> bool:
    """Put the projection of a flat action into `actions[k]`. False if the action is not valid."""
    if not is_valid(world, action):
        return False
    overwrite(world.actions[k], action)
    project_rows(world.actions[k], world.nature.utilities.shape[3])
    return True


@kernel
def commit(world: World, k: int, mechanism: Floats) -> None:
    """Make it the mechanism of lane `k`, and score it if it is new."""
    nature, lane, played = world.nature, world.lanes[k], world.played[k]
    if overwrite(played, mechanism) or not lane.scored:
        values, optimum, regret = nature.receiver_values[lane.game], nature.optimum[lane.game], 0.0
        for cell in range(len(played)):
            regret += values[cell] * (optimum[cell] - played[cell])
        coefficients = nature.coefficients[lane.game]
        lane.regret = regret
        lane.violation = violation_of(world.operator, coefficients, played, world.gains)
        shortfall = choose_lies(world.liar, world.equilibrium, nature, lane, k, played)
        lane.strategic_regret = regret + shortfall
        lane.scored = True


@kernel
def play_round(world: World, k: int, watched: bool) -> None:
    """One round in lane `k`, under its mechanism. If not `watched`, only a tally will read it."""
    lane = world.lanes[k]
    profile = draw_state_and_class(world.nature, lane)
    profile = tell_lies(world.liar, lane, k, profile)
    profile = send_and_learn(world.crowd, world.nature, lane, k, world.played[k], profile)
    act_on_reports(world, k, profile, watched)


@kernel
def act_on_reports(world: World, k: int, profile: int, watched: bool) -> None:
    """Draw the receiver's action at the reported class, show the feedback, and end the round."""
    lane, utilities, seen = world.lanes[k], world.nature.utilities, world.seen
    state, n_actions, full = lane.state, utilities.shape[3], world.setup.full_feedback
    stream = lane.stream = advanced(lane.stream, 1)
    if watched or not full:  # a tally of full feedback leaves the action out
        row = world.played[k, profile * n_actions : (profile + 1) * n_actions]
        action = seen.draws[ACTION, k] = pick(row, uniform(stream))
        if not full:
            for player in range(1 + count_roles(seen.several_roles)):
                seen.utilities[k, player] = utilities[lane.game, player, state, action]
    seen.draws[CLASS, k], seen.draws[THETA, k] = profile, state if full else 0
    rate = world.setup.reveal_rate
    if rate < 1 and uniform(stream ^ REVEALING) >= rate:
        seen.draws[THETA, k] = HIDDEN
        if not full:
            for player in range(1 + count_roles(seen.several_roles)):
                seen.utilities[k, player] = HIDDEN
    keep_accounts(lane)


@kernel
def write_figures(world: World, k: int) -> None:
    """After a round of lane `k`: its sums, its reward, its progress, and whether it goes on."""
    lane, setup, figures = world.lanes[k], world.setup, world.figures[:, k]
    write_accounts(lane, figures)
    utility = world.nature.utilities[lane.game, 0, lane.state, world.seen.draws[ACTION, k]]
    utility = 0.0 if world.seen.draws[THETA, k] == HIDDEN else utility
    penalty = 0.0 if setup.estimated_cost else lane.penalty
    figures[REWARD] = utility - penalty * figures[COST]
    world.progress[k, 0] = lane.rounds / setup.horizon
    lane.live = lane.rounds < setup.horizon
