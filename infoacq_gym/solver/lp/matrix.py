"""The LP's rows for NumPy and SciPy."""

from typing import Any

import numpy as np
from scipy import sparse

from infoacq_gym._support.jit import call
from infoacq_gym._support.types import Array, Floats
from infoacq_gym.model.deviations import BEST_MAP, BEST_SWAP_A_SIGNAL, Operator
from infoacq_gym.model.gains import stakes_of

from .scaling import scales


class Matrix:
    """All rows, as products that write none of them out."""

    def __init__(self, operator: Operator, values: Floats, slack: Floats, cuts: Floats) -> None:
        self._operator, self._cuts, self.stakes = operator, cuts, stakes_of(operator, values)
        self.scale, limit = np.empty(operator.n_rows), np.empty(operator.n_rows)
        scratch = np.empty((0, 0)), np.empty(len(self.stakes))
        call(scales, operator, self.stakes, slack.copy(), scratch, self.scale, limit)
        shared = operator.kind == BEST_SWAP_A_SIGNAL
        self.limit = np.append(limit * (not shared), np.zeros(len(cuts)))
        row, held, _ = operator.swaps.T
        places = row[: len(row) * shared], values.size + held[: len(row) * shared]
        shape = operator.n_rows, cuts.shape[1]
        self._shares = sparse.csr_array((-limit[places[0]], places), shape=shape)

    def times(self, x: Floats) -> Floats:
        """[row]."""
        row, held, report = self._operator.swaps.T
        worth = np.einsum("ht,rt->hr", self.stakes, x[self._operator.cells])
        worth -= worth.diagonal().copy()[:, None]
        gains = worth[held, report]
        del worth  # with thousands of signals, each of these arrays is large
        if self._operator.kind == BEST_MAP:
            gains = np.bincount(row, gains, len(self.scale)).astype(np.float64)
        gains *= self.scale
        gains += self._shares @ x
        return np.append(gains, (self._cuts * x).sum(axis=1))

    def weighted(self, prices: Floats) -> Floats:
        """[variable]: the sum of the rows at these prices."""
        own, of_cuts = np.split(prices, [len(self.scale)])
        row, held, report = self._swaps_in(own > 0).T
        weights = own[row] * self.scale[row], (report, held)
        by_swap = sparse.csr_array(weights, (len(self.stakes),) * 2)
        terms = by_swap @ self.stakes - by_swap.sum(axis=0)[:, None] * self.stakes
        total = np.bincount(self._operator.cells.ravel(), terms.ravel(), self._cuts.shape[1])
        return np.asarray(total + own @ self._shares + (of_cuts[:, None] * self._cuts).sum(axis=0))

    def part(self, rows: Array, columns: Array) -> Any:
        """The sparse matrix of the rows and columns that these masks choose."""
        cells, own = self._operator.cells, rows[: len(self.scale)]
        terms = [np.flatnonzero(chosen) for chosen in columns[cells]]
        data, places, variables = [np.zeros(0)], [np.zeros(0, int)], [np.zeros(0, int)]
        for row, held, report in self._swaps_in(own).tolist():
            for signal, factor in ((report, self.scale[row]), (held, -self.scale[row])):
                data.append(factor * self.stakes[held, terms[signal]])
                places.append(np.full(len(data[-1]), row))
                variables.append(cells[signal, terms[signal]])
        index = np.concatenate(places), np.concatenate(variables)
        matrix = sparse.csr_array((np.concatenate(data), index), shape=self._shares.shape)
        return sparse.vstack([matrix + self._shares, self._cuts], format="csr")[rows][:, columns]

    def _swaps_in(self, rows: Array) -> Array:
        return np.asarray(self._operator.swaps[rows[self._operator.swaps[:, 0]]])
