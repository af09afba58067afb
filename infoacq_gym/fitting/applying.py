"""Each action's chance at an item's labels, which are as `posteriors` takes them."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.types import Array, Floats, Ints
from infoacq_gym.model.classes import pooled
from infoacq_gym.model.committees import over_committees
from infoacq_gym.model.game import Game, names_roles, signaling_of, unseen_classes
from infoacq_gym.rules.loading import load_mechanism, rule_by_name
from infoacq_gym.rules.named import most_votes, states_its_senders
from infoacq_gym.solver.audit import is_best
from infoacq_gym.solver.confidence import has_conflict
from infoacq_gym.solver.offline import best_mechanism

from .posteriors import committees, likeliest_classes, posteriors

MOST_CLASSES = 300  # of a committee that is not the game's own, if it needs an LP


class Rule(NamedTuple):
    name: str | None  # if it is one for any number of labels
    mechanism: Floats | None  # if it is to be one for the game's number of senders
    committee: bool


def read_rule(game: Game, rule: Any, committee: bool) -> Rule:
    if is_best(rule):
        return Rule("best", best_mechanism(game) if committee else None, committee)
    mechanism = load_mechanism(game, rule)
    with warnings.catch_warnings(action="ignore"):  # loading it has given them
        is_named = rule_by_name(game, rule, pooled(game.classes[:1], game.n_signals)) is not None
    if is_named and not states_its_senders(rule):
        return Rule(rule, mechanism if committee else None, committee)
    return Rule(None, mechanism, committee)


def under_rule(
    game: Game, rule: Rule, labels: Ints, sizes: Ints
) -> tuple[Floats, dict[str, Array]]:
    """[row, action], and the rows to which each remark applies. `sizes` count real verdicts."""
    n, chances = game.n_senders, receivers_choice(game, np.tile(game.prior, (len(labels), 1)))
    remarks = {"no label, so the prior decides": sizes == 0}
    remarks["a label that the game never saw"] = labels @ ~signaling_of(game).any(axis=0) > 0
    rest = sizes > 0
    if names_roles(game):
        remark = "a rater gave no verdict"
        if (labels.sum(axis=1) < n).any():
            remark += ", which IC does not cover"
        remarks[remark] = rest & (sizes < n)
    elif rule.mechanism is not None:
        if not rule.committee and (odd := sizes[rest & (sizes != n)]).size:
            raise InputError(
                f"This rule is for {n} senders, but some items have {odd[0]} labels. Give the rule "
                f"best, which uses as many as each item has. Or give --committee, so that a random "
                f"{n} of an item's labels decide."
            )
        remarks[f"a random {n} of its labels decide"] = sizes > n
        remarks[f"fewer than {n} labels, so {rule.name or 'best'} decides"] = rest & (sizes < n)
    if rule.mechanism is not None:
        rows = rest & (names_roles(game) | (sizes >= n))
        table = np.column_stack([rule.mechanism, unseen_classes(game)])
        found = under_mechanism(game, table, labels[rows])
        chances[rows], unseen = found[:, :-1], np.zeros(len(labels))
        unseen[rows] = found[:, -1]
        remarks["reports that the game never saw"] = unseen > 0
        rest &= ~rows
    if rule.name in (None, "best") and rest.any():
        chances[rest] = under_best_rule(game, labels[rest])
    elif rest.any():
        with warnings.catch_warnings(action="ignore"):
            chances[rest] = rule_by_name(game, rule.name, pooled(labels[rest], game.n_signals))
    return chances, remarks


def receivers_choice(game: Game, beliefs: Floats) -> Floats:
    """[row, action]: her best action at beliefs [row, state], with a tie split evenly."""
    return most_votes((beliefs @ game.receiver_utility).round(12))


def under_mechanism(game: Game, mechanism: Floats, labels: Ints) -> Floats:
    """[row, action]. A row with more labels than there are senders gets its committees' mean."""
    if names_roles(game):
        return np.asarray(mechanism[likeliest_classes(game, labels)])
    return over_committees(labels, game.classes, mechanism)


def under_best_rule(game: Game, labels: Ints) -> Floats:
    """[row, action]: the best IC rule for as many labels as each row has.

    Without a conflict the receiver's own choice is IC, so no LP is needed.
    """
    if not has_conflict(game):
        return receivers_choice(game, posteriors(game, labels))
    if names_roles(game):
        return under_mechanism(game, best_mechanism(game), labels)
    chances = np.zeros((len(labels), game.n_actions))
    for rows, part in committees(game, labels, MOST_CLASSES):
        solved = game if part.n_senders == game.n_senders else part
        chances[rows] = under_mechanism(solved, best_mechanism(solved), labels[rows])
    return chances
