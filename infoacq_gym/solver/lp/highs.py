"""The second solver: SciPy's HiGHS on sparse rows, for what the first cannot certify."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from infoacq_gym._support.jit import call
from infoacq_gym._support.types import Floats, Ints
from infoacq_gym.model.deviations import BEST_SWAP_A_SIGNAL, Operator
from infoacq_gym.model.gains import stakes_of

from .build import scales
from .dual_simplex import GAP_TOLERANCE, ROW_TOLERANCE

_TIGHT: Any = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


class Answer(NamedTuple):
    """A solution, and by how many times it misses the tolerances of the certificate."""

    miss: float
    mechanism: Floats
    prices: Floats
    bound: float


def solve_with_highs(
    operator: Operator, owner: Ints, objective: Floats, sender_values: Floats, slack: Floats
) -> Answer:
    """The first answer that passes the certificate, or else the nearest one."""
    rows, limit, scale = _sparse_rows(operator, len(owner), sender_values, slack)
    reward = np.zeros(len(owner))
    reward[: objective.size] = objective.ravel()
    groups = sparse.csr_array((np.ones(len(owner)), (owner, np.arange(len(owner)))))
    start = groups.indptr[:-1]
    methods: Any = ["highs-ipm", "highs-ds"] if len(owner) > 5000 else ["highs-ds", "highs-ipm"]
    answers = []
    # HiGHS drops entries below 1e-9, and the probabilities of rare classes are smaller.
    for magnify in (1e4, 1e7, 1.0):
        for method in methods:
            result = linprog(
                -magnify * reward,
                A_ub=magnify * rows,
                b_ub=magnify * limit,
                A_eq=groups,
                b_eq=np.ones(len(start)),
                method=method,
                options=_TIGHT,
            )
            if result.x is None:
                continue
            x = np.maximum(result.x, 0.0)
            x /= (groups @ x)[owner]
            prices = np.maximum(-result.ineqlin.marginals, 0.0)
            bound = prices @ limit + np.maximum.reduceat(reward - prices @ rows, start).sum()
            breach = np.max(rows @ x - limit, initial=0.0)
            miss = max(abs(bound - reward @ x) / GAP_TOLERANCE, breach / ROW_TOLERANCE)
            mechanism = x[: objective.size].reshape(objective.shape)
            answers.append(Answer(miss, mechanism, prices * scale, bound))
            if miss <= 1:
                return answers[-1]
    if not answers:
        raise RuntimeError(f"HiGHS found no solution to a feasible LP: {result.message}")
    return min(answers, key=lambda answer: answer.miss)


def _sparse_rows(
    operator: Operator, n_variables: int, sender_values: Floats, slack: Floats
) -> tuple[Any, Floats, Floats]:
    stakes = stakes_of(operator, sender_values)
    scale, limit = np.empty((2, operator.n_rows))
    call(scales, operator, stakes, slack.copy(), scale, limit)
    row, held, report = operator.swaps.T
    terms = (stakes[held] * scale[row, None]).ravel()
    index = np.repeat(row, stakes.shape[1])
    shape = (operator.n_rows, n_variables)
    rows = sparse.csr_array((terms, (index, operator.cells[report].ravel())), shape=shape)
    rows -= sparse.csr_array((terms, (index, operator.cells[held].ravel())), shape=shape)
    if operator.kind == BEST_SWAP_A_SIGNAL:
        rows -= sparse.csr_array((limit, (row, sender_values.size + held)), shape=shape)
        limit = np.zeros_like(limit)
    return rows, limit, scale
