"""Games whose tables are drawn at random."""

from collections.abc import Iterable, Iterator

import numpy as np

from infoacq_gym._support.checks import InputError, number, whole
from infoacq_gym._support.types import Floats
from infoacq_gym.model.classes import check_size, class_probabilities, list_classes
from infoacq_gym.model.gains import class_values
from infoacq_gym.model.game import Game
from infoacq_gym.solver.offline import solve

Rng = np.random.Generator
Seed = int | Rng
PRICE_OF_IC = 0.01  # in a conflicted game, IC costs the receiver more than this
WORTH_OF_REPORTS = 0.02  # and her optimum beats ignoring the reports by more than this
MOST_DRAWS = 100_000
MOST_SOLVED = 2_000


def generator_of(seed: Seed) -> Rng:
    if isinstance(seed, Rng):
        return seed
    return np.random.default_rng(whole("seed", seed, least=0))


def _sizes(n_senders: int, n_states: int, n_signals: int, n_actions: int) -> tuple[int, ...]:
    sizes = (
        whole("n_senders", n_senders),
        whole("n_states", n_states),
        whole("n_signals", n_signals, most=10_000),
        whole("n_actions", n_actions),
    )
    check_size(*sizes)
    return sizes


def random_game(
    seed: Seed = 0,
    *,
    n_senders: int = 3,
    n_states: int = 3,
    n_signals: int = 2,
    n_actions: int = 2,
    alignment: float = 0.0,
) -> Game:
    """A game whose distributions and utilities are drawn uniformly.

    Args:
        seed: A whole number or a NumPy generator. So this function can also be an environment's
            `game`, which draws a new game at each reset.
        n_senders, n_states, n_signals, n_actions: The sizes.
        alignment: The weight of the receiver's utility in the senders', from 0 to 1.

    Example:
        >>> random_game(7, n_senders=4, n_signals=3).n_classes
        15
    """
    n_senders, n_states, n_signals, n_actions = _sizes(n_senders, n_states, n_signals, n_actions)
    alignment, seed = number("alignment", alignment, 0, 1), generator_of(seed)
    receiver, own = seed.random((2, n_states, n_actions))
    return Game(
        n_senders,
        prior=seed.dirichlet(np.ones(n_states)),
        signaling=seed.dirichlet(np.ones(n_signals), n_states),
        receiver_utility=receiver,
        sender_utility=alignment * receiver + (1 - alignment) * own,
    )


def conflicted_game(
    seed: Seed = 0, *, n_senders: int = 3, n_states: int = 3, n_signals: int = 2, n_actions: int = 3
) -> Game:
    """A uniformly drawn game in which both the reports and the incentives matter.

    IC costs the receiver over 0.01 a round, and her optimum still beats every mechanism that
    ignores the reports by over 0.02. A size at which no such game is found is refused.

    Args:
        seed: A whole number or a NumPy generator. So this function can also be an environment's
            `game`, which draws a new game at each reset.
        n_senders, n_states, n_signals, n_actions: The sizes.

    Example:
        >>> from infoacq_gym import solve
        >>> game = conflicted_game(7)
        >>> solve(game, epsilon=1).value - solve(game).value > 0.01
        True
    """
    sizes = _sizes(n_senders, n_states, n_signals, n_actions)
    what = "{:,} senders, {:,} states, {:,} signals and {:,} actions".format(*sizes)
    # One sender with two signals and two actions is either followed or ignored.
    if min(sizes[1:]) == 1 or (sizes[0], *sizes[2:]) == (1, 2, 2):
        raise InputError(f"No game of {what} is conflicted. Give more of them.")
    return first_conflicted(_promising(generator_of(seed), *sizes), what)


def _worth(values: Floats) -> tuple[Floats, Floats]:
    """From [..., class, action]: the receiver's best value without IC, and without the reports."""
    return values.max(axis=-1).sum(axis=-1), values.sum(axis=-2).max(axis=-1)


def _promising(rng: Rng, *sizes: int) -> Iterator[Game]:
    """Uniform games, less those in which the reports are worth too little even without IC."""
    n_senders, n_states, n_signals, n_actions = sizes
    classes = list_classes(n_senders, n_signals)
    entries = len(classes) * max(n_states, n_actions)
    batch = min(max(100_000 // entries, 1), 64)
    for _ in range(max(min(MOST_DRAWS, 50_000_000 // entries), 200) // batch):
        priors = rng.dirichlet(np.ones(n_states), batch)
        schemes = rng.dirichlet(np.ones(n_signals), (batch, n_states))
        receivers, senders = rng.random((2, batch, n_states, n_actions))
        joints = priors[:, :, None] * class_probabilities(classes, schemes)
        free, blind = _worth(np.einsum("gtc,gta->gca", joints, receivers))
        for g in np.flatnonzero(free - blind > PRICE_OF_IC + WORTH_OF_REPORTS):
            yield Game(n_senders, priors[g], schemes[g], receivers[g], senders[g])


def first_conflicted(games: Iterable[Game], what: str) -> Game:
    """The first game that is conflicted. It gives up after a few seconds' worth of LPs."""
    solved = 0
    for game in games:
        free, blind = _worth(class_values(game.joint, game.receiver_utility))
        if free - blind > PRICE_OF_IC + WORTH_OF_REPORTS:
            if blind + WORTH_OF_REPORTS < solve(game).value < free - PRICE_OF_IC:
                return game
            solved += 1 + game.n_classes * game.n_actions * game.n_signals**2 // 10_000
            if solved > MOST_SOLVED:
                break
    raise InputError(
        f"No conflicted game of {what} turned up, so there are few or none. IC costs little with "
        "many senders, and reports are worth little with many states. Give other sizes."
    )
