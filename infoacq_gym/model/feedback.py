"""What a receiver sees of a round, and running totals of it."""

import operator
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.jit import Bound, kernel
from infoacq_gym._support.types import Array, Floats, Ints

from .problem import Problem

CLASS, ACTION, THETA = range(3)


class Seen(NamedTuple):
    """The last round's observation in every lane. What the feedback hides is 0."""

    draws: Ints  # [CLASS, ACTION or THETA, lane]
    utilities: Array  # float32 [lane, receiver or sender]


def nothing_seen(n_lanes: int) -> Seen:
    return Seen(np.zeros((3, n_lanes), dtype=np.int64), np.zeros((n_lanes, 2), dtype=np.float32))


def read_observation(problem: Problem, observation: Mapping[str, Any], seen: Seen) -> bool:
    """Check an observation and write it to a batch of one. False for that of a reset."""
    theta, utilities = 0, None
    try:
        if observation["progress"][0] == 0:
            return False
        profile = operator.index(observation["profile_class"])
        action = operator.index(observation["chosen_action"])
        if problem.feedback == "full":
            theta = operator.index(observation["theta"])
        else:
            receiver, sender = utilities = np.asarray(observation["utilities"]).tolist()
        fits = 0 <= profile < problem.n_classes and 0 <= action < problem.n_actions
        fits &= 0 <= theta < problem.n_states
        fits &= utilities is None or (0 <= receiver <= 1 and 0 <= sender <= 1)
    except (LookupError, TypeError, ValueError):
        fits = False
    if not fits:
        last = "theta" if problem.feedback == "full" else "utilities"
        raise InputError(
            f"This agent was made for {problem.feedback} feedback, and needs a dict of "
            f"profile_class, chosen_action, progress and {last} within its game's sizes, not "
            f"{observation!r:.200}. Pass an observation of the environment whose problem made it."
        )
    draws = seen.draws
    draws[CLASS, 0], draws[ACTION, 0], draws[THETA, 0] = profile, action, theta
    if utilities is not None:
        seen.utilities[0, 0], seen.utilities[0, 1] = utilities
    return True


@kernel
def _add_states(seen: Seen, counts: Floats) -> None:
    for lane in range(len(counts)):
        counts[lane, seen.draws[THETA, lane], seen.draws[CLASS, lane]] += 1


@kernel
def _add_plays(seen: Seen, counts: Floats, sums: Floats, squares: Floats) -> None:
    for lane in range(len(counts)):
        c, a = seen.draws[CLASS, lane], seen.draws[ACTION, lane]
        counts[lane, c, a] += 1
        for party in range(2):
            utility = np.float64(seen.utilities[lane, party])
            sums[party, lane, c, a] += utility
            squares[party, lane, c, a] += utility * utility


class Tally:
    """Totals of the feedback so far. `add()` counts what `seen` holds.

    Attributes:
        counts: [lane, state, class] under full feedback, else [lane, class, action].
        sums, squares: [receiver or sender, lane, class, action] of utilities, under bandit
            feedback.
    """

    def __init__(self, problem: Problem, seen: Seen) -> None:
        n_lanes = len(seen.utilities)
        if problem.feedback == "full":
            self.counts = np.zeros((n_lanes, problem.n_states, problem.n_classes))
            self.sums = self.squares = np.zeros((2, n_lanes, 0, 0))
            self.add = Bound(_add_states, seen, self.counts)
        else:
            self.counts = np.zeros((n_lanes, problem.n_classes, problem.n_actions))
            self.sums = np.zeros((2, *self.counts.shape))
            self.squares = np.zeros_like(self.sums)
            self.add = Bound(_add_plays, seen, self.counts, self.sums, self.squares)

    def means(self) -> Floats:
        """[receiver or sender, lane, class, action]: mean utilities, 0 where never played."""
        return self.sums / np.maximum(self.counts, 1)

    def clear(self, lanes: Ints) -> None:
        self.counts[lanes] = self.sums[:, lanes] = self.squares[:, lanes] = 0
