"""What a receiver may know before the first round."""

from dataclasses import dataclass, field

from infoacq_gym._support.types import Floats, Ints

from .deviations import Deviations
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
