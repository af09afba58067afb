"""A learner for full feedback that is proven to be IC in every round, with probability 1 − δ.

It adopts a mechanism only after `_is_certified` has found it IC under every law in a
`ConfidenceSet`. The proof also needs `plan` to come at fixed rounds, and to settle each bet on
later rounds only. `_propose` and `_next_bets` are heuristic, and decide only how much value it
gets: an LP proposes the mechanism, and bets against each deviation shape the set for the next one.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from infoacq_gym import InputError, Problem
from infoacq_gym.agents import Learner, Planner
from infoacq_gym.agents.confidence_set import ConfidenceSet
from infoacq_gym.agents.safe_full import estimate

ROUNDING = 1e-12  # the gain that a certified mechanism may leave
FIRST_PLAN, GROWTH = 100, 1.3
MARGIN, STAKE = 0.85, 1.0  # relative to what one bet on all rounds would need
PATIENCE = 0.003  # the share of the horizon by which stakes count the rounds as more
LARGEST_BET = 0.9
SPARE, ROW_SCALE = 1e-7, 1e3  # keep the LP's own tolerance within what the bound allows
MOST_ENTRIES = 50_000  # of deviations times states times classes


class CertifiedFull(Learner):
    """The agent `certified-full`. Its proof allows correlated senders, and assumes no shifts.

    Args:
        problem, seed: As for `Learner`.
        delta: At most the chance that some mechanism which it plays is not IC on the true game.

    Example:
        >>> import gymnasium as gym
        >>> CertifiedFull(gym.make("InfoAcqFull-v0").unwrapped.problem).act().shape
        (4, 2)
    """

    feedbacks = ("full",)

    def __init__(self, problem: Problem, seed: Any = None, *, delta: float = 0.05) -> None:
        super().__init__(problem, seed)
        delta = self.check_option("delta", delta, 0, 1, ends=False)
        self.planner = Planner(problem, apart=True)
        size = len(self.planner.roles), problem.n_states * problem.n_classes
        if math.prod(size) > MOST_ENTRIES:
            raise InputError(
                f"certified-full takes up to {MOST_ENTRIES:,} deviations times states times "
                f"classes, and this game has {math.prod(size):,}. Use safe-full."
            )
        utilities = np.asarray(problem.sender_utilities)  # a state's constant changes no gain
        self.utilities = utilities - utilities.min(axis=2, keepdims=True)
        self.sets = [ConfidenceSet(*size, delta) for _ in self.seeds]
        self.bets = np.zeros((self.n_lanes, *size))
        self.mechanisms = np.full(self.shape, 1 / problem.n_actions)
        self.ahead = np.ones(self.n_lanes)  # the rounds by which it hopes to use the reports

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__() | {"sets": list(map(vars, self.sets))}
        return {name: value for name, value in state.items() if name != "gain_matrix"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self.sets = [object.__new__(ConfidenceSet) for _ in state["sets"]]
        for laws, saved in zip(self.sets, state["sets"], strict=True):
            vars(laws).update(saved)

    def plan(self) -> np.ndarray:
        if self.rounds:
            counts = self.totals.counts
            game = estimate(self.problem, counts, z=0)
            for lane, laws in enumerate(self.sets):
                laws.update(counts[lane].ravel() - laws.counts, self.bets[lane])
                self._improve(lane, game.values[0][lane])
            self.bets = self._next_bets(game.law)
        self.hold(max(math.ceil(self.rounds * GROWTH), FIRST_PLAN) - self.rounds)
        return self.mechanisms

    def _gains(self, mechanism: np.ndarray) -> np.ndarray:
        """[..., deviation, outcome]: a deviation's gain is the mean of this, under the true law."""
        moves, utilities = self.planner.moves(mechanism), self.utilities[self.planner.roles]
        gains = utilities @ moves.swapaxes(-1, -2)
        return np.asarray(gains.reshape(*gains.shape[:-2], self.bets.shape[2]))

    def _is_certified(self, lane: int, mechanism: np.ndarray, weights: np.ndarray) -> bool:
        return bool((self.sets[lane].bound(self._gains(mechanism), weights) <= ROUNDING).all())

    def _improve(self, lane: int, values: np.ndarray) -> None:
        if (proposal := self._propose(self.sets[lane], values)) is None:
            return
        mechanism, weights = proposal
        is_better = ((mechanism - self.mechanisms[lane]) * values).sum() > 0
        if is_better and self._is_certified(lane, mechanism, weights):
            self.mechanisms[lane] = mechanism

    @cached_property
    def gain_matrix(self) -> Any:
        """`_gains` as a sparse matrix [deviation * outcome, class * action]."""
        n_cells = self.mechanisms[0].size
        units = (np.eye(1, n_cells, cell).reshape(self.shape[1:]) for cell in range(n_cells))
        columns = [sparse.csr_array(self._gains(unit).reshape(1, -1)) for unit in units]
        return sparse.vstack(columns).T.tocsr()

    def _propose(self, laws: ConfidenceSet, values: np.ndarray) -> Any:
        """The best mechanism whose `bound` is at most 0, and its weights, or None if HiGHS fails.

        The LP's variables are the mechanism, the weights, and the positive parts of `rest`.
        """
        from scipy.optimize import linprog  # which is slow to import

        cells = np.flatnonzero(np.diff(self.gain_matrix.indptr))
        deviation, outcome = np.divmod(cells, len(laws.counts))
        n_weights, places = len(laws.limit), np.arange(len(cells))

        def by_deviation(entries: np.ndarray) -> Any:
            return sparse.csr_array((entries, (deviation, places)), (n_weights, len(cells)))

        unit = np.maximum(abs(laws.staked).max(axis=1), 1)  # of the weights
        staked = by_deviation((laws.staked / unit[:, None]).ravel()[cells]).T
        rest = sparse.hstack([self.gain_matrix[cells], -staked])
        low, high = laws.low[outcome] * (1 - SPARE), laws.high[outcome] * (1 + SPARE)
        limit = np.pad(np.diag((laws.limit + 100 * SPARE) / unit), ((0, 0), (values.size, 0)))
        bound = by_deviation(low) @ rest + sparse.csr_array(limit)
        rows = [
            [ROW_SCALE * bound, ROW_SCALE * by_deviation(high - low)],
            [rest, -sparse.eye(len(cells))],
        ]
        more = n_weights + len(cells)
        sums = sparse.kron(sparse.eye(len(values)), np.ones((1, values.shape[1])))
        found = linprog(
            np.pad(-ROW_SCALE * values.ravel(), (0, more)),
            A_ub=sparse.bmat(rows),
            b_ub=np.zeros(more),
            A_eq=sparse.hstack([sums, sparse.csr_array((len(values), more))]),
            b_eq=np.ones(len(values)),
        ).x
        if found is None:
            return None
        mechanism = np.maximum(found[: values.size], 0).reshape(values.shape)
        weights = found[values.size : values.size + n_weights] / unit
        return mechanism / mechanism.sum(axis=1, keepdims=True), weights

    def _next_bets(self, law: np.ndarray) -> np.ndarray:
        """Bet that each deviation loses, under the mechanism that it hopes to certify next."""
        problem, level = self.problem, self.sets[0].level
        revealed = np.maximum(self.totals.revealed, 1)
        rounds, padded = np.maximum(revealed, self.ahead), law + 1 / revealed[:, None, None]

        def covariance(moves: np.ndarray, role: int = 0) -> np.ndarray:
            weights = (padded / rounds[:, None, None]).swapaxes(1, 2)[:, None]
            return np.asarray((moves @ self.utilities[role].T * weights) @ self.utilities[role])

        utilities = problem.receiver_utility, *self.utilities
        receiver, *senders = (law.swapaxes(1, 2) @ utility for utility in utilities)
        z = MARGIN * math.sqrt(2 * level)
        hoped = self.planner.solve_safely(receiver, senders, covariance, z, noise=0)
        last = problem.horizon * problem.reveal_rate
        is_blind = np.ptp(hoped, axis=1).max(axis=1) < 1e-6
        self.ahead = np.where(is_blind, np.minimum(2 * rounds, last), self.ahead)
        gains = self._gains(hoped)
        variances = (gains**2 * padded.reshape(self.n_lanes, 1, -1)).sum(axis=2)
        counted = rounds[:, None] + PATIENCE * last
        stakes = STAKE * np.sqrt(level / counted / np.maximum(variances, 1e-20))
        stakes = np.minimum(stakes, LARGEST_BET / np.maximum(gains.max(axis=2), 1e-20))
        return np.asarray((stakes * (variances > 1e-20))[:, :, None] * gains)
