"""Games on which an online agent did too well to have learned them."""

import math

import numpy as np

from infoacq_gym import load_game, solve
from infoacq_gym.benchmarks.results.manifest import Manifest

from .relative import naive_losses
from .scores import Board, Row

FIRST_ROUNDS = 10
LEAST_NEED = 0.005  # what both naive rules must lose a round, for a game to need learning
# A learner's loss, in units of the better naive rule's loss a round, is far above these.
AT_FIRST, A_ROOT_OF_THE_HORIZON = 0.02 * FIRST_ROUNDS, 0.02


def too_good(board: Board, row: Row, manifest: Manifest) -> list[str]:
    """Those where it was right from the start, or lost far less than sampling error would cost.

    The second can only be said where the optimum randomises, and so moves with the estimates.
    """
    if board.horizon < FIRST_ROUNDS:
        return []
    found = []
    for name in board.games:
        runs = [board.runs[row.agent, name, seed] for seed in row.seeds]
        parts = [[run["cumulative_positive_regret"], run["cumulative_cost"]] for run in runs]
        loss = np.mean(parts, axis=0).sum(axis=0)
        at_first = loss[runs[0]["round"].index(FIRST_ROUNDS)] / AT_FIRST
        at_last = loss[-1] / A_ROOT_OF_THE_HORIZON / math.sqrt(board.horizon)
        if min(at_first, at_last) > 1:  # no rule loses more in a round
            continue
        game, deviations = load_game(manifest["games"][name]).phases[0], manifest["deviations"]
        need = min(naive_losses(game, deviations))
        randomises = solve(game, deviations, confidence=0).mechanism.max(axis=1).min() < 0.99
        if need > LEAST_NEED and (at_first < need or (randomises and at_last < need)):
            found.append(name)
    return found
