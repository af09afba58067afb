"""Mechanisms for people to read."""

from collections import Counter

import numpy as np

from infoacq_gym._support.checks import counted
from infoacq_gym._support.types import Floats, Ints
from infoacq_gym.model.game import Game, names_roles

NEVER_SEEN = "never seen"


def likeliest_classes(game: Game, most: int = 40) -> Ints:
    """The classes that a table of limited length shows, in their usual order."""
    return np.sort(np.argsort(-game.joint.sum(axis=0), kind="stable")[:most])


def class_titles(game: Game) -> list[str]:
    """The columns in which a table shows a class. A role of one sender needs only one."""
    if not names_roles(game):
        return list(game.signals)
    return [
        f"{role.name}{signal}"
        for role in game.roles
        for signal in ([""] if role.n_senders == 1 else (f": {name}" for name in game.signals))
    ]


def by_roles(game: Game) -> list[str]:
    """For each role, the words that say whose reports are meant."""
    return [f" by {role.name}" if names_roles(game) else "" for role in game.roles]


def class_cells(game: Game, c: int) -> list[str]:
    """A class under those titles: counts, or the signal that a role's only sender reports."""
    cells = []
    for role, counts in zip(game.roles, game.classes[c].reshape(game.n_roles, -1), strict=True):
        alone = role.n_senders == 1 and names_roles(game)
        cells += [game.signals[int(counts.argmax())]] if alone else list(map(str, counts))
    return cells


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

    def spelt(c: int) -> str:
        names = (f'"{signal}"{by}' for by in by_roles(game) for signal in game.signals)
        counts = zip(game.classes[c], names, strict=True)
        return " and ".join(f"{count} {name}" for count, name in counts if count)

    swaps.sort(key=lambda swap: -gains[swap])
    parts = [f"report {spelt(report)} on seeing {spelt(held)}" for held, report in swaps[:3]]
    if len(swaps) > 3:
        parts.append(f"lie at {len(swaps) - 3} more {'classes' if len(swaps) > 4 else 'class'}")
    return "; ".join(parts) or "tell the truth"


def strategies_in_words(game: Game, strategies: tuple[tuple[int, ...], ...]) -> list[str]:
    """A line for each set of senders who have one role and report alike."""
    roles, lines = [role.name for role in game.roles for _ in range(role.n_senders)], []
    for (role, reports), count in Counter(zip(roles, strategies, strict=True)).items():
        who = counted(count, "sender(s)")
        if role is not None:
            who = f'"{role}"' if roles.count(role) == 1 else f'{who} of the role "{role}"'
        what = lie_in_words(game, reports, False, np.zeros(0))
        if len(set(reports)) == 1 < len(reports):
            what = f'always report "{game.signals[reports[0]]}"'
        lines.append(f"{who} will {what}")
    return lines
