"""What an item's labels say of its state, however many they are.

Labels are counts [row, role * signal]. A role of one sender has all zeros if it gave no verdict.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from infoacq_gym._support.types import Floats, Ints
from infoacq_gym.labels.words import NO_VERDICT
from infoacq_gym.model.classes import shares_of
from infoacq_gym.model.committees import committee_for, over_committees, with_senders
from infoacq_gym.model.game import Game, names_roles, signaling_of
from infoacq_gym.model.panels import panel_classes
from infoacq_gym.solver.unseen import BLUR

MOST_CLASSES = 2000  # of a correlated committee that is not the game's own


def posteriors(game: Game, labels: Ints) -> Floats:
    """[row, state]. At labels that the game rules out, the senders are taken as independent."""
    independent = _if_independent(game, labels)
    if names_roles(game):
        weights = _by_rater(game, labels)
    elif game.correlated:
        weights = np.zeros_like(independent)
        for rows, part in committees(game, labels, MOST_CLASSES):
            given_class = np.where(part.joint.any(axis=0), shares_of(part.joint.T).T, 0).T
            weights[rows] = over_committees(labels[rows], part.classes, given_class)
    else:
        return independent
    return np.where(weights.any(axis=1, keepdims=True), shares_of(weights), independent)


def committees(game: Game, labels: Ints, most_classes: int) -> Iterator[tuple[Any, Game]]:
    """Sets of rows, each with a game of as many senders as they have labels, or nearly."""
    numbers, places = np.unique(labels.sum(axis=1), return_inverse=True)
    most_classes = max(most_classes, game.n_classes)
    sizes = np.array([n and committee_for(game, n, most_classes) for n in numbers.tolist()])[places]
    for size in np.unique(sizes[sizes > 0]).tolist():
        yield sizes == size, with_senders(game, size)


def _if_independent(game: Game, labels: Ints) -> Floats:
    """In a fitted game, a chance of 0 only means rare, so no label rules a state out."""
    signaling = signaling_of(game)
    least = BLUR / game.n_signals if game.evidence or game.inferred else 1e-100
    with np.errstate(divide="ignore"):
        logs = np.log(game.prior) + labels @ np.log(np.where(signaling > 0, signaling, least)).T
    return shares_of(np.exp(logs - logs.max(axis=1, keepdims=True)))


def _by_rater(game: Game, labels: Ints) -> Floats:
    """A verdict that its rater gives in no state counts as none, and is summed over."""
    given = (labels * signaling_of(game).any(axis=0)).reshape(len(labels), game.n_roles, -1)
    weights = game.joint.T[panel_classes(given.argmax(axis=2), game.n_signals)]
    for row, possible in _completions(game, given):
        weights[row] = possible.reshape(game.n_states, -1).sum(axis=1)
    return np.asarray(weights)


def _completions(game: Game, given: Ints) -> Iterator[tuple[int, Floats]]:
    """Each row with gaps, and the law [state, a signal for each gap] at its other verdicts."""
    joint = game.joint.reshape(game.n_states, *[game.n_signals] * game.n_roles)
    signals = np.where(given.any(axis=2), given.argmax(axis=2), -1)
    for row in np.flatnonzero((signals < 0).any(axis=1)).tolist():
        yield row, joint[:, *(slice(None) if s < 0 else s for s in signals[row].tolist())]


def with_no_verdict(game: Game, labels: Ints) -> Ints:
    """The labels of a game with roles, with its signal for no verdict, if any, in each gap."""
    given = labels.reshape(len(labels), game.n_roles, -1).copy()
    if NO_VERDICT in game.signals:
        given[:, :, game.signals.index(NO_VERDICT)] += ~given.any(axis=2)
    return given.reshape(labels.shape)


def likeliest_classes(game: Game, labels: Ints) -> Ints:
    """[row]: the class of a game with roles, where each gap has its rater's likeliest verdict."""
    given = labels.reshape(len(labels), game.n_roles, -1)
    signals = given.argmax(axis=2)
    for row, possible in _completions(game, given):
        chances = possible.sum(axis=0)
        signals[row, ~given[row].any(axis=1)] = np.unravel_index(chances.argmax(), chances.shape)
    return panel_classes(signals, game.n_signals)
