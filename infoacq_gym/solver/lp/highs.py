"""The second solver: SciPy's HiGHS, for what the first cannot certify or hold.

A large LP starts from few rows and actions. It gains those that its answer breaks or misses, and
sheds those that the answer leaves idle, but each only so often, so the search ends. Once the answer
stands still, its prices come from the middle of the optimal ones: those at a corner would go on
asking for actions that change nothing. A lone sender's LP that grows costly goes to `interior`.
"""

import warnings
from functools import cache
from itertools import count, product
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import OptimizeWarning, linprog

from infoacq_gym._support.types import Array, Floats, Ints
from infoacq_gym.model.constraint_matrix import Matrix

from .certificate import GAP_TOLERANCE, ROW_TOLERANCE, Answer, miss_of
from .interior import solve_menu
from .menu import Menu

FEW_ENTRIES = 100_000  # an LP of this size is solved whole
ROW_EXITS, COLUMN_EXITS = 2, 1
ROUGH, EXACT = 1e5, 0.5  # misses that will do while the part still grows, and at the end
PATIENCE = 30  # turns, after which the rows may grow by half in each
IDLE = 1e-7  # a row with this much room may leave
MANY_PIVOTS = 8000  # after which the interior-point method goes first
STILL = 1e-9  # a value that moves by less stands still
COSTLY = 100_000  # entries of a part, from which a turn is worth sparing
EFFORT = 10  # squared entries of the parts, by a menu's work: a fifth of the third solver's time
_TIGHT: Any = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


class Part(NamedTuple):
    """Some of the LP's rows and variables."""

    reward: Floats
    rows: Any
    limit: Floats
    groups: Any  # [group, variable], sparse


def _groups(owner: Array) -> Any:
    return sparse.csr_array((np.ones(len(owner)), (owner, np.arange(len(owner)))))


def _highs(part: Part, magnify: float, method: str, **options: Any) -> Any:
    """HiGHS drops entries below 1e-9, and rare classes have smaller ones unless magnified."""
    reward, rows, limit, groups = part
    problem = -magnify * reward, magnify * rows, magnify * limit, groups, np.ones(groups.shape[0])
    return linprog(*problem, method=method, options=options)


def _central_prices(part: Part) -> Floats | None:
    """Those at which the interior-point method ends, if it does."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", OptimizeWarning)  # that it passes an option on unread
        options = {"run_crossover": "off", "ipm_optimality_tolerance": 1e-12, "maxiter": 200}
        result = _highs(part, 1e4, "highs-ipm", **options)
    return np.maximum(-result.ineqlin.marginals, 0.0) if result.status == 0 else None


def _solve_part(part: Part, enough: float, pivots: list[int]) -> tuple[Floats, Floats]:
    """The first solution and prices whose miss is small `enough`, or else the nearest.

    `pivots` records what the simplex method needed, part after part.
    """
    reward, rows, limit, groups = part
    start = groups.indptr[:-1]
    wide = rows.nnz > 20_000 and rows.shape[1] > 2 * rows.shape[0]
    tangled = rows.nnz >= COSTLY and pivots[-1] > MANY_PIVOTS
    methods: Any = ["highs-ipm", "highs-ds"] if wide or tangled else ["highs-ds", "highs-ipm"]
    answers: list[tuple[float, Floats, Floats]] = []
    factors = (1e4, 1e7, 1.0) if enough == EXACT else (1.0, 1e4, 1e7)
    for presolve, magnify, method in product((True, False), factors, methods):
        if answers and not presolve:  # which is left out only where it finds no solution at all
            break
        steps = 10_000 + 2 * sum(rows.shape) if presolve else None  # past these, it is stalling
        result = _highs(part, magnify, method, presolve=presolve, maxiter=steps, **_TIGHT)
        if method == "highs-ds":
            pivots.append(result.get("nit", 0))
        if result.x is None or result.status == 1:
            continue
        x = np.maximum(result.x, 0.0)
        x /= np.repeat(groups @ x, np.diff(groups.indptr))
        prices = np.maximum(-result.ineqlin.marginals, 0.0)
        bound = prices @ limit + np.maximum.reduceat(reward - prices @ rows, start).sum()
        breach = (rows @ x - limit).max(initial=0.0)
        answers.append((miss_of(bound - reward @ x, prices.sum(), breach), x, prices))
        if answers[-1][0] <= enough:
            return x, prices
    if not answers:
        raise RuntimeError(f"HiGHS found no solution to a feasible LP: {result.message}")
    return min(answers, key=lambda answer: answer[0])[1:]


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


def _new_rows(matrix: Matrix, breaches: Floats, rows: Array, late: bool) -> Ints:
    """The most broken row of each family. The worst of all are alike, and come `late`."""
    worse = np.where(rows | (breaches <= ROW_TOLERANCE / 2), -np.inf, breaches)
    n_alike = max(map(len, matrix.families), default=0)
    chosen = [n_alike + np.flatnonzero(worse[n_alike:] > 0)]  # the other rows are few
    chosen += [_leaders(worse[:n_alike], labels) for labels in matrix.families]
    if late:
        chosen.append(_largest(worse, int(rows.sum()) // 2))
    return np.concatenate(chosen)


def solve_with_highs(matrix: Matrix, objective: Floats, owner: Array) -> Answer:
    """From the rows, the objective [class, action], and each variable's group."""
    reward = np.append(objective, np.zeros(len(owner) - objective.size))
    start = np.flatnonzero(np.diff(owner, prepend=-1))
    whole = matrix.n_terms <= FEW_ENTRIES
    rows, columns = np.full(len(matrix.limit), whole), np.full(len(owner), whole)
    row_exits = np.full(len(rows), ROW_EXITS, dtype=np.int8)
    column_exits = np.full(len(owner), COLUMN_EXITS, dtype=np.int8)
    # One action at every class ignores the reports, and so keeps any part feasible.
    column_exits[start[: len(objective)] + objective.sum(axis=0).argmax()] = 0
    column_exits[objective.size :] = 0
    columns[column_exits == 0] = columns[start[: len(objective)] + objective.argmax(axis=1)] = True
    enough, turns = EXACT if whole else ROUGH, count()
    x, still, pivots = np.zeros(len(owner)), False, [0]
    lone, effort = matrix.is_menu, 0
    menu = cache(lambda: Menu(matrix, objective))  # which few LPs need
    while True:
        value, prices = reward @ x, np.zeros(len(rows))
        groups = _groups(owner[columns])
        part = Part(reward[columns], matrix.part(rows, columns), matrix.limit[rows], groups)
        costly, effort = part.rows.nnz >= COSTLY, effort + int(part.rows.nnz) ** 2
        if lone and costly and effort >= EFFORT * menu().work:
            if answer := solve_menu(menu()):
                return answer
            lone = False
        central = _central_prices(part) if still and costly else None
        if central is None:
            x[:] = 0.0
            x[columns], prices[rows] = _solve_part(part, enough, pivots)
        else:
            prices[rows] = central
        scores, breaches = reward - matrix.weighted(prices), matrix.times(x) - matrix.limit
        bound = prices @ matrix.limit + np.maximum.reduceat(scores, start).sum()
        miss = miss_of(bound - reward @ x, prices.sum(), breaches.max(initial=0.0))
        best = np.maximum.reduceat(np.where(columns, scores, -np.inf), start)
        leads = scores - best[owner]
        idle_rows = rows & (prices == 0) & (breaches < -IDLE) & (row_exits > 0)
        idle_columns = columns & (x == 0) & (leads < 0) & (column_exits > 0)
        rivals = _leaders(np.where(columns, -np.inf, leads), owner)
        n_better = np.count_nonzero(leads[rivals] > GAP_TOLERANCE / (4 * len(start)))
        broken = _new_rows(matrix, breaches, rows, late=next(turns) >= PATIENCE)
        grows = n_better or len(broken)
        if miss <= 1 or not (grows or enough == ROUGH or central is not None):
            mechanism = x[: objective.size].reshape(objective.shape)
            return Answer(miss, mechanism, prices[: len(matrix.scale)] * matrix.scale, bound)
        # What the part allows now, against the answer that the turn began with.
        rise = prices @ matrix.limit + best.sum() - value
        still = bool(n_better) and not len(broken) and abs(rise) <= STILL
        enough = enough if grows else EXACT
        rows[idle_rows] = columns[idle_columns] = False
        row_exits -= idle_rows
        column_exits -= idle_columns
        # Actions that are nearly better come too, or the last rounds would bring one each.
        wanted = n_better + np.count_nonzero(prices) // 10 if n_better else 0
        rows[broken] = columns[rivals[_largest(leads[rivals], int(wanted))]] = True
