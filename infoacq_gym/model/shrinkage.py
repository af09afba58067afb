"""A law of states and classes for a log that has few items for each class.

Raters err together, so a confusion matrix for each is not enough, and the raw counts of classes
overfit. So the state given the class is shrunk towards a ridge logistic regression on the labels.
"""

import numpy as np

from infoacq_gym._support.types import Array, Floats, Ints

from .classes import class_probabilities, shares_of

RIDGE = 1.0  # the regression's penalty is this times half the squares of its weights
BORROWED = 10.0  # items that the regression adds to each class, to decide its states
SPREAD = 1.0  # items that independent raters add to all classes together


def shrunk_law(counts: Floats, classes: Ints, n_signals: int, kinds: Ints) -> Floats:
    """[state, class], from the items in each state and class, and from an `Evidence`'s `kinds`.

    A label that no item got from a role keeps a chance of 0.
    """
    n_states, items, labels = len(counts), counts.sum(axis=0), kinds[:, 2:]
    by_state = (kinds[:, 1] == np.arange(n_states)[:, None]) * kinds[:, 0].astype(np.float64)
    heard = np.minimum(classes[0].sum() / labels.sum(axis=1, keepdims=True), 1)
    regression = _softmax(_regress(labels * heard, by_state), classes)
    given_class = (counts + BORROWED * regression) / (items + BORROWED)
    by_role = (by_state @ labels + 0.5 * labels.any(axis=0)).reshape(n_states, -1, n_signals)
    given_state = class_probabilities(classes, shares_of(by_role).reshape(n_states, -1))
    independent = shares_of(counts.sum(axis=1)) @ given_state
    return np.asarray(given_class * shares_of(items + SPREAD * independent))


def _softmax(weights: Floats, labels: Array) -> Floats:
    """[state, row], from weights [state, 1 + role * signal] that begin with an intercept."""
    scores = weights[:, :1] + weights[:, 1:] @ labels.T
    odds = np.exp(scores - scores.max(axis=0))
    return np.asarray(odds / odds.sum(axis=0))


def _regress(labels: Floats, counts: Floats) -> Floats:
    """The weights that best predict the state from the labels, given the items [state, row]."""
    from scipy.optimize import minimize
    from scipy.special import xlogy

    shape, n_items = (len(counts), 1 + labels.shape[1]), counts.sum()
    features = np.column_stack([np.ones(len(labels)), labels])

    def loss(flat: Floats) -> tuple[float, Floats]:
        chances = _softmax(flat.reshape(shape), labels)
        slope = (chances * counts.sum(axis=0) - counts) @ features
        value = RIDGE / 2 * flat @ flat - xlogy(counts, np.maximum(chances, 1e-300)).sum()
        return value / n_items, (slope.ravel() + RIDGE * flat) / n_items

    options = {"gtol": 1e-12, "ftol": 0.0}
    found = minimize(loss, np.zeros(shape).ravel(), jac=True, method="L-BFGS-B", options=options)
    return np.asarray(found.x.reshape(shape))
