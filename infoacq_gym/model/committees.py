"""A game of senders who are alike, with another number of them."""

from dataclasses import replace

import numpy as np

from infoacq_gym._support.types import Floats, Ints

from .classes import count_classes, joined, list_classes, shares_of
from .evidence import Evidence, committee_chances
from .game import Game

FEWEST_ITEMS = 30  # that must have as many labels as a correlated committee has senders
SPARSE = 25  # with fewer items than this for each class, raw counts overfit


def most_senders(n_signals: int, wanted: int, most_classes: int) -> int:
    """As many as are wanted, or as make at most this many classes."""
    n_senders = 1
    while n_senders < wanted and count_classes(n_senders + 1, n_signals) <= most_classes:
        n_senders += 1
    return n_senders


def largest_committee(evidence: Evidence) -> int:
    """The most labels that enough items have, to show how that many senders err together."""
    order = np.argsort(-evidence.sizes)
    enough = evidence.kinds[order, 0].cumsum() >= min(FEWEST_ITEMS, evidence.n_items / 2)
    return int(evidence.sizes[order][enough.argmax()])


def is_sparse(evidence: Evidence, n_senders: int) -> bool:
    n_classes = count_classes(n_senders, evidence.kinds.shape[1] - 2)
    return evidence.with_enough_labels(n_senders).n_items < SPARSE * n_classes


def committee_for(game: Game, n_labels: int, most_classes: int) -> int:
    """How many of an item's labels `with_senders` can model."""
    if game.correlated:
        known = largest_committee(game.evidence) if game.evidence else 0
        n_labels = min(n_labels, max(known, game.n_senders))
    return most_senders(game.n_signals, n_labels, most_classes)


def with_senders(game: Game, n_senders: int) -> Game:
    """Correlated senders are fitted anew to the evidence. Without any, they can only be fewer."""
    if not game.correlated:
        return game.replace(n_senders=n_senders)
    if game.evidence is None:
        joint = game.joint
        for n in range(game.n_senders, n_senders, -1):
            classes = list_classes(n, game.n_signals)
            shares = enumerate(joined(classes))
            joint = np.sum([joint[:, c] * classes[c, signal] / n for signal, c in shares], axis=0)
        return game.replace(n_senders=n_senders, joint=joint)
    evidence = replace(game.evidence, shrunk=is_sparse(game.evidence, n_senders))
    prior, given_state = evidence.estimate(game.n_states, n_senders)
    if not game.evidence.estimates(game.prior, game.n_senders):
        prior = game.prior
    joint = shares_of((prior[:, None] * given_state).ravel()).reshape(given_state.shape)
    return game.replace(n_senders=n_senders, joint=joint, evidence=evidence)


def over_committees(labels: Ints, classes: Ints, table: Floats) -> Floats:
    """[row, column]: a table [class, column], averaged over each row's committees."""
    step = max(2_000_000 // len(classes), 1)
    parts = [
        committee_chances(labels[first : first + step], classes) @ table
        for first in range(0, len(labels), step)
    ]
    return np.concatenate([table[:0], *parts])
