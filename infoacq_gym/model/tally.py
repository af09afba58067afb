"""Running totals of the feedback, and the values that they estimate."""

from typing import NamedTuple

import numpy as np

from infoacq_gym._support.jit import Bound, kernel
from infoacq_gym._support.types import Array, Floats, Ints

from .feedback import ACTION, CLASS, HIDDEN, THETA, Seen, count_roles
from .problem import Problem

UNSEEN = -1.0


class TallyArrays(NamedTuple):
    """A tally for kernels. Under full feedback, `sums` are a cache of what `counts` imply."""

    full_feedback: bool
    counts: Floats
    sums: Floats
    squares: Floats
    stale: Array  # bool [lane, class]: where that cache is out of date
    outcomes: Floats
    by_outcome: Floats
    hidden: Floats
    n_hidden: Ints


@kernel
def _count_outcome(seen: Seen, state: TallyArrays, lane: int) -> None:
    c, a = seen.draws[CLASS, lane], seen.draws[ACTION, lane]
    outcomes, utilities = state.outcomes, seen.utilities[lane]
    for k in range(outcomes.shape[3]):
        is_new, is_same = outcomes[0, lane, a, k] == UNSEEN, True
        for player in range(1 + count_roles(seen.several_roles)):
            if is_new:
                outcomes[player, lane, a, k] = np.float64(utilities[player])
            is_same &= outcomes[player, lane, a, k] == np.float64(utilities[player])
        if is_same:
            state.by_outcome[lane, c, a, k] += 1
            return


@kernel
def count_round(seen: Seen, state: TallyArrays, lane: int) -> None:
    c, a = np.uint64(seen.draws[CLASS, lane]), np.uint64(seen.draws[ACTION, lane])
    if seen.draws[THETA, lane] == HIDDEN:
        state.hidden[lane, c] += 1
        state.n_hidden[lane] += 1
        return
    if state.full_feedback:
        state.counts[lane, np.uint64(seen.draws[THETA, lane]), c] += 1
        state.stale[lane, c] = True
        return
    state.counts[lane, c, a] += 1
    for player in range(1 + count_roles(seen.several_roles)):
        utility = np.float64(seen.utilities[lane, player])
        state.sums[player, lane, c, a] += utility
        state.squares[player, lane, c, a] += utility * utility
    _count_outcome(seen, state, lane)


@kernel
def _sum_states(state: TallyArrays, utilities: Floats) -> None:
    """Sum a class anew from its exact counts, so that no rounding builds up."""
    _, n_lanes, n_classes, n_actions = state.sums.shape
    for lane in range(n_lanes):
        utility = utilities[lane if len(utilities) > 1 else 0]
        for c in range(n_classes):
            if not state.stale[lane, c]:
                continue
            state.stale[lane, c] = False
            for player in range(len(state.sums)):
                for a in range(n_actions):
                    total = 0.0
                    for theta in range(utility.shape[1]):
                        total += utility[player, theta, a] * state.counts[lane, theta, c]
                    state.sums[player, lane, c, a] = total


@kernel
def _add(seen: Seen, state: TallyArrays) -> None:
    for lane in range(len(state.counts)):
        count_round(seen, state, lane)


class Tally:
    """Totals of the feedback so far. `add()` counts what `seen` holds, and checks nothing.

    The players are the receiver, and then each role.

    Args:
        utilities: [1 or lane, player, state, action], for full feedback.
        n_outcomes: How many different sets of utilities to tell apart, for each action.

    Attributes:
        counts: [lane, state, class] under full feedback, else [lane, class, action].
        sums, squares: [player, lane, class, action] of utilities, under bandit
            feedback.
        outcomes: [player, lane, action, outcome], in the order seen, then `UNSEEN`.
        by_outcome: [lane, class, action, outcome], the rounds.
        hidden, n_hidden: The rounds that were not revealed, which nothing else counts, by
            [lane, class] and by [lane].
    """

    def __init__(
        self, problem: Problem, seen: Seen, utilities: Floats, n_outcomes: int = 0
    ) -> None:
        n_lanes, n_players = seen.utilities.shape
        self.full, self.utilities = problem.feedback == "full", utilities
        self.sums = np.zeros((n_players, n_lanes, problem.n_classes, problem.n_actions))
        if self.full:
            self.counts = np.zeros((n_lanes, problem.n_states, problem.n_classes))
            self.squares = np.zeros((n_players, n_lanes, 0, 0))
        else:
            self.counts = np.zeros(self.sums.shape[1:])
            self.squares = np.zeros_like(self.sums)
        stale = np.ones((n_lanes, problem.n_classes), dtype=bool)
        self.outcomes = np.full((n_players, n_lanes, problem.n_actions, n_outcomes), UNSEEN)
        self.by_outcome = np.zeros((*self.sums.shape[1:], n_outcomes))
        tables = self.counts, self.sums, self.squares, stale, self.outcomes, self.by_outcome
        self.hidden = np.zeros((n_lanes, problem.n_classes))
        self.n_hidden = np.zeros(n_lanes, dtype=np.int64)
        self.state = TallyArrays(self.full, *tables, self.hidden, self.n_hidden)
        self.add = Bound(_add, seen, self.state)
        self._sum_states = Bound(_sum_states, self.state, utilities)

    def arrays(self) -> dict[str, Array]:
        """What a pickle keeps."""
        played = {} if self.full else {"sums": self.sums, "squares": self.squares}
        if self.outcomes.size:
            played |= {"outcomes": self.outcomes, "by_outcome": self.by_outcome}
        return {"counts": self.counts, "hidden": self.hidden, "n_hidden": self.n_hidden} | played

    def means(self) -> Floats:
        """[player, lane, class, action]: mean utilities, 0 where never played."""
        return self.sums / np.maximum(self.counts, 1)

    def earnings(self) -> Floats:
        """[player, lane, class, action]: what always playing it would have earned.

        Over the revealed rounds, that estimates the paper's r. The array may be reused.
        """
        if not self.full:
            return np.asarray(self.counts.sum(axis=2, keepdims=True) * self.means())
        self._sum_states()
        return self.sums

    def clear(self, lanes: Ints) -> None:
        self.counts[lanes] = self.sums[:, lanes] = self.squares[:, lanes] = 0
        self.outcomes[:, lanes], self.by_outcome[lanes] = UNSEEN, 0
        self.hidden[lanes] = self.n_hidden[lanes] = 0
