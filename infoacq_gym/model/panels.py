"""The evidence of a panel, in which each rater is a role and gives each item one label."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from infoacq_gym._support.types import Floats, Ints

from .classes import list_classes, shares_of
from .evidence import Evidence
from .shrinkage import shrunk_law


class PanelEvidence(Evidence):
    """Its `kinds` are [kind, 2 + role * signal], and `committee` is the number of raters.

    Its law is always shrunk. A rater is taken never to give a label that it gave to no item.
    """

    def outcomes(self, weights: Floats, n_states: int, committee: int | None) -> Floats:
        """[sample, state, class]."""
        assert committee is not None
        labels = self.kinds[:, 2:].reshape(len(self.kinds), committee, -1)
        total = np.zeros((len(weights), n_states, labels.shape[2] ** committee))
        classes = panel_classes(labels.argmax(axis=2), labels.shape[2])
        np.add.at(total.transpose(1, 2, 0), (self.kinds[:, 1], classes), weights.T)
        return total

    def estimate(self, n_states: int, committee: int | None) -> tuple[Floats, Floats]:
        assert committee is not None
        counts = self.outcomes(self.kinds[None, :, 0].astype(np.float64), n_states, committee)[0]
        n_signals = (self.kinds.shape[1] - 2) // committee
        joint = shrunk_law(counts, list_classes((1,) * committee, n_signals), n_signals, self.kinds)
        return joint.sum(axis=1), shares_of(joint)

    def possible(self, classes: Ints) -> Any:
        return classes @ ~self.kinds[:, 2:].any(axis=0) == 0

    def of_raters(self, raters: Sequence[int], n_signals: int) -> "PanelEvidence":
        """The same items, with the labels of only these raters."""
        columns = [2 + rater * n_signals + s for rater in raters for s in range(n_signals)]
        return PanelEvidence(self.kinds[:, [0, 1, *columns]], prior_items=self.prior_items)


def panel_classes(labels: Ints, n_signals: int) -> Ints:
    """[item]: the class of each item's labels [item, rater]."""
    return np.asarray(labels @ n_signals ** np.arange(labels.shape[1])[::-1])
