"""How the best rule and its simplest rivals fare on items that they were not chosen on."""

from collections import defaultdict
from collections.abc import Callable, Mapping

import numpy as np

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.types import Floats, Ints
from infoacq_gym.model.classes import pooled
from infoacq_gym.model.game import Game, names_roles
from infoacq_gym.rules.named import most_votes
from infoacq_gym.solver.confidence import has_conflict

from .applying import under_best_rule
from .panels import ballots_of

FOLDS, MOST_REPEATS = 5, 4
FEW_CLASSES = 1000  # with more, or with an LP to solve, the folds are drawn only once


def held_out(
    game: Game, kinds: Ints, fitted: Callable[[Ints], Game], prior: Floats | None
) -> dict[str, float]:
    """By cross-validation, the receiver's mean utility. It is empty if the items are too few.

    `fitted` gives the game of some of the `kinds`. If there is a `prior`, it weighs the states.
    """
    graded = np.flatnonzero(kinds[:, 1] >= 0)
    items = np.repeat(graded, kinds[graded, 0])  # the kind of each
    if len(items) < 2 * FOLDS:
        return {}
    by_state = np.bincount(kinds[items, 1], minlength=game.n_states)
    weights = 1 / len(items) if prior is None else (prior / np.maximum(by_state, 1))[:, None]
    values = (weights * game.receiver_utility)[kinds[:, 1]]  # [kind, action], of one item
    is_quick = game.n_classes <= FEW_CLASSES and not has_conflict(game)
    rng, repeats = np.random.default_rng(0), MOST_REPEATS if is_quick else 1
    totals: dict[str, float] = defaultdict(float)
    for _ in range(repeats):
        for fold in np.array_split(rng.permutation(items), FOLDS):
            held = np.bincount(fold, minlength=len(kinds))
            rest = np.column_stack([kinds[:, 0] - held, kinds[:, 1:]])
            try:
                best = under_best_rule(fitted(rest[rest[:, 0] > 0]), kinds[held > 0, 2:])
            except InputError:  # too few items are left, or the game is too large for a confidence
                return {}
            rivals = _rivals(game, kinds[:, 2:], values * rest[:, :1] * (kinds[:, 1:2] >= 0))
            rules = {"rule": best} | {name: rule[held > 0] for name, rule in rivals.items()}
            for name, rule in rules.items():
                totals[name] += float((rule * (held[:, None] * values)[held > 0]).sum()) / repeats
    return dict(totals)


def _rivals(game: Game, labels: Ints, values: Floats) -> dict[str, Floats]:
    """[kind, action]: plurality, and to follow the rater who is best at these values."""
    ballots = ballots_of(game.signals, game.states)
    if game.n_actions != game.n_states or not ballots.any():
        return {}
    rules = {"plurality": most_votes(pooled(labels, game.n_signals) @ ballots)}
    if names_roles(game):
        alone = (most_votes(own @ ballots) for own in np.split(labels, game.n_roles, axis=1))
        rules["best rater"] = max(alone, key=lambda rule: (rule * values).sum())
    return rules


def in_words(figures: Mapping[str, float], game: Game) -> str:
    if not figures:
        return "No figure is held out: the gold items are too few, or the game is too large."
    is_accuracy = np.array_equal(game.receiver_utility, np.eye(game.n_states))
    names = {"rule": "the best IC rule", "best rater": "the best single rater"}
    parts = ", ".join(f"{names.get(name, name)} {value:.3f}" for name, value in figures.items())
    text = f"Held-out {'accuracy' if is_accuracy else 'value'}, by {FOLDS}-fold cross-validation: "
    if len(figures) > 1 and has_conflict(game):
        return f"{text}{parts}. Each takes the labels as true, but under plurality a lie may pay."
    return f"{text}{parts}."
