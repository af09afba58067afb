"""The items to which a game was fitted, and the laws that they could as well have come from."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from infoacq_gym._support.checks import InputError, flag, number
from infoacq_gym._support.types import Array, Floats, Ints, frozen

from .classes import class_probabilities, list_classes, shares_of
from .shrinkage import shrunk_law

UNSEEN = 0.5  # in a resample, each outcome has the weight of about this many more items


@dataclass(frozen=True, eq=False)
class Evidence:
    """Items are what was sampled, so those with one gold answer and equal labels form a kind.

    Attributes:
        kinds: [kind, 2 + signal]: how many items it has, their state, and the labels of each.
        smoothing: What the fit added to every count.
        shrunk: Whether the law of a correlated committee is a `shrunk_law`, and not raw counts.
        prior_items: If items without gold went into the prior, how many gold items it is worth.
    """

    kinds: Ints
    smoothing: float = 0.0
    shrunk: bool = False
    prior_items: float = 0.0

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
        shrunk = flag("evidence's shrunk", content.get("shrunk", False))
        prior_items = number("evidence's prior_items", content.get("prior_items", 0))
        return cls(frozen(kinds.astype(np.int64)), smoothing, shrunk, prior_items)

    def to_dict(self) -> dict[str, Any]:
        optional = {"shrunk": self.shrunk, "prior_items": self.prior_items}
        stated = {key: value for key, value in optional.items() if value}
        return {"smoothing": self.smoothing, **stated, "items": self.kinds.tolist()}

    @property
    def n_items(self) -> int:
        return int(self.kinds[:, 0].sum())

    @property
    def sizes(self) -> Ints:
        """[kind]: how many labels each of its items has."""
        return np.asarray(self.kinds[:, 2:].sum(axis=1))

    def with_enough_labels(self, committee: int | None) -> Self:
        """The items from which a committee of this size can be drawn."""
        return replace(self, kinds=self.kinds[self.sizes >= (committee or 0)])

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
            part = Evidence(self.kinds[first : first + step])
            chances = committee_chances(part.kinds[:, 2:], classes)
            total += part._by_state(weights[:, first : first + step], chances, n_states)
        return total

    def estimate(self, n_states: int, committee: int | None) -> tuple[Floats, Floats]:
        """The prior, and in each state the law of the `outcomes`."""
        used = self.with_enough_labels(committee)
        weights = used.kinds[None, :, 0].astype(np.float64)
        outcomes = used.outcomes(weights, n_states, committee)[0]
        if self.shrunk and committee:
            n_signals = self.kinds.shape[1] - 2
            joint = shrunk_law(outcomes, list_classes(committee, n_signals), n_signals, self.kinds)
            return joint.sum(axis=1), shares_of(joint)
        items = used.items(weights, n_states)[0]
        return shares_of(items + self.smoothing), shares_of(outcomes + self.smoothing)

    def estimates(self, prior: Floats, committee: int | None) -> bool:
        """Whether this prior is the items' own, and so was not stated."""
        return np.allclose(prior, self.estimate(len(prior), committee)[0], rtol=0, atol=1e-6)

    def possible(self, classes: Ints) -> Any:
        """Whether each of the `outcomes` may occur, though no item had it."""
        return True

    def resample(self, prior: Floats, classes: Ints, correlated: bool, n_samples: int) -> Floats:
        """[sample, state, class]: joint laws, by the Bayesian bootstrap over items.

        A `prior` that is not the items' own and has no `prior_items` was stated, and stays fixed.
        """
        rng, n_states = np.random.default_rng(0), len(prior)
        committee = int(classes[0].sum()) if correlated else None
        used, parts = self.with_enough_labels(committee), []
        for first in range(0, n_samples, step := max(5_000_000 // len(used.kinds), 1)):
            shape = min(step, n_samples - first), len(used.kinds)
            weights = rng.gamma(used.kinds[:, 0], size=shape)
            parts.append(
                (used.items(weights, n_states), used.outcomes(weights, n_states, committee))
            )
        items, outcomes = map(np.concatenate, zip(*parts, strict=True))
        # The pseudo-items widen the spread. Their mean is taken off by the caller's centring.
        unseen = rng.gamma(UNSEEN, size=outcomes.shape) * self.possible(classes)
        given_state = shares_of(outcomes + self.smoothing + unseen)
        if self.prior_items:
            priors = shares_of(rng.gamma(self.prior_items * prior, size=items.shape))
        elif self.estimates(prior, committee):
            priors = shares_of(items + self.smoothing)
        else:
            priors = prior[None]
        given_state = given_state if correlated else class_probabilities(classes, given_state)
        return np.asarray(priors[:, :, None] * given_state)


def distinct_rows(rows: Ints) -> tuple[Ints, Ints]:
    """The different rows in order, and each row's place among them."""
    # As whole strings of bytes they sort far faster than by axis.
    packed = np.ascontiguousarray(rows, dtype=">i8").view(f"V{8 * rows.shape[1]}").ravel()
    _, first, places = np.unique(packed, return_index=True, return_inverse=True)
    return rows[first].astype(np.int64), places


def kinds_of(gold: Ints, labels: Ints) -> Ints:
    """An `Evidence`'s `kinds`, from states [item] and counts of labels [item, signal]."""
    kinds, kind = distinct_rows(np.column_stack([gold, labels]))
    return np.column_stack([np.bincount(kind), kinds])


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
