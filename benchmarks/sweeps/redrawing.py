"""New games in the place of a generated suite's, which no agent can have memorised."""

import zlib
from collections.abc import Mapping

import numpy as np

from infoacq_gym._support.checks import InputError
from infoacq_gym.families.groups import GROUPS, group_game
from infoacq_gym.model.game import Game


def redrawn(games: Mapping[str, Game], groups: Mapping[str, str], draw: int) -> dict[str, Game]:
    """By its name in the suite, a game of the same group and size, named after the draw."""
    found = {}
    for name, game in games.items():
        if (group := groups.get(name)) not in GROUPS or not name.startswith(f"{group}-"):
            raise InputError(
                f"{name} is no game of a generated suite, so it cannot be drawn anew. Give "
                "--suite generated-v2, or leave --redraw out."
            )
        seed = np.random.SeedSequence(draw, spawn_key=(zlib.crc32(name.encode()),))
        new = group_game(str(group), np.random.default_rng(seed), n_senders=game.n_senders)
        found[name] = new.replace(name=f"{name}-draw-{draw}")
    return found
