"""The true game as tables, and nature's move in a round."""

from typing import NamedTuple

import numpy as np

from infoacq_gym._support.jit import kernel
from infoacq_gym._support.streams import advanced, uniform
from infoacq_gym._support.types import Array, Floats, Record
from infoacq_gym.model.deviations import Deviations, Operator
from infoacq_gym.model.gains import class_values, coefficients_of, role_values, without_last_action
from infoacq_gym.model.game import Game
from infoacq_gym.solver.offline import optimum


class Nature(NamedTuple):
    """The true game, as tables. The first axis has one entry for all lanes, or one a lane."""

    cdf: Floats  # [game, state, class]: the running sum over all pairs
    guide: Array  # uint32 [game, slice of 0 to 1, state or class]: the first pair that it can draw
    receiver_values: Floats  # [game, class * action]
    sender_values: Floats  # [game, role * class * action]
    optimum: Floats  # [game, class * action]
    coefficients: Floats  # [game, type, term]: of the senders' gains, `without_last_action`
    utilities: Floats  # [game, player, state, action]: the receiver's, and then each role's


def tabulate(game: Game, deviations: Deviations, operator: Operator) -> Nature:
    """One game's tables, without the first axis."""
    sums, n_actions = np.cumsum(game.joint), game.n_actions
    cdf = (sums / sums[-1]).reshape(game.joint.shape)
    sender_values = role_values(game.joint, game.sender_utilities)
    coefficients = coefficients_of(operator, sender_values)
    coefficients -= np.repeat(coefficients[:, n_actions - 1 :: n_actions], n_actions, axis=1)
    return Nature(
        cdf=cdf,
        guide=_guide_to(cdf),
        receiver_values=class_values(game.joint, game.receiver_utility).ravel(),
        sender_values=sender_values.ravel(),
        optimum=optimum(game, deviations).mechanism.ravel(),
        coefficients=without_last_action(coefficients, n_actions),
        utilities=np.array([game.receiver_utility, *game.sender_utilities]),
    )


def _guide_to(cdf: Floats) -> Array:
    """A game's `Nature.guide`. The slices are a power of two, so their ends are exact."""
    slices = 1 << min(16 * cdf.size, max(cdf.size // 4, 2048)).bit_length()
    first = np.searchsorted(cdf.ravel(), np.arange(slices) / slices, side="right")
    return np.column_stack(np.divmod(first, cdf.shape[1])).astype(np.uint32)


@kernel
def draw_state_and_class(nature: Nature, lane: Record) -> int:
    """The first pair at which `cdf` exceeds a uniform draw. The state stays in the lane."""
    stream = lane.stream = advanced(lane.stream, 1)
    draw, cdf = uniform(stream), nature.cdf[lane.game]
    start = nature.guide[lane.game, np.uint32(draw * nature.guide.shape[1])]
    state, c = int(start[0]), int(start[1])
    while cdf[state, c] <= draw:
        state, c = (state, c + 1) if c + 1 < cdf.shape[1] else (state + 1, 0)
    lane.state = state
    return c
