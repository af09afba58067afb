"""What a mechanism is worth once the senders have responded to it."""

from typing import Any

import numpy as np

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.jit import call
from infoacq_gym._support.types import Floats
from infoacq_gym.model.equilibrium import (
    LIE_TOLERANCE,
    check_one_utility,
    equilibrium_for,
    respond,
    shortfall_of,
)
from infoacq_gym.model.gains import class_values
from infoacq_gym.model.game import Game

Strategies = tuple[tuple[int, ...], ...]


def after_responses(game: Game, mechanism: Floats, most: int = 2**62) -> tuple[float, Strategies]:
    """The receiver's value and the reports [sender, signal], after at most so many switches."""
    check_one_utility(game)
    own, flat = equilibrium_for(game, 1, LIE_TOLERANCE), np.array(mechanism).ravel()
    receiver, sender = (
        class_values(game.joint, utility).ravel()
        for utility in (game.receiver_utility, game.sender_utilities[0])
    )
    shortfall = 0.0
    if call(respond, own, 0, sender, flat, most):
        shortfall = call(shortfall_of, own, 0, receiver, flat)
    return float(receiver @ flat - shortfall), tuple(map(tuple, own.reports.tolist()))


def equilibrium_fields(game: Game, mechanism: Floats) -> dict[str, Any]:
    """Those of an `Audit` or a `Solution`."""
    try:
        value, strategies = after_responses(game, mechanism)
    except InputError as error:
        return {"equilibrium_obstacle": str(error).partition(". ")[0] + "."}
    return {"equilibrium_value": value, "equilibrium_strategies": strategies}
