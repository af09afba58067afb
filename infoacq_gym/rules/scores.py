"""Rules for numeric reports, such as a review panel's: a mean or median of at least a threshold."""

import re

import numpy as np

from infoacq_gym._support.checks import InputError, choice, listed
from infoacq_gym._support.types import Floats, Ints
from infoacq_gym.model.game import Game, mean_signaling

_NUMBER = r"[+-]?\d+(?:\.\d+)?"
_NAMED = re.compile(rf"(?i)(mean|median|min|max)(?:-at-least-|\s*>=\s*)({_NUMBER})(?::(.+))?")


def scores_of(game: Game) -> Floats | None:
    """[signal]: the number that each one's name begins with, if all have one."""
    found = [re.match(rf"{_NUMBER}(?![\d,.])", signal) for signal in game.signals]
    return np.array([float(m[0]) for m in found if m]) if all(found) else None


def score_rule(game: Game, name: str, reports: Ints) -> Floats | None:
    """As `named_rule`, for a name such as "mean-at-least-6"."""
    if not (named := _NAMED.fullmatch(name)):
        return None
    statistic, threshold, passing = named[1].lower(), float(named[2]), named[3]
    if (scores := scores_of(game)) is None or game.n_actions != 2:
        raise InputError(
            f"{name} needs numbers as signals, and two actions. This game has the signals "
            f"{listed(game.signals, 100)} and {game.n_actions} actions. Give a rule file."
        )
    order, n = scores.argsort(kind="stable"), reports.sum(axis=1, keepdims=True)
    below = reports[:, order].cumsum(axis=1)
    ranks = {"median": [(n + 1) // 2, n // 2 + 1], "min": [np.ones_like(n)], "max": [n]}
    if statistic == "mean":
        values = reports @ scores / n[:, 0]
    else:
        values = np.mean(
            [scores[order][(below >= rank).argmax(axis=1)] for rank in ranks[statistic]], 0
        )
    action = (
        _best_at_high_scores(game, scores, name)
        if passing is None
        else game.actions.index(choice("action", passing, game.actions))
    )
    return np.eye(2)[np.where(values >= threshold - 1e-9, action, 1 - action)]


def _best_at_high_scores(game: Game, scores: Floats, name: str) -> int:
    """The action whose advantage for the receiver rises with the score."""
    means, advantage = mean_signaling(game) @ scores, game.receiver_utility @ [-1, 1]
    covariance = game.prior @ ((means - game.prior @ means) * advantage)
    if abs(covariance) < 1e-12:
        raise InputError(
            f"Say which action a high score stands for, as in {name}:{game.actions[0]}."
        )
    return int(covariance > 0)
