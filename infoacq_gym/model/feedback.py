"""What a receiver sees of a round."""

import operator
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.jit import kernel
from infoacq_gym._support.types import Array, Ints

from .problem import Problem

CLASS, ACTION, THETA = range(3)
HIDDEN = -1  # in a round that is not revealed: THETA under either feedback, and the utilities


class Seen(NamedTuple):
    """The last round's observation in every lane. What the feedback hides is 0."""

    draws: Ints  # [CLASS, ACTION or THETA, lane]
    utilities: Array  # float32 [lane, player]: the receiver's, and then each role's
    several_roles: int | None  # their number, or None for one role

    def arrays(self) -> dict[str, Array]:
        """What a pickle keeps."""
        return {"draws": self.draws, "utilities": self.utilities}


def nothing_seen(n_lanes: int, n_roles: int) -> Seen:
    utilities = np.zeros((n_lanes, 1 + n_roles), np.float32)
    return Seen(np.zeros((3, n_lanes), np.int64), utilities, n_roles if n_roles > 1 else None)


@kernel
def count_roles(several_roles: int | None) -> int:
    """For None, Numba knows the answer and unrolls the loops, which saves a third of a round."""
    if several_roles is None:
        return 1
    return several_roles


def read_observation(
    problem: Problem, observation: Mapping[str, Any], seen: Seen, lane: int = 0
) -> bool:
    """Check an observation and write it to a lane. False for that of a reset."""
    theta, utilities, fits, hidden = 0, [], True, False
    try:
        if observation["progress"][0] == 0:
            return False
        profile = operator.index(observation["profile_class"])
        action = operator.index(observation["chosen_action"])
        if problem.reveal_rate < 1 and not operator.index(observation["revealed"]):
            hidden = True
        elif problem.feedback == "full":
            theta = operator.index(observation["theta"])
        else:
            utilities = np.asarray(observation["utilities"]).tolist()
            fits = len(utilities) == seen.utilities.shape[1]
            for utility in utilities:
                fits &= 0 <= utility <= 1
        fits &= (
            0 <= profile < problem.n_classes
            and 0 <= action < problem.n_actions
            and 0 <= theta < problem.n_states
        )
    except (LookupError, TypeError, ValueError):
        fits = False
    if not fits:
        last = "theta" if problem.feedback == "full" else "utilities"
        last = f"revealed and {last}" if problem.reveal_rate < 1 else f"and {last}"
        raise InputError(
            f"This agent was made for {problem.feedback} feedback and a reveal_rate of "
            f"{problem.reveal_rate:g}. It needs a dict of profile_class, chosen_action, progress, "
            f"{last} within its game's sizes, not "
            f"{observation!r:.200}. Pass an observation of the environment whose problem made it."
        )
    if hidden:
        theta, seen.utilities[lane] = HIDDEN, HIDDEN
    draws = seen.draws
    draws[CLASS, lane], draws[ACTION, lane], draws[THETA, lane] = profile, action, theta
    for player, utility in enumerate(utilities):
        seen.utilities[lane, player] = utility
    return True


def shown_parts(problem: Problem, seen: Seen) -> dict[str, Array]:
    """The last round as an observation shows it, in fresh arrays [lane].

    A hidden round has a `theta` one past the last state, or utilities of -1.
    """
    profile, action, theta = seen.draws.copy()
    parts = {"chosen_action": action, "profile_class": profile}
    if problem.reveal_rate < 1:
        parts["revealed"] = (theta != HIDDEN).astype(np.int64)
        theta[theta == HIDDEN] = problem.n_states
    if problem.feedback == "full":
        return parts | {"theta": theta}
    return parts | {"utilities": seen.utilities.copy()}
