"""The groups of the generated suites, each with a builder for further games like them."""

from collections.abc import Callable
from functools import partial

import numpy as np

from infoacq_gym._support.checks import InputError, choice, whole
from infoacq_gym.model.classes import class_probabilities
from infoacq_gym.model.game import Game, signaling_of

from .classic import impossibility, jury, lower_bound
from .drawn import Rng, Seed, conflicted_game, first_conflicted, generator_of, random_game
from .shifts import perturbed, shifting
from .unequal import expert_and_crowd, mixed_jury, panel


def _jury(rng: Rng, n_senders: int) -> Game:
    return jury(
        n_senders,
        accuracy=rng.uniform(0.6, 0.8),
        prior_guilty=rng.uniform(0.3, 0.7),
        receiver_threshold=rng.uniform(0.4, 0.6),
        sender_threshold=rng.uniform(0.02, 0.98),
    )


def _weak(rng: Rng, n_senders: int) -> Game:
    """Signals that are two-thirds noise."""
    game = random_game(rng, n_senders=n_senders, n_states=2, n_signals=2, n_actions=3)
    return game.replace(signaling=signaling_of(game) / 3 + 1 / 3)


def _rare(rng: Rng, n_senders: int) -> Game:
    """A third signal that is seldom seen, and mostly in the first state."""
    game = random_game(rng, n_senders=n_senders, n_states=3, n_signals=2, n_actions=3)
    rare = rng.uniform(0.01, 0.04) * np.array([[1], [0.05], [0.05]])
    return game.replace(signaling=np.hstack([game.signaling * (1 - rare), rare]), signals=None)


def _correlated(rng: Rng, n_senders: int) -> Game:
    """In a share of the rounds, all senders' signals follow another scheme."""
    game = random_game(rng, n_senders=n_senders, n_states=3, n_signals=2, n_actions=3)
    other = game.prior[:, None] * class_probabilities(game.classes, rng.dirichlet([1, 1], 3))
    share = rng.uniform(0.2, 0.5)
    return game.replace(prior=None, signaling=None, joint=(1 - share) * game.joint + share * other)


def _pair(family: Callable[[str, float], Game], rng: Rng, n_senders: int) -> Game:
    if n_senders != 1:
        raise InputError("The paper's hard pairs have one sender. Leave n_senders out.")
    return family("xy"[rng.integers(2)], float(np.exp(rng.uniform(np.log(0.005), np.log(0.2)))))


def _conflicted(sizes: tuple[int, int, int], rng: Rng, n_senders: int) -> Game:
    n_states, n_signals, n_actions = sizes
    return conflicted_game(
        rng, n_senders=n_senders, n_states=n_states, n_signals=n_signals, n_actions=n_actions
    )


def _filtered(draw: Callable[[Rng, int], Game], rng: Rng, n_senders: int) -> Game:
    return first_conflicted((draw(rng, n_senders) for _ in range(20_000)), f"{n_senders} senders")


def _shifting(rng: Rng, n_senders: int) -> Game:
    """Five phases around one game, in each of which incentives matter. They last unequally long."""
    game = _conflicted((3, 3, 3), rng, n_senders)
    phases = [_filtered(lambda rng, _: perturbed(game, rng), rng, n_senders) for _ in range(5)]
    starts = np.arange(1, 5) / 5 + rng.uniform(-0.05, 0.05, 4)
    return shifting(phases, [0, *starts.round(2).tolist()])


GROUPS: dict[str, tuple[Callable[[Rng, int], Game], int]] = {
    "conflicted-small": (partial(_conflicted, (3, 2, 3)), 2),
    "conflicted-medium": (partial(_conflicted, (3, 3, 3)), 3),
    "conflicted-large": (partial(_conflicted, (4, 3, 4)), 6),
    "juries": (partial(_filtered, _jury), 5),
    "weak-signals": (partial(_filtered, _weak), 8),
    "rare-signals": (partial(_filtered, _rare), 3),
    "correlated": (partial(_filtered, _correlated), 4),
    "knife-edges": (partial(_pair, impossibility), 1),
    "near-twins": (partial(_pair, lower_bound), 1),
    "mixed-juries": (partial(_filtered, mixed_jury), 5),
    "experts-and-crowds": (partial(_filtered, expert_and_crowd), 5),
    "panels": (partial(_filtered, panel), 3),
    "rare-feedback": (partial(_conflicted, (3, 3, 3)), 3),
    "shifts": (_shifting, 3),
    "rare-feedback-and-shifts": (_shifting, 3),
}


def group_game(group: str, seed: Seed, *, n_senders: int | None = None) -> Game:
    """A game like those of one group of a generated suite.

    A group's games have one size, so `functools.partial(group_game, group)` can be an
    environment's `game`, which draws a new one at each reset.

    Args:
        group: Its name, as `infoacq games --suite NAME` lists it.
        seed: A whole number or a NumPy generator. The suites use numbers below 100.
        n_senders: Another number of senders than the group's own.

    Example:
        >>> group_game("juries", 100, n_senders=5).n_classes
        6
    """
    build, usual = GROUPS[choice("group", group, GROUPS)]
    return build(generator_of(seed), usual if n_senders is None else whole("n_senders", n_senders))
