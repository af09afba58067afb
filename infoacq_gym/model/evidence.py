"""The items to which a game was fitted, and the laws that they could as well have come from."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from infoacq_gym._support.checks import InputError, number
from infoacq_gym._support.types import Array, Floats, Ints, frozen

from .classes import class_probabilities, list_classes

UNSEEN = 0.5  # in a resample, each outcome has the weight of about this many more items


@dataclass(frozen=True, eq=False)
class Evidence:
    """Items are what was sampled, so those with one gold answer and equal labels form a kind.

    Attributes:
        kinds: [kind, 2 + signal]: how many items it has, their state, and the labels of each.
        smoothing: What the fit added to every count.
    """

    kinds: Ints
    smoothing: float

    @classmethod
    def of_items(cls, gold: Ints, labels: Ints, smoothing: float) -> Self:
        """From states [item] and counts of labels [item, signal]."""
        kinds, kind = distinct_rows(np.column_stack([gold, labels]))
        return cls(frozen(np.column_stack([np.bincount(kind), kinds])), smoothing)

    @classmethod
    def read(cls, content: Any) -> Self:
        """From the key of a game file."""
        try:
            kinds = np.array(content["items"], dtype=np.float64)
            fits = kinds.ndim == 2 and kinds.shape[1] > 2 and (kinds[:, 0] > 0).all()
            fits = fits and ((kinds >= 0) & (kinds < 2**53) & (kinds == kinds.round())).all()
        except (LookupError, TypeError, ValueError):
            fits = False
        if not (fits and isinstance(content, Mapping)):
            raise InputError(
                "evidence needs items: rows of whole numbers, as fit writes them. Fit the game "
                "again, or remove the key."
            )
        smoothing = number("evidence's smoothing", content.get("smoothing", 0))
        return cls(frozen(kinds.astype(np.int64)), smoothing)

    def to_dict(self) -> dict[str, Any]:
        return {"smoothing": self.smoothing, "items": self.kinds.tolist()}

    @property
    def n_items(self) -> int:
        return int(self.kinds[:, 0].sum())

    def _by_state(self, weights: Floats, tables: Array, n_states: int) -> Floats:
        """[sample, state, column]: the weighted sum of tables [kind, column] in each state."""
        states = (self.kinds[:, 1] == state for state in range(n_states))
        return np.stack([weights[:, among] @ tables[among] for among in states], axis=1)

    def items(self, weights: Floats, n_states: int) -> Floats:
        """[sample, state], from the kinds' weights [sample, kind]."""
        return self._by_state(weights, np.ones((len(self.kinds), 1)), n_states)[:, :, 0]

    def outcomes(self, weights: Floats, n_states: int, committee: int | None) -> Floats:
        """[sample, state, signal] of labels. Or [sample, state, class] of committees of this size,
        each drawn from one item's labels without replacement."""
        labels = self.kinds[:, 2:]
        if committee is None:
            return self._by_state(weights, labels.astype(np.float64), n_states)
        classes = list_classes(committee, labels.shape[1])
        total = np.zeros((len(weights), n_states, len(classes)))
        for first in range(0, len(labels), step := max(2_000_000 // len(classes), 1)):
            part = Evidence(self.kinds[first : first + step], 0.0)
            chances = committee_chances(part.kinds[:, 2:], classes)
            total += part._by_state(weights[:, first : first + step], chances, n_states)
        return total

    def estimate(self, n_states: int, committee: int | None) -> tuple[Floats, Floats]:
        """The prior, and in each state the law of the `outcomes`."""
        weights = self.kinds[None, :, 0].astype(np.float64)
        counts = self.items(weights, n_states), self.outcomes(weights, n_states, committee)
        prior, given_state = (shares_of(part[0] + self.smoothing) for part in counts)
        return prior, given_state

    def estimates(self, prior: Floats, committee: int | None) -> bool:
        """Whether this prior is the items' own, and so was not stated."""
        return np.allclose(prior, self.estimate(len(prior), committee)[0], rtol=0, atol=1e-6)

    def possible(self, classes: Ints) -> Any:
        """Whether each of the `outcomes` may occur, though no item had it."""
        return True

    def resample(self, prior: Floats, classes: Ints, correlated: bool, n_samples: int) -> Floats:
        """[sample, state, class]: joint laws, by the Bayesian bootstrap over items.

        A `prior` that is not the items' own was stated, and stays as it is.
        """
        rng, n_states = np.random.default_rng(0), len(prior)
        committee = int(classes[0].sum()) if correlated else None
        parts = []
        for first in range(0, n_samples, step := max(5_000_000 // len(self.kinds), 1)):
            weights = rng.gamma(
                self.kinds[:, 0], size=(min(step, n_samples - first), len(self.kinds))
            )
            parts.append(
                (self.items(weights, n_states), self.outcomes(weights, n_states, committee))
            )
        items, outcomes = map(np.concatenate, zip(*parts, strict=True))
        # The pseudo-items widen the spread. Their mean is taken off by the caller's centring.
        unseen = rng.gamma(UNSEEN, size=outcomes.shape) * self.possible(classes)
        given_state = shares_of(outcomes + self.smoothing + unseen)
        estimated = self.estimates(prior, committee)
        priors = shares_of(items + self.smoothing) if estimated else prior[None]
        given_state = given_state if correlated else class_probabilities(classes, given_state)
        return np.asarray(priors[:, :, None] * given_state)


def distinct_rows(rows: Ints) -> tuple[Ints, Ints]:
    """The different rows in order, and each row's place among them."""
    # As whole strings of bytes they sort far faster than by axis.
    packed = np.ascontiguousarray(rows, dtype=">i8").view(f"V{8 * rows.shape[1]}").ravel()
    _, first, places = np.unique(packed, return_index=True, return_inverse=True)
    return rows[first].astype(np.int64), places


def shares_of(counts: Array) -> Floats:
    return np.asarray(counts / np.maximum(counts.sum(axis=-1, keepdims=True), 1e-300))


def committee_chances(labels: Ints, classes: Ints) -> Floats:
    """[kind, class]: the multivariate hypergeometric law."""
    from scipy.special import gammaln

    def log_choose(n: Array, k: Array) -> Floats:
        return np.asarray(gammaln(n + 1) - gammaln(k + 1) - gammaln(np.maximum(n - k + 1, 0)))

    size = classes[0].sum()
    logs = -log_choose(labels.sum(axis=1, keepdims=True), size)
    for signal, drawn in enumerate(classes.T):
        logs = logs + log_choose(labels[:, [signal]], np.arange(size + 1))[:, drawn]
    return np.exp(logs)
