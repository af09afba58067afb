"""What a receiver may know before the first round."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from infoacq_gym._support.checks import InputError, are_distributions, number, numbers
from infoacq_gym._support.types import Floats, Ints

from .classes import class_probabilities, list_classes
from .deviations import Deviations, read_deviations
from .game import Game

FEEDBACKS = ("full", "bandit")


@dataclass(frozen=True, eq=False)
class Problem:
    """All that an agent is told. It holds neither the prior nor the signaling scheme.

    Attributes:
        n_senders: How many there are, over all roles.
        n_states: The number of states.
        n_signals: The number of signals.
        n_actions: The number of the receiver's actions.
        n_classes: The number of classes of reports.
        classes: [class, role * signal], how many senders of each role report each signal.
        deviations: The name of the deviation set, or its maps as tuples of indices.
        horizon: The number of rounds.
        feedback: "full" or "bandit".
        receiver_utility: [state, action] under full feedback, and otherwise None.
        sender_utility: The same for the senders. It is also None if the roles differ in it.
        reveal_rate: The chance that a round shows its state, or its utilities.

    Example:
        >>> import gymnasium as gym
        >>> problem = gym.make("InfoAcqBandit-v0", game="jury-3").unwrapped.problem
        >>> problem.classes.tolist(), problem.receiver_utility
        ([[3, 0], [2, 1], [1, 2], [0, 3]], None)
    """

    n_senders: int
    n_states: int
    n_signals: int
    n_actions: int
    n_classes: int
    classes: Ints = field(repr=False)
    deviations: Deviations
    horizon: int
    feedback: str
    receiver_utility: Floats | None = field(repr=False)
    sender_utility: Floats | None = field(repr=False)
    _role_sizes: tuple[int, ...] = field(default=(), repr=False)  # if there are several roles
    _sender_utilities: Floats | None = field(default=None, repr=False)
    reveal_rate: float = 1.0

    @property
    def role_sizes(self) -> tuple[int, ...]:
        """How many senders each role has."""
        return self._role_sizes or (self.n_senders,)

    @property
    def n_roles(self) -> int:
        """How many roles there are. A game that names none has one."""
        return len(self.role_sizes)

    @property
    def sender_utilities(self) -> Floats | None:
        """[role, state, action] under full feedback, else None."""
        if self.sender_utility is None:
            return self._sender_utilities
        return np.array([self.sender_utility] * self.n_roles, dtype=np.float64)

    def class_probabilities(self, signaling: Any) -> Floats:
        """[..., class]: the law of the class, if senders draw from `signaling` independently.

        Args:
            signaling: [..., role * signal], the roles' distributions side by side.
        """
        rows = numbers("signaling", signaling)
        fits = rows.shape[-1:] == (self.n_roles * self.n_signals,)
        if not (fits and are_distributions(rows.reshape(-1, self.n_signals))):
            each = (
                f" for each of the {self.n_roles} roles, side by side" if self.n_roles > 1 else ""
            )
            raise InputError(
                f"signaling must have rows of {self.n_signals} probabilities that sum to 1{each}, "
                f"not {signaling!r:.80}."
            )
        return class_probabilities(self.classes, rows)


def sizes_of(source: Game | Problem) -> dict[str, int]:
    """The sizes that a game and its problem share."""
    names = ("n_senders", "n_states", "n_signals", "n_actions", "n_classes")
    return {name: getattr(source, name) for name in names}


def have_one_size(one: Game | Problem, other: Game | Problem) -> bool:
    return (sizes_of(one), one.role_sizes) == (sizes_of(other), other.role_sizes)


def pose(
    game: Game, deviations: Deviations, horizon: int, feedback: str, reveal_rate: float = 1.0
) -> Problem:
    """The problem of a game, from checked arguments."""
    known = feedback == "full"
    return Problem(
        **sizes_of(game),
        classes=game.classes,
        deviations=deviations,
        horizon=horizon,
        feedback=feedback,
        receiver_utility=game.receiver_utility if known else None,
        sender_utility=game.sender_utility if known else None,
        _role_sizes=game.role_sizes if game.n_roles > 1 else (),
        _sender_utilities=game.sender_utilities if known and game.sender_utility is None else None,
        reveal_rate=reveal_rate,
    )


def read_reveal_rate(rate: Any) -> float:
    if (share := number("reveal_rate", rate, 0, 1)) == 0:
        raise InputError("reveal_rate must be above 0, or nothing could be learned.")
    return share


def revealed_horizon(problem: Problem) -> int:
    """How many rounds are revealed, in expectation."""
    return max(problem.horizon - round(problem.horizon * (1 - problem.reveal_rate)), 1)


def known_utilities(problem: Problem) -> Floats:
    """[player, state, action], with no state under bandit feedback. The receiver comes first."""
    if problem.feedback == "full" and (senders := problem.sender_utilities) is not None:
        return np.array([problem.receiver_utility, *senders], dtype=np.float64)
    return np.zeros((1 + problem.n_roles, 0, problem.n_actions))


def check_problem(problem: Any) -> None:
    """Refuse what is no problem, or one whose parts were changed so that they disagree."""
    if not isinstance(problem, Problem):
        raise InputError(f"An agent needs env.unwrapped.problem, not {problem!r:.60}.")
    read_deviations(problem.deviations, list(map(str, range(problem.n_signals))))
    utilities: Any = problem.receiver_utility, problem.sender_utilities
    shape = problem.n_states, problem.n_actions
    shapes = [np.shape(utility) for utility in utilities]
    if not (
        min(sizes_of(problem).values()) >= 1
        and sum(problem.role_sizes) == problem.n_senders
        and len(problem.classes) == problem.n_classes
        and np.array_equal(problem.classes, list_classes(problem.role_sizes, problem.n_signals))
        and (problem.feedback == "bandit" or shapes == [shape, (problem.n_roles, *shape)])
        and problem.feedback in FEEDBACKS
    ):
        raise InputError(f"The parts of {problem} disagree. Take it from env.unwrapped.problem.")
