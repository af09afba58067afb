"""The second solver: SciPy's HiGHS, for what the first cannot certify or hold.

A large LP starts from few rows and actions. It gains those that its answer breaks or misses, and
sheds those that the answer leaves idle, but each only so often, so the search ends.
"""

from itertools import count, product
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from infoacq_gym._support.types import Array, Floats, Ints
from infoacq_gym.model.deviations import BEST_MAP, Operator

from .dual_simplex import BOUND_ROUNDING, GAP_TOLERANCE, MOST_ROUNDING, ROW_TOLERANCE
from .matrix import Matrix

FEW_ENTRIES = 100_000  # an LP of this size is solved whole
ROW_EXITS, COLUMN_EXITS = 2, 1
ROUGH, EXACT = 1e5, 0.5  # misses that will do while the part still grows, and at the end
PATIENCE = 30  # turns, after which the rows may grow by half in each
IDLE = 1e-7  # a row with this much room may leave
_TIGHT: Any = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


class Answer(NamedTuple):
    """A solution, and by how many times it misses the tolerances of the certificate."""

    miss: float
    mechanism: Floats
    prices: Floats
    bound: float


def _solve_part(
    reward: Floats, rows: Any, limit: Floats, owner: Ints, enough: float
) -> tuple[Floats, Floats]:
    """The first solution and prices whose miss is small `enough`, or else the nearest."""
    groups = sparse.csr_array((np.ones(len(owner)), (owner, np.arange(len(owner)))))
    start = groups.indptr[:-1]
    wide = rows.nnz > 20_000 and rows.shape[1] > 2 * rows.shape[0]
    methods: Any = ["highs-ipm", "highs-ds"] if wide else ["highs-ds", "highs-ipm"]
    answers: list[tuple[float, Floats, Floats]] = []
    # HiGHS drops entries below 1e-9, and the probabilities of rare classes are smaller.
    factors = (1e4, 1e7, 1.0) if enough == EXACT else (1.0, 1e4, 1e7)
    for presolve, magnify, method in product((True, False), factors, methods):
        if answers and not presolve:  # which is left out only where it finds no solution at all
            break
        problem = -magnify * reward, magnify * rows, magnify * limit, groups, np.ones(len(start))
        steps = 10_000 + 2 * sum(rows.shape) if presolve else None  # past these, it is stalling
        options = _TIGHT | {"presolve": presolve, "maxiter": steps}
        result = linprog(*problem, method=method, options=options)
        if result.x is None or result.status == 1:
            continue
        x = np.maximum(result.x, 0.0)
        x /= (groups @ x)[owner]
        prices = np.maximum(-result.ineqlin.marginals, 0.0)
        bound = prices @ limit + np.maximum.reduceat(reward - prices @ rows, start).sum()
        answers.append((_miss(bound - reward @ x, prices, rows @ x - limit), x, prices))
        if answers[-1][0] <= enough:
            return x, prices
    if not answers:
        raise RuntimeError(f"HiGHS found no solution to a feasible LP: {result.message}")
    return min(answers, key=lambda answer: answer[0])[1:]


def _miss(gap: float, prices: Floats, breaches: Floats) -> float:
    tolerance = GAP_TOLERANCE + min(BOUND_ROUNDING * prices.sum(), MOST_ROUNDING)
    return float(max(abs(gap) / tolerance, breaches.max(initial=0.0) / ROW_TOLERANCE))


def _largest(values: Floats, most: int) -> Ints:
    """The places of the `most` largest values, among those above -inf."""
    places = np.flatnonzero(values > -np.inf)
    if most < len(places):
        places = places[np.argpartition(-values[places], most)[:most]]
    return places


def _leaders(values: Floats, groups: Array) -> Ints:
    """The place of each group's largest value, where that is above -inf."""
    best = np.full(groups.max(initial=0) + 1, -np.finfo(np.float64).max)
    np.maximum.at(best, groups, values)
    places = np.flatnonzero(values == best[groups])
    return np.asarray(places[np.unique(groups[places], return_index=True)[1]])


def _new_rows(operator: Operator, breaches: Floats, rows: Array, late: bool) -> Ints:
    """The worst lie from each signal, and to each. The worst of all are alike, and come `late`."""
    worse = np.where(rows | (breaches <= ROW_TOLERANCE / 2), -np.inf, breaches)
    n_swaps = 0 if operator.kind == BEST_MAP else operator.n_rows
    chosen = [n_swaps + np.flatnonzero(worse[n_swaps:] > 0)]  # maps and cuts are few
    chosen += [_leaders(worse[:n_swaps], operator.swaps[:n_swaps, end]) for end in (1, 2)]
    if late:
        chosen.append(_largest(worse, int(rows.sum()) // 2))
    return np.concatenate(chosen)


def solve_with_highs(
    operator: Operator, owner: Ints, inputs: tuple[Floats, Floats, Floats], cuts: Floats
) -> Answer:
    """From one lane's objective, senders' values and slack."""
    objective, sender_values, slack = inputs
    matrix = Matrix(operator, sender_values, slack, cuts)
    reward = np.append(objective, np.zeros(len(owner) - objective.size))
    start = np.flatnonzero(np.diff(owner, prepend=-1))
    whole = len(operator.swaps) * operator.cells.shape[1] <= FEW_ENTRIES
    rows, columns = np.full(len(matrix.limit), whole), np.full(len(owner), whole)
    row_exits = np.full(len(rows), ROW_EXITS, dtype=np.int8)
    column_exits = np.full(len(owner), COLUMN_EXITS, dtype=np.int8)
    # One action at every class ignores the reports, and so keeps any part feasible.
    column_exits[start[: len(objective)] + objective.sum(axis=0).argmax()] = 0
    column_exits[objective.size :] = 0
    columns[column_exits == 0] = columns[start[: len(objective)] + objective.argmax(axis=1)] = True
    enough, turns = EXACT if whole else ROUGH, count()
    while True:
        x, prices = np.zeros(len(owner)), np.zeros(len(rows))
        part = matrix.part(rows, columns), matrix.limit[rows], owner[columns]
        x[columns], prices[rows] = _solve_part(reward[columns], *part, enough)
        scores, breaches = reward - matrix.weighted(prices), matrix.times(x) - matrix.limit
        bound = prices @ matrix.limit + np.maximum.reduceat(scores, start).sum()
        miss = _miss(bound - reward @ x, prices, breaches)
        leads = scores - np.maximum.reduceat(np.where(columns, scores, -np.inf), start)[owner]
        idle_rows = rows & (prices == 0) & (breaches < -IDLE) & (row_exits > 0)
        idle_columns = columns & (x == 0) & (leads < 0) & (column_exits > 0)
        rivals = _leaders(np.where(columns, -np.inf, leads), owner)
        n_better = np.count_nonzero(leads[rivals] > GAP_TOLERANCE / (4 * len(start)))
        broken = _new_rows(operator, breaches, rows, late=next(turns) >= PATIENCE)
        grows = n_better or len(broken)
        if miss <= 1 or not (grows or enough == ROUGH):
            mechanism = x[: objective.size].reshape(objective.shape)
            return Answer(miss, mechanism, prices[: operator.n_rows] * matrix.scale, bound)
        enough = enough if grows else EXACT
        rows[idle_rows] = columns[idle_columns] = False
        row_exits -= idle_rows
        column_exits -= idle_columns
        # Actions that are nearly better come too, or the last rounds would bring one each.
        wanted = n_better + np.count_nonzero(prices) // 10 if n_better else 0
        rows[broken] = columns[rivals[_largest(leads[rivals], int(wanted))]] = True
