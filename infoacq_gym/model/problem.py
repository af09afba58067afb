"""What a receiver may know before the first round."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from infoacq_gym._support.checks import InputError, are_distributions, numbers
from infoacq_gym._support.types import Floats, Ints

from .classes import class_probabilities, list_classes
from .deviations import Deviations, read_deviations
from .game import Game

FEEDBACKS = ("full", "bandit")


@dataclass(frozen=True, eq=False)
class Problem:
    """All that an agent is told. It holds neither the prior nor the signaling scheme.

    Attributes:
        classes: [class, signal], the count vectors.
        deviations: The name of the deviation set, or its maps as tuples of indices.
        feedback: "full" or "bandit".
        receiver_utility, sender_utility: [state, action] under full feedback, else None.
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

    def class_probabilities(self, signaling: Any) -> Floats:
        """[..., class]: the law of the class, if senders draw from `signaling` [..., signal]."""
        rows = numbers("signaling", signaling)
        if rows.shape[-1:] != (self.n_signals,) or not are_distributions(rows):
            raise InputError(
                f"signaling must have rows of {self.n_signals} probabilities that sum to 1, "
                f"not {signaling!r:.80}."
            )
        return class_probabilities(self.classes, rows)


def sizes_of(source: Game | Problem) -> dict[str, int]:
    """The sizes that a game and its problem share."""
    names = ("n_senders", "n_states", "n_signals", "n_actions", "n_classes")
    return {name: getattr(source, name) for name in names}


def pose(game: Game, deviations: Deviations, horizon: int, feedback: str) -> Problem:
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
    )


def known_utilities(problem: Problem) -> Floats:
    """[receiver or sender, state, action], with no state under bandit feedback."""
    if problem.feedback == "full":
        return np.array([problem.receiver_utility, problem.sender_utility], dtype=np.float64)
    return np.zeros((2, 0, problem.n_actions))


def check_problem(problem: Any) -> None:
    """Refuse what is no problem, or one whose parts were changed so that they disagree."""
    if not isinstance(problem, Problem):
        raise InputError(f"An agent needs env.unwrapped.problem, not {problem!r:.60}.")
    read_deviations(problem.deviations, list(map(str, range(problem.n_signals))))
    shapes = {np.shape(u) for u in (problem.receiver_utility, problem.sender_utility)}  # type: ignore[arg-type]
    if not (
        min(sizes_of(problem).values()) >= 1
        and len(problem.classes) == problem.n_classes
        and np.array_equal(problem.classes, list_classes(problem.n_senders, problem.n_signals))
        and (problem.feedback == "bandit" or shapes == {(problem.n_states, problem.n_actions)})
        and problem.feedback in FEEDBACKS
    ):
        raise InputError(f"The parts of {problem} disagree. Take it from env.unwrapped.problem.")
