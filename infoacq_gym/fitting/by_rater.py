"""Fit a game in which each rater is a role, and see how its rule does on items held out."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from infoacq_gym._support.checks import InputError, unknown
from infoacq_gym._support.types import Floats
from infoacq_gym.model.classes import list_classes, pooled
from infoacq_gym.model.evidence import Evidence, shares_of
from infoacq_gym.model.gains import class_values
from infoacq_gym.model.game import Game
from infoacq_gym.model.panels import panel_classes, panel_law
from infoacq_gym.rules.named import most_votes
from infoacq_gym.solver.offline import solve

from .panel import Panel, states_named

FOLDS, MOST_REPEATS = 5, 4
FEW_CLASSES = 1000  # with more, the folds are drawn only once


def _counts(panel: Panel, items: Any = slice(None)) -> Floats:
    """[state, class]."""
    n_classes = len(panel.signals) ** len(panel.raters)
    cells = panel.gold[items] * n_classes + panel_classes(panel.labels[items], len(panel.signals))
    counts = np.bincount(cells, minlength=len(panel.states) * n_classes)
    return counts.reshape(-1, n_classes).astype(np.float64)


def _law(panel: Panel, counts: Floats, prior: Floats | None) -> Floats:
    joint = panel_law(counts, len(panel.raters), len(panel.signals))
    return joint if prior is None else prior[:, None] * shares_of(joint)


def game_of(panel: Panel, prior: Floats | None, receiver_utility: Any, sender_utility: Any) -> Game:
    """`sender_utility` is a table for all raters, or a dict of each one's by name."""
    roles = [{"name": name, "n_senders": 1} for name in panel.raters]
    if isinstance(sender_utility, Mapping):
        for name in sender_utility.keys() - panel.raters:
            raise unknown("rater in sender_utility:", name, panel.raters)
        for name in [name for name in panel.raters if name not in sender_utility][:1]:
            raise InputError(f"sender_utility has no table for {name!r}. Give each rater one.")
        roles = [role | {"sender_utility": sender_utility[role["name"]]} for role in roles]
        sender_utility = None
    labels = np.eye(len(panel.signals), dtype=np.int64)[panel.labels].reshape(len(panel.gold), -1)
    game = Game(
        roles=roles,
        joint=_law(panel, _counts(panel), prior),
        receiver_utility=receiver_utility,
        sender_utility=sender_utility,
    )
    return game.replace(
        states=panel.states,
        signals=panel.signals,
        actions=panel.states if game.n_actions == game.n_states else game.actions,
        evidence=Evidence.of_items(panel.gold, labels, 0.0),
    )


def _simple_rules(panel: Panel) -> tuple[Floats, list[Floats]] | None:
    """Plurality, and to follow each rater. None if no label names a state."""
    named = states_named(panel.signals, panel.states)
    ballots = (named[:, None] == np.arange(len(panel.states))) * 1.0
    if not ballots.any():
        return None
    classes = list_classes((1,) * len(panel.raters), len(panel.signals))
    alone = np.split(classes, len(panel.raters), axis=1)
    plurality = most_votes(pooled(classes, len(panel.signals)) @ ballots)
    return plurality, [most_votes(reports @ ballots) for reports in alone]


def held_out(panel: Panel, game: Game, prior: Floats | None) -> dict[str, float]:
    """By cross-validation, the receiver's mean utility under three ways to decide.

    The best IC rule and the best rater are both chosen anew without each fold.
    """
    if len(panel.gold) < 2 * FOLDS:
        return {}
    simple = _simple_rules(panel) if game.n_actions == game.n_states else None
    rng, every = np.random.default_rng(0), _counts(panel)
    weights = np.ones(game.n_states) / every.sum()  # of an item, by its state
    weights = weights if prior is None else prior / np.maximum(every.sum(axis=1), 1)
    repeats, totals = MOST_REPEATS if game.n_classes <= FEW_CLASSES else 1, dict[str, float]()
    for _ in range(repeats):
        for fold in np.array_split(rng.permutation(len(panel.gold)), FOLDS):
            left_out = _counts(panel, fold)
            seen, unseen = (
                class_values(weights[:, None] * counts, game.receiver_utility)
                for counts in (every - left_out, left_out)
            )
            fitted = game.replace(joint=_law(panel, every - left_out, prior), evidence=None)
            rules = {"rule": solve(fitted).mechanism}
            if simple is not None:
                best = simple[1][int(np.argmax([(rule * seen).sum() for rule in simple[1]]))]
                rules |= {"plurality": simple[0], "best rater": best}
            for name, rule in rules.items():
                totals[name] = totals.get(name, 0.0) + float((rule * unseen).sum()) / repeats
    return totals


def in_words(figures: Mapping[str, float], game: Game) -> str:
    is_accuracy = np.array_equal(game.receiver_utility, np.eye(game.n_states))
    names = {"rule": "the best IC rule", "best rater": "the best single rater"}
    parts = ", ".join(f"{names.get(name, name)} {value:.3f}" for name, value in figures.items())
    measure = "accuracy" if is_accuracy else "value"
    return f"Held-out {measure}, by {FOLDS}-fold cross-validation: {parts}."
