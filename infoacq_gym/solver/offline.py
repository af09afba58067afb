"""The offline problem: the best mechanism of a known game, and the audit of any other."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from infoacq_gym._support.checks import number
from infoacq_gym._support.types import Floats, frozen
from infoacq_gym.model.classes import log_class_probabilities
from infoacq_gym.model.deviations import (
    BEST_SWAP,
    BEST_SWAP_A_SIGNAL,
    Deviations,
    DeviationsLike,
    Operator,
    build_operator,
    read_deviations,
)
from infoacq_gym.model.gains import class_values, measure, stakes_of
from infoacq_gym.model.game import Game
from infoacq_gym.model.loading import GameLike, load_game
from infoacq_gym.rules.loading import load_mechanism

from .lp.batch import LPBatch
from .lp.dual_simplex import ROW_TOLERANCE


@dataclass(frozen=True, eq=False)
class Solution:
    """An optimal mechanism [class, action], its value, and a dual bound on every rival's."""

    mechanism: Floats
    value: float
    upper_bound: float


@dataclass(frozen=True)
class Audit:
    """How a mechanism fares, in expectation for one round.

    Attributes:
        value: The receiver's utility when all tell the truth.
        regret: The optimal IC mechanism's value less `value`. Breaking IC can make it negative.
        violation: What one sender gains by the best deviation of the set.
        deviation: That deviation: the index of the report for each signal.
        lie: The same in words.
    """

    value: float
    regret: float
    violation: float
    deviation: tuple[int, ...]
    lie: str


def solve(
    game: GameLike, deviations: DeviationsLike = "ex_interim", epsilon: float = 0
) -> Solution:
    """The best symmetric mechanism under which no deviation gains more than `epsilon`."""
    game = load_game(game)
    best = optimum(game, read_deviations(deviations, game.signals), number("epsilon", epsilon))
    return Solution(best.mechanism.copy(), best.value, best.upper_bound)


@functools.lru_cache(maxsize=8)
def optimum(game: Game, deviations: Deviations, epsilon: float = 0.0) -> Solution:
    """`solve` on checked arguments. Callers share the result, so it is read-only."""
    if deviations == "all" and epsilon == 0:
        deviations = "ex_interim"  # the same mechanisms, by Proposition 2.1
    operator = build_operator(game.classes, game.n_actions, deviations)
    lp = LPBatch(operator, (game.n_classes, game.n_actions))
    lp.objective[0] = class_values(game.joint, game.receiver_utility)
    lp.sender_values[0] = class_values(game.joint, game.sender_utility)
    lp.slack[0] = epsilon
    lp.solve()
    mechanism = lp.mechanisms[0]
    _settle_remote_classes(game, operator, mechanism)
    value = float((lp.objective[0] * mechanism).sum())
    bound = max(float(lp.bounds[0]), value)
    return Solution(frozen(mechanism), value, bound)


def _settle_remote_classes(game: Game, operator: Operator, mechanism: Floats) -> None:
    """Give the receiver's best action to classes whose probability underflows.

    The LP cannot see such a class if no lie leads there from a class that it can see.
    """
    seen = np.repeat(game.joint.any(axis=0), game.n_actions)
    if game.correlated or seen.all():
        return
    seen[operator.cells[:, seen[operator.cells].any(axis=0)]] = True
    remote = np.flatnonzero(~seen[:: game.n_actions])
    with np.errstate(divide="ignore"):
        logs = log_class_probabilities(game.classes[remote], game.signaling).T + np.log(game.prior)
    possible = np.isfinite(logs).any(axis=1)
    posterior = np.exp(logs[possible] - logs[possible].max(axis=1, keepdims=True))
    mechanism[remote[possible]] = 0.0
    mechanism[remote[possible], (posterior @ game.receiver_utility).argmax(axis=1)] = 1.0


def audit(game: GameLike, mechanism: Any, deviations: DeviationsLike = "ex_interim") -> Audit:
    """Score a mechanism, in any form that `load_mechanism` takes, and find its best lie."""
    game = load_game(game)
    deviations = read_deviations(deviations, game.signals)
    mechanism = load_mechanism(game, mechanism)
    operator = build_operator(game.classes, game.n_actions, deviations)
    stakes = stakes_of(operator, class_values(game.joint, game.sender_utility))
    violation, gains = measure(operator, stakes, mechanism)
    noise = ROW_TOLERANCE * abs(stakes).sum(axis=1, keepdims=True)
    deviation = _best_deviation(operator, deviations, np.where(abs(gains) > noise, gains, 0.0))
    swaps = [
        f'report "{game.signals[report]}" on seeing "{game.signals[held]}"'
        for held, report in enumerate(deviation)
        if report != held
    ]
    value = float((class_values(game.joint, game.receiver_utility) * mechanism).sum())
    regret = optimum(game, deviations).value - value
    return Audit(value, regret, violation, deviation, ", and ".join(swaps) or "tell the truth")


def _best_deviation(operator: Operator, deviations: Deviations, gains: Floats) -> tuple[int, ...]:
    truth = np.arange(len(gains))
    reports = truth.copy()
    if operator.kind == BEST_SWAP_A_SIGNAL:
        reports = np.where(gains.max(axis=1) > 0, gains.argmax(axis=1), truth)
    elif operator.kind == BEST_SWAP:
        held, report = np.unravel_index(gains.argmax(), gains.shape)
        reports[held] = report  # the first entry, a true report, wins if no swap pays
    elif deviations == "ex_ante":
        reports[:] = gains.sum(axis=0).argmax()
    else:
        reports = np.array(max(deviations, key=lambda row: gains[truth, list(row)].sum()))
    return tuple(reports.tolist())
