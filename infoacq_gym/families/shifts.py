"""Games that change during a run."""

from collections.abc import Iterable, Sequence

import numpy as np

from infoacq_gym._support.checks import InputError
from infoacq_gym.model.game import Game
from infoacq_gym.model.loading import GameLike, load_game

DRAWN_SHARE = 0.3


def shifting(
    games: Iterable[GameLike], starts: Sequence[float] | None = None, *, name: str | None = None
) -> Game:
    """A game that is each of `games` in turn. The receiver is not told when it changes.

    Args:
        games: The phases. They may differ in the prior and the signaling scheme, or in `joint`.
        starts: The share of the horizon at which each begins, from 0. By default they last
            equally long.
        name: What results call the game.

    Example:
        >>> from infoacq_gym.families import jury
        >>> game = shifting([jury(accuracy=0.8), jury(accuracy=0.6)], starts=[0, 0.25])
        >>> game.starts, game.phases[1].signaling[0].tolist()
        ((0.0, 0.25), [0.6, 0.4])
    """
    if isinstance(games, str | dict) or not isinstance(games, Iterable):
        raise InputError(f"Give a list of games, one a phase, not {games!r:.60}.")
    return load_game({"phases": list(map(load_game, games)), "starts": starts, "name": name})


def perturbed(game: Game, rng: np.random.Generator) -> Game:
    """With a random prior and signaling scheme mixed into its own."""
    drawn = {
        "prior": rng.dirichlet(np.ones(game.n_states)),
        "signaling": rng.dirichlet(np.ones(game.n_signals), game.n_states),
    }
    kept = 1 - DRAWN_SHARE
    return game.replace(**{k: kept * getattr(game, k) + DRAWN_SHARE * drawn[k] for k in drawn})
