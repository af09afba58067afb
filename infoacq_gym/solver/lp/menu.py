"""The LP of a lone sender, or of a coalition, as dense tables.

It picks from a menu, which has a lottery x[r] over the actions for each report r. Let v[s] be what
it gets when it holds s. The rows then read u[s]·x[r] - v[s] <= limit[r, s] for r other than s, and
v[s] - u[s]·x[s] <= 0.
"""

import numpy as np

from infoacq_gym._support.types import Floats
from infoacq_gym.model.constraint_matrix import Matrix

from .certificate import Answer, miss_of

RANK_TOLERANCE = 1e-13  # of the largest singular value


class Menu:
    """An LP for whose matrix `is_menu` holds.

    Attributes:
        reward: [report, action].
        utilities: u [held, action], scaled. It is `types` [held, direction] times `tastes`.
    """

    def __init__(self, matrix: Matrix, objective: Floats) -> None:
        self._matrix, self._classes = matrix, matrix.operator.cells[:, 0] // objective.shape[1]
        self._lies = ~np.eye(len(objective), dtype=bool)
        utilities = matrix.coefficients * matrix.scale[:: len(objective) - 1, None]
        self.reward = objective[self._classes]
        self.utilities = utilities - utilities.mean(axis=1)[:, None]
        left, sizes, right = np.linalg.svd(self.utilities, full_matrices=False)
        kept = sizes >= RANK_TOLERANCE * sizes[0]  # no more than there are states
        self.types, self.tastes = left[:, kept], sizes[kept, None] * right[kept]

    @property
    def work(self) -> int:
        """About the time of one Newton step, in the multiplications of a large matrix product."""
        n_signals, rank = self.types.shape
        return int(rank * n_signals**2 * (n_signals + 60 * rank))

    def limits(self) -> Floats:
        """[report, held]. A row without terms gets room, which an interior point needs."""
        table = np.zeros(self._lies.shape)
        table.T[self._lies] = np.where(self._matrix.scale > 0, self._matrix.limit, 1.0)
        return table

    def answer(self, x: Floats, prices: Floats, limit: Floats) -> Answer:
        """Lotteries and prices [report, held], judged on the LP's own rows and put in its order."""
        prices = prices * self._lies
        scores = (
            self.reward - prices @ self.utilities + prices.sum(axis=0)[:, None] * self.utilities
        )
        bound = float(np.vdot(prices, limit) + scores.max(axis=1).sum())
        breaches = x @ self.utilities.T
        breaches -= breaches.diagonal().copy()
        breaches -= limit
        miss = miss_of(bound - np.vdot(self.reward, x), prices.sum(), breaches.max(initial=0.0))
        del breaches  # with thousands of signals, each of these arrays is large
        mechanism = x[np.argsort(self._classes)]
        return Answer(miss, mechanism, prices.T[self._lies] * self._matrix.scale, bound)
