"""Whether a panel's missing verdicts are worth a signal of their own."""

from collections.abc import Callable
from dataclasses import replace

from infoacq_gym._support.checks import InputError
from infoacq_gym.labels.log import Log
from infoacq_gym.labels.words import NO_VERDICT
from infoacq_gym.model.game import Game
from infoacq_gym.solver.confidence import has_conflict

from .applying import under_best_rule

MOST_COST = 0.02  # in the value of the best rule


def without_costly_gaps(panel: Log, game_of: Callable[[Log], Game], notes: list[str]) -> Log:
    """The panel, or only its complete items if their rule is clearly better on all the gold items.

    To be IC against a withheld verdict takes margins, and those of a rare signal are wide.
    """
    if NO_VERDICT not in panel.signals or not has_conflict(game := game_of(panel)):
        return panel
    given = panel.labels.reshape(len(panel.gold), len(panel.raters), -1)[:, :, :-1]
    bare = replace(panel, signals=panel.signals[:-1], labels=given.reshape(len(given), -1))
    complete = bare.only(bare.labels.sum(axis=1) == len(panel.raters))
    graded = panel.gold >= 0
    if (complete.gold >= 0).sum() < graded.sum() / 2:
        return panel
    utilities = game.receiver_utility[panel.gold[graded]]
    try:
        rule = under_best_rule(game, panel.labels[graded])
        bare_rule = under_best_rule(game_of(complete), bare.labels[graded])
    except InputError:  # it is too large for a confidence
        return panel
    if (cost := ((bare_rule - rule) * utilities).sum(axis=1).mean()) <= MOST_COST:
        return panel
    notes.append(
        f"That signal would cost the rule {cost:.3f}, so the items that have it are left out. IC "
        "then covers false verdicts, and not a withheld one."
    )
    return complete
