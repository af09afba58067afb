"""Running totals of the feedback, and the values that they estimate."""

from functools import cached_property

import numpy as np

from infoacq_gym._support.jit import Bound, kernel
from infoacq_gym._support.types import Array, Floats, Ints

from .feedback import ACTION, CLASS, THETA, Seen
from .problem import Problem


@kernel
def _add_states(seen: Seen, counts: Floats, stale: Array) -> None:
    for lane in range(len(counts)):
        c = seen.draws[CLASS, lane]
        counts[lane, seen.draws[THETA, lane], c] += 1
        stale[lane, c] = True


@kernel
def _add_plays(seen: Seen, counts: Floats, sums: Floats, squares: Floats) -> None:
    for lane in range(len(counts)):
        c, a = seen.draws[CLASS, lane], seen.draws[ACTION, lane]
        counts[lane, c, a] += 1
        for party in range(2):
            utility = np.float64(seen.utilities[lane, party])
            sums[party, lane, c, a] += utility
            squares[party, lane, c, a] += utility * utility


@kernel
def _sum_states(counts: Floats, utilities: Floats, stale: Array, sums: Floats) -> None:
    """Sum a class anew from its exact counts, so that no rounding builds up."""
    _, n_lanes, n_classes, n_actions = sums.shape
    for lane in range(n_lanes):
        utility = utilities[lane if len(utilities) > 1 else 0]
        for c in range(n_classes):
            if not stale[lane, c]:
                continue
            stale[lane, c] = False
            for party in range(2):
                for a in range(n_actions):
                    total = 0.0
                    for state in range(counts.shape[1]):
                        total += utility[party, state, a] * counts[lane, state, c]
                    sums[party, lane, c, a] = total


class Tally:
    """Totals of the feedback so far. `add()` counts what `seen` holds, and checks nothing.

    Args:
        utilities: [1 or lane, receiver or sender, state, action], for full feedback.

    Attributes:
        counts: [lane, state, class] under full feedback, else [lane, class, action].
        sums, squares: [receiver or sender, lane, class, action] of utilities, under bandit
            feedback.
    """

    def __init__(self, problem: Problem, seen: Seen, utilities: Floats) -> None:
        n_lanes = len(seen.utilities)
        self.full, self._utilities = problem.feedback == "full", utilities
        self.sums = np.zeros((2, n_lanes, problem.n_classes, problem.n_actions))
        self._stale = np.ones((n_lanes, problem.n_classes), dtype=bool)
        if self.full:
            self.counts = np.zeros((n_lanes, problem.n_states, problem.n_classes))
            self.squares = np.zeros((2, n_lanes, 0, 0))
            self.add = Bound(_add_states, seen, self.counts, self._stale)
        else:
            self.counts = np.zeros(self.sums.shape[1:])
            self.squares = np.zeros_like(self.sums)
            self.add = Bound(_add_plays, seen, self.counts, self.sums, self.squares)

    def arrays(self) -> dict[str, Array]:
        """What a pickle keeps."""
        played = {} if self.full else {"sums": self.sums, "squares": self.squares}
        return {"counts": self.counts} | played

    def means(self) -> Floats:
        """[receiver or sender, lane, class, action]: mean utilities, 0 where never played."""
        return self.sums / np.maximum(self.counts, 1)

    def earnings(self) -> Floats:
        """[receiver or sender, lane, class, action]: what always playing it would have earned.

        Over the number of rounds, that estimates the paper's r. The array may be reused.
        """
        if not self.full:
            return np.asarray(self.counts.sum(axis=2, keepdims=True) * self.means())
        self._sum_states()
        return self.sums

    def clear(self, lanes: Ints) -> None:
        self.counts[lanes] = self.sums[:, lanes] = self.squares[:, lanes] = 0

    @cached_property
    def _sum_states(self) -> Bound:
        return Bound(_sum_states, self.counts, self._utilities, self._stale, self.sums)
