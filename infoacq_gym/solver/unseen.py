"""Classes of probability 0, which the receiver's value leaves open."""

import numpy as np

from infoacq_gym._support.types import Floats
from infoacq_gym.model.classes import log_class_probabilities
from infoacq_gym.model.gains import class_values
from infoacq_gym.model.game import Game, signaling_of, unseen_classes

from .lp.batch import LPBatch
from .lp.certificate import GAP_TOLERANCE

BLUR = 1e-3  # the chance of any signal in any state, so that no reports rule out all states


def suggested_values(game: Game) -> Floats:
    """[class, action]: at unseen classes, the receiver's utility if reports were independent."""
    unseen, values = unseen_classes(game), np.zeros((game.n_classes, game.n_actions))
    if unseen.any():
        blurred = (1 - BLUR) * signaling_of(game) + BLUR / game.n_signals
        logs = log_class_probabilities(game.classes[unseen], blurred)[game.prior > 0]
        weights = game.prior[game.prior > 0, None] * np.exp(logs - logs.max(axis=0))
        values[unseen] = class_values(
            weights / weights.sum(axis=0), game.receiver_utility[game.prior > 0]
        )
    return values / max(int(unseen.sum()), 1)


def settle_unseen(game: Game, lp: LPBatch) -> Floats:
    """Among the optima of a solved LP, the one that best follows what unseen classes suggest."""
    objective, best = lp.objective[0].copy(), lp.mechanisms[0].copy()
    if not (suggested := suggested_values(game)).any():
        return np.asarray(best)
    for weight in (1e-3, 1e-5, 1e-7):
        lp.objective[0] = objective + weight * suggested
        lp.solve()
        gap = max(lp.bounds[0] - (lp.mechanisms[0] * lp.objective[0]).sum(), 0.0)
        if ((lp.mechanisms[0] - best) * objective).sum() >= -1e-13 - min(gap, GAP_TOLERANCE):
            return np.array(lp.mechanisms[0])
    return np.asarray(best)
