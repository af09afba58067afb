"""Mechanisms for people to read."""

import numpy as np

from infoacq_gym._support.types import Floats, Ints
from infoacq_gym.model.game import Game

NEVER_SEEN = "never seen"


def likeliest_classes(game: Game, most: int = 40) -> Ints:
    """The classes that a table of limited length shows, in their usual order."""
    return np.sort(np.argsort(-game.joint.sum(axis=0), kind="stable")[:most])


def decision(game: Game, row: Floats) -> str:
    """One row of a mechanism in words."""
    played = np.flatnonzero(row > 5e-7)
    if len(played) == 1:
        return game.actions[int(played[0])]
    return ", ".join(f"{game.actions[a]} {100 * row[a]:.4g}%" for a in played)


def lie_in_words(game: Game, reports: tuple[int, ...], together: bool, gains: Floats) -> str:
    """A deviation. Of a coalition's, it spells out the three swaps that gain most."""
    swaps = [(held, report) for held, report in enumerate(reports) if report != held]
    if not together:
        names = [f'"{signal}"' for signal in game.signals]
        parts = [f"report {names[report]} on seeing {names[held]}" for held, report in swaps]
        return ", and ".join(parts) or "tell the truth"

    def counted(c: int) -> str:
        counts = zip(game.classes[c], game.signals, strict=True)
        return " and ".join(f'{count} "{signal}"' for count, signal in counts if count)

    swaps.sort(key=lambda swap: -gains[swap])
    parts = [f"report {counted(report)} on seeing {counted(held)}" for held, report in swaps[:3]]
    parts += [f"lie at {len(swaps) - 3} more classes"] * (len(swaps) > 3)
    return "; ".join(parts) or "tell the truth"
