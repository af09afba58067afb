"""The incentive constraints, and any cuts, for the solvers in NumPy and SciPy."""

from typing import Any

import numpy as np
from scipy import sparse

from infoacq_gym._support.types import Array, Floats

from .constraints import Constraints, shares_slack
from .deviations import BEST_MAP, BEST_SWAP


class Matrix:
    """All rows of posed constraints, as products that write none of them out.

    Attributes:
        n_terms: In all rows together, before any cancel.
        families: Arrays that each give a label to every one of the first rows. Rows with one
            label are alike: they are lies from one signal, or to one signal.
        is_menu: Whether there are no other senders, no cuts, and a row and a slack for each swap.
    """

    def __init__(self, constraints: Constraints, cuts: Floats) -> None:
        operator, limit = constraints.operator, constraints.slack
        shared = shares_slack(operator)
        self.operator, self._cuts = operator, cuts
        self.coefficients, self.scale = constraints.coefficients, constraints.scale
        self.limit = np.append(np.zeros_like(limit) if shared else limit, np.zeros(len(cuts)))
        self.n_terms = len(operator.swaps) * operator.cells.shape[1]
        self.families = [] if operator.kind == BEST_MAP else list(operator.swaps.T[1:])
        alone = operator.cells.shape == (operator.n_signals, constraints.n_actions)
        self.is_menu = alone and operator.kind == BEST_SWAP and not len(cuts)
        row, held, _ = (operator.swaps if shared else operator.swaps[:0]).T
        shape = operator.n_rows, cuts.shape[1]
        self._shares = sparse.csr_array((-limit[row], (row, operator.n_cells + held)), shape=shape)

    def times(self, x: Floats) -> Floats:
        """[row]."""
        row, held, report = self.operator.swaps.T
        worth = np.einsum("ht,rt->hr", self.coefficients, x[self.operator.cells])
        worth -= worth.diagonal().copy()[:, None]
        gains = worth[held, report]
        del worth  # with thousands of signals, each of these arrays is large
        if self.operator.kind == BEST_MAP:
            gains = np.bincount(row, gains, len(self.scale)).astype(np.float64)
        gains *= self.scale
        gains += self._shares @ x
        return np.append(gains, (self._cuts * x).sum(axis=1))

    def weighted(self, prices: Floats) -> Floats:
        """[variable]: the sum of the rows at these prices."""
        own, of_cuts = np.split(prices, [len(self.scale)])
        row, held, report = self._swaps_in(own > 0).T
        weights = own[row] * self.scale[row], (report, held)
        by_swap = sparse.csr_array(weights, (len(self.coefficients),) * 2)
        terms = by_swap @ self.coefficients - by_swap.sum(axis=0)[:, None] * self.coefficients
        total = np.bincount(self.operator.cells.ravel(), terms.ravel(), self._cuts.shape[1])
        return np.asarray(total + own @ self._shares + (of_cuts[:, None] * self._cuts).sum(axis=0))

    def part(self, rows: Array, columns: Array) -> Any:
        """The sparse matrix of the rows and columns that these masks choose."""
        cells, own = self.operator.cells, rows[: len(self.scale)]
        terms = [np.flatnonzero(chosen) for chosen in columns[cells]]
        data, places, variables = [np.zeros(0)], [np.zeros(0, int)], [np.zeros(0, int)]
        for row, held, report in self._swaps_in(own).tolist():
            for signal, factor in ((report, self.scale[row]), (held, -self.scale[row])):
                data.append(factor * self.coefficients[held, terms[signal]])
                places.append(np.full(len(data[-1]), row))
                variables.append(cells[signal, terms[signal]])
        index = np.concatenate(places), np.concatenate(variables)
        matrix = sparse.csr_array((np.concatenate(data), index), shape=self._shares.shape)
        return sparse.vstack([matrix + self._shares, self._cuts], format="csr")[rows][:, columns]

    def _swaps_in(self, rows: Array) -> Array:
        return np.asarray(self.operator.swaps[rows[self.operator.swaps[:, 0]]])
