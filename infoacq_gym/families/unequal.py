"""Drawn games whose senders differ."""

from infoacq_gym._support.checks import InputError
from infoacq_gym.model.game import Game

from .classic import jury
from .drawn import Rng, random_game


def _with_roles(games: list[Game], sizes: list[int]) -> Game:
    """The first game, with a role for the senders of each."""
    if min(sizes) < 1 or len(sizes) < 2:
        raise InputError("Senders who differ are at least two. Give a larger n_senders.")
    roles = [
        {"n_senders": size, "signaling": game.signaling, "sender_utility": game.sender_utility}
        for game, size in zip(games, sizes, strict=True)
    ]
    return games[0].replace(roles=roles)


def mixed_jury(rng: Rng, n_senders: int) -> Game:
    """Two camps of jurors, of which one is quicker to convict than the judge, and one slower."""
    shared = {"prior_guilty": rng.uniform(0.3, 0.7), "receiver_threshold": rng.uniform(0.4, 0.6)}
    camps = [
        jury(1, accuracy=rng.uniform(0.6, 0.85), sender_threshold=rng.uniform(*ends), **shared)
        for ends in ((0.02, 0.4), (0.6, 0.98))
    ]
    return _with_roles(camps, [n_senders // 2, n_senders - n_senders // 2])


def expert_and_crowd(rng: Rng, n_senders: int) -> Game:
    """Uniform tables, but the signals of all senders except the first are half noise."""
    expert, crowd = (random_game(rng, n_senders=1, n_actions=3) for _ in range(2))
    crowd = crowd.replace(signaling=crowd.roles[0].signaling / 2 + 1 / 4)
    return _with_roles([expert, crowd], [1, n_senders - 1])


def panel(rng: Rng, n_senders: int) -> Game:
    """Each sender is a role, with uniform tables of its own."""
    raters = [random_game(rng, n_senders=1, n_actions=3) for _ in range(n_senders)]
    return _with_roles(raters, [1] * n_senders)
