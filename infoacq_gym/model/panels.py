"""The evidence of a panel, in which each rater is a role and gives each item one label."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from infoacq_gym._support.types import Floats, Ints

from .classes import class_probabilities, list_classes
from .evidence import Evidence, shares_of

RIDGE = 1.0  # the regression's penalty is this times half the squares of its weights
BORROWED = 10.0  # items that the regression adds to each class, to decide its states
SPREAD = 1.0  # items that independent raters add to all classes together


class PanelEvidence(Evidence):
    """Its `kinds` are [kind, 2 + role * signal]. `committee` is the number of raters.

    Raters err together, so a confusion matrix for each is not enough, and the raw counts of classes
    overfit. So the state given the class is shrunk towards a ridge logistic regression.
    A rater is taken never to give a label that it gave to none of the items.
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
        joint = panel_law(counts, committee, (self.kinds.shape[1] - 2) // committee)
        return joint.sum(axis=1), shares_of(joint)

    def possible(self, classes: Ints) -> Any:
        return classes @ ~self.kinds[:, 2:].any(axis=0) == 0

    def of_raters(self, raters: Sequence[int], n_signals: int) -> "PanelEvidence":
        """The same items, with the labels of only these raters."""
        columns = [2 + rater * n_signals + s for rater in raters for s in range(n_signals)]
        return PanelEvidence(self.kinds[:, [0, 1, *columns]], 0.0)


def panel_classes(labels: Ints, n_signals: int) -> Ints:
    """[item]: the class of each item's labels [item, rater]."""
    return np.asarray(labels @ n_signals ** np.arange(labels.shape[1])[::-1])


def panel_law(counts: Floats, n_raters: int, n_signals: int) -> Floats:
    """[state, class]: the estimated law, from the items in each state and class."""
    classes, items = list_classes((1,) * n_raters, n_signals), counts.sum(axis=0)
    seen = items > 0
    regression = _softmax(_regress(classes[seen], counts[:, seen]), classes)
    given_class = (counts + BORROWED * regression) / (items + BORROWED)
    labels = (counts @ classes + 0.5 * (items @ classes > 0)).reshape(-1, n_raters, n_signals)
    given_state = class_probabilities(classes, shares_of(labels).reshape(len(counts), -1))
    independent = shares_of(counts.sum(axis=1)) @ given_state
    return np.asarray(given_class * shares_of(items + SPREAD * independent))


def _softmax(weights: Floats, classes: Ints) -> Floats:
    """[state, class], from weights [state, 1 + role * signal] that begin with an intercept."""
    scores = weights[:, :1] + weights[:, 1:] @ classes.T
    odds = np.exp(scores - scores.max(axis=0))
    return np.asarray(odds / odds.sum(axis=0))


def _regress(classes: Ints, counts: Floats) -> Floats:
    """The weights that best predict the state from the class."""
    from scipy.optimize import minimize
    from scipy.special import xlogy

    shape, n_items = (len(counts), 1 + classes.shape[1]), counts.sum()
    features = np.column_stack([np.ones(len(classes)), classes])

    def loss(flat: Floats) -> tuple[float, Floats]:
        chances = _softmax(flat.reshape(shape), classes)
        slope = (chances * counts.sum(axis=0) - counts) @ features
        value = RIDGE / 2 * flat @ flat - xlogy(counts, np.maximum(chances, 1e-300)).sum()
        return value / n_items, (slope.ravel() + RIDGE * flat) / n_items

    options = {"gtol": 1e-12, "ftol": 0.0}
    found = minimize(loss, np.zeros(shape).ravel(), jac=True, method="L-BFGS-B", options=options)
    return np.asarray(found.x.reshape(shape))
