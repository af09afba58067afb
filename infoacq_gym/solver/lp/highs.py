"""The second solver: SciPy's HiGHS, for what the first cannot certify or hold.

A large LP starts from few rows and actions, and gains those that its answer breaks or misses.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from infoacq_gym._support.jit import call
from infoacq_gym._support.types import Array, Floats, Ints
from infoacq_gym.model.deviations import BEST_SWAP_A_SIGNAL, Operator
from infoacq_gym.model.gains import stakes_of

from .dual_simplex import BOUND_ROUNDING, GAP_TOLERANCE, MOST_ROUNDING, ROW_TOLERANCE
from .rows import scales

FEW_ENTRIES = 100_000  # an LP of this size is solved whole
_TIGHT: Any = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


class Answer(NamedTuple):
    """A solution, and by how many times it misses the tolerances of the certificate."""

    miss: float
    mechanism: Floats
    prices: Floats
    bound: float


class _Matrix:
    """All rows, as products that write none of them out."""

    def __init__(self, operator: Operator, values: Floats, slack: Floats, cuts: Floats) -> None:
        self._operator, self._cuts, self._stakes = operator, cuts, stakes_of(operator, values)
        self.scale, limit = np.empty((2, operator.n_rows))
        sizes = np.empty(len(self._stakes))
        call(scales, operator, self._stakes, slack.copy(), sizes, self.scale, limit)
        shared = operator.kind == BEST_SWAP_A_SIGNAL
        self.limit = np.append(limit * (not shared), np.zeros(len(cuts)))
        row, held, _ = operator.swaps.T
        places = row[: len(row) * shared], values.size + held[: len(row) * shared]
        shape = operator.n_rows, cuts.shape[1]
        self._shares = sparse.csr_array((-limit[places[0]], places), shape=shape)

    def times(self, x: Floats) -> Floats:
        """[row]."""
        row, held, report = self._operator.swaps.T
        worth = np.einsum("ht,rt->hr", self._stakes, x[self._operator.cells])
        gains = np.bincount(row, worth[held, report] - worth[held, held], len(self.scale))
        return np.append(gains * self.scale + self._shares @ x, (self._cuts * x).sum(axis=1))

    def weighted(self, prices: Floats) -> Floats:
        """[variable]: the sum of the rows at these prices."""
        row, held, report = self._operator.swaps.T
        own, of_cuts = np.split(prices, [len(self.scale)])
        by_swap = sparse.csr_array(
            ((own * self.scale)[row], (report, held)), (len(self._stakes),) * 2
        )
        terms = by_swap @ self._stakes - by_swap.sum(axis=0)[:, None] * self._stakes
        total = np.bincount(self._operator.cells.ravel(), terms.ravel(), self._cuts.shape[1])
        return np.asarray(total + own @ self._shares + (of_cuts[:, None] * self._cuts).sum(axis=0))

    def part(self, rows: Array, columns: Array) -> Any:
        """The sparse matrix of the rows and columns that these masks choose."""
        cells, own = self._operator.cells, rows[: len(self.scale)]
        terms = [np.flatnonzero(chosen) for chosen in columns[cells]]
        data, places, variables = [np.zeros(0)], [np.zeros(0, int)], [np.zeros(0, int)]
        for row, held, report in self._operator.swaps[own[self._operator.swaps[:, 0]]].tolist():
            for signal, factor in ((report, self.scale[row]), (held, -self.scale[row])):
                data.append(factor * self._stakes[held, terms[signal]])
                places.append(np.full(len(data[-1]), row))
                variables.append(cells[signal, terms[signal]])
        index = np.concatenate(places), np.concatenate(variables)
        matrix = sparse.csr_array((np.concatenate(data), index), shape=self._shares.shape)
        return sparse.vstack([matrix + self._shares, self._cuts], format="csr")[rows][:, columns]


def _solve_part(reward: Floats, rows: Any, limit: Floats, owner: Ints) -> tuple[Floats, Floats]:
    """The first solution and prices that pass the certificate, or else the nearest."""
    groups = sparse.csr_array((np.ones(len(owner)), (owner, np.arange(len(owner)))))
    start = groups.indptr[:-1]
    methods: Any = ["highs-ipm", "highs-ds"] if rows.nnz > 20_000 else ["highs-ds", "highs-ipm"]
    answers = []
    # HiGHS drops entries below 1e-9, and the probabilities of rare classes are smaller.
    for magnify in (1e4, 1e7, 1.0):
        for method in methods:
            problem = (
                -magnify * reward,
                magnify * rows,
                magnify * limit,
                groups,
                np.ones(len(start)),
            )
            result = linprog(*problem, method=method, options=_TIGHT)
            if result.x is None:
                continue
            x = np.maximum(result.x, 0.0)
            x /= (groups @ x)[owner]
            prices = np.maximum(-result.ineqlin.marginals, 0.0)
            bound = prices @ limit + np.maximum.reduceat(reward - prices @ rows, start).sum()
            answers.append((_miss(bound - reward @ x, prices, rows @ x - limit), x, prices))
            if answers[-1][0] <= 0.5:
                return x, prices
    if not answers:
        raise RuntimeError(f"HiGHS found no solution to a feasible LP: {result.message}")
    return min(answers, key=lambda answer: answer[0])[1:]


def _miss(gap: float, prices: Floats, breaches: Floats) -> float:
    tolerance = GAP_TOLERANCE + min(BOUND_ROUNDING * prices.sum(), MOST_ROUNDING)
    return float(max(abs(gap) / tolerance, breaches.max(initial=0.0) / ROW_TOLERANCE))


def _largest(values: Floats, count: int) -> Ints:
    """The places of the `count` largest of the positive values."""
    places = np.flatnonzero(values > 0)
    return places[np.argsort(-values[places], kind="stable")[:count]]


def solve_with_highs(
    operator: Operator, owner: Ints, inputs: tuple[Floats, Floats, Floats], cuts: Floats
) -> Answer:
    """From one lane's objective, senders' values and slack."""
    objective, sender_values, slack = inputs
    matrix = _Matrix(operator, sender_values, slack, cuts)
    reward = np.append(objective, np.zeros(len(owner) - objective.size))
    start = np.flatnonzero(np.diff(owner, prepend=-1))
    whole = len(operator.swaps) * operator.cells.shape[1] <= FEW_ENTRIES
    rows, columns = np.full(len(matrix.limit), whole), np.full(len(owner), whole)
    # One action at every class ignores the reports, and so keeps any part feasible.
    columns[start[: len(objective)] + objective.sum(axis=0).argmax()] = True
    columns[start[: len(objective)] + objective.argmax(axis=1)] = columns[objective.size :] = True
    while True:
        x, prices = np.zeros(len(owner)), np.zeros(len(rows))
        part = matrix.part(rows, columns), matrix.limit[rows], owner[columns]
        x[columns], prices[rows] = _solve_part(reward[columns], *part)
        scores, breaches = reward - matrix.weighted(prices), matrix.times(x) - matrix.limit
        best = np.maximum.reduceat(scores, start)
        bound = prices @ matrix.limit + best.sum()
        miss = _miss(bound - reward @ x, prices, breaches)
        kept = np.maximum.reduceat(np.where(columns, scores, -np.inf), start)
        better = np.flatnonzero((scores == best[owner]) & (best > kept)[owner])
        broken = _largest(np.where(rows, 0, breaches - ROW_TOLERANCE / 2), 100 + rows.sum() // 2)
        if miss <= 1 or not (len(better) or len(broken)):
            mechanism = x[: objective.size].reshape(objective.shape)
            return Answer(miss, mechanism, prices[: operator.n_rows] * matrix.scale, bound)
        rows[broken] = columns[better[np.unique(owner[better], return_index=True)[1]]] = True
