"""Mechanisms for people to read."""

import numpy as np

from infoacq_gym._support.types import Floats, Ints
from infoacq_gym.model.game import Game


def likeliest_classes(game: Game, most: int = 40) -> Ints:
    """The classes that a table of limited length shows, in their usual order."""
    return np.sort(np.argsort(-game.joint.sum(axis=0), kind="stable")[:most])


def decision(game: Game, row: Floats) -> str:
    """One row of a mechanism in words."""
    played = np.flatnonzero(row > 5e-7)
    if len(played) == 1:
        return game.actions[int(played[0])]
    return ", ".join(f"{game.actions[a]} {100 * row[a]:.4g}%" for a in played)
