"""The offline problem: the best mechanism of a known game."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from infoacq_gym._support.checks import InputError, number
from infoacq_gym._support.types import Floats, frozen
from infoacq_gym.model.classes import log_class_probabilities
from infoacq_gym.model.deviations import (
    Deviations,
    DeviationsLike,
    Operator,
    build_operator,
    covers_every_map,
)
from infoacq_gym.model.gains import class_values, role_values
from infoacq_gym.model.game import Game, signaling_of
from infoacq_gym.model.loading import GameLike, deviations_in, load_game

from .confidence import Interval, confident_mechanism, default_confidence, intervals
from .lp.batch import MAX_ACTIVE, LPBatch
from .responses import Strategies, equilibrium_fields
from .unseen import settle_unseen


@dataclass(frozen=True, eq=False)
class Solution:
    """What `solve` finds.

    Attributes:
        mechanism: An optimal mechanism [class, action].
        value: The receiver's expected utility under it, when all tell the truth.
        upper_bound: A dual bound on the value of every mechanism that meets the constraints.
        cost_of_caution: With a confidence, the value given up against the plain optimum.
        value_interval: On a fitted game, the 95% interval of `value`, and otherwise None.
        violation_interval: The same for this mechanism's violation.
        confidence: The chance that the mechanism is IC on new items, or None if it is exact.
        inferred: Whether the game's states were inferred, so that `value` may be far too high.
        equilibrium_value, equilibrium_strategies, equilibrium_obstacle: As in an `Audit`, if an
            epsilon or fewer deviations may leave a lie that pays. Otherwise None.

    Example:
        >>> from infoacq_gym import solve
        >>> best = solve("jury-3")
        >>> best.mechanism[:, 1].round(2).tolist(), best.upper_bound - best.value < 1e-9
        ([0.67, 0.0, 1.0, 1.0], True)
    """

    mechanism: Floats
    value: float
    upper_bound: float
    cost_of_caution: float | None = None
    value_interval: Interval | None = None
    violation_interval: Interval | None = None
    confidence: float | None = None
    inferred: bool = False
    equilibrium_value: float | None = None
    equilibrium_strategies: Strategies | None = None
    equilibrium_obstacle: str | None = None


def solve(
    game: GameLike,
    deviations: DeviationsLike = "ex_interim",
    epsilon: float = 0,
    *,
    confidence: float | None = None,
) -> Solution:
    """The best symmetric mechanism under which no deviation gains more than `epsilon`.

    Args:
        game: A `Game`, a preset, a path or a dict.
        deviations: The lies to guard against, for a sender of any role. "ex_interim" swaps one
            signal for another, "ex_ante" always sends one report, "all" is every map from signals
            to reports, and "collusion" lets all senders lie together. Or give a list of maps.
        epsilon: The most that one deviation may gain. Under "ex_interim" that is one swap, so a
            sender who swaps several signals may gain more.
        confidence: For a fitted game, allow for its sampling error. With about this chance, the
            mechanism is then IC on new items like the log's, if the utilities are as stated. The
            default is 0.95 if the game has evidence, the senders want something else than the
            receiver and epsilon is 0. Otherwise it is 0, which gives the exact optimum.

    Returns:
        A `Solution`, with the `mechanism` [class, action] and its `value` to the receiver.

    Example:
        >>> round(solve("jury-3").value, 4)
        0.8393
    """
    game, epsilon = load_game(game), number("epsilon", epsilon)
    deviations = deviations_in(game, deviations)
    if confidence is None:
        confidence = 0.0 if epsilon else default_confidence(game)
    if number("confidence", confidence) == 0:
        best = optimum(game, deviations, epsilon, settled=True)
    else:
        if epsilon:
            raise InputError("A confidence asks for exact IC. Leave it or epsilon out.")
        if not 0.5 <= (level := float(confidence)) <= 1 - 1e-9:
            raise InputError(f"confidence must be 0, or from 0.5 to below 1, not {level:g}.")
        mechanism, exact = confident_mechanism(game, deviations, level), optimum(game, deviations)
        value = float((class_values(game.joint, game.receiver_utility) * mechanism).sum())
        bound, cost = max(exact.upper_bound, value), max(exact.value - value, 0)
        best = Solution(mechanism, value, bound, cost, confidence=level)
    is_ic = covers_every_map(deviations) and not epsilon
    more = {} if is_ic else equilibrium_fields(game, best.mechanism)
    if game.evidence is not None:
        more |= intervals(game, build_operator(game, deviations), best.mechanism)
    return replace(best, mechanism=best.mechanism.copy(), inferred=game.inferred, **more)


def best_mechanism(game: Game, deviations: Deviations = "ex_interim") -> Floats:
    """That of `solve` under its defaults, without the work for its other figures."""
    if confidence := default_confidence(game):
        return confident_mechanism(game, deviations, confidence)
    return optimum(game, deviations, 0.0, settled=True).mechanism


@functools.lru_cache(maxsize=8)
def optimum(
    game: Game, deviations: Deviations, epsilon: float = 0.0, *, settled: bool = False
) -> Solution:
    """`solve` on checked arguments. Callers share the result, so it is read-only.

    `settled` also decides the classes that cannot occur, which change no value.
    """
    lp = _pose(game, deviations, epsilon)
    operator, objective = lp.operator, lp.objective[0].copy()
    lp.solve()
    bound = float(lp.bounds[0])
    mechanism = settle_unseen(game, lp) if settled else lp.mechanisms[0]
    _settle_remote_classes(game, operator, mechanism)
    value = float((objective * mechanism).sum())
    return Solution(frozen(mechanism), value, max(bound, value))


@functools.lru_cache(maxsize=8)
def best_value(game: Game, deviations: Deviations) -> float:
    """The optimum's value. A coalition's many rows would make a small game compile the solver."""
    if deviations != "collusion" or game.n_classes**2 <= MAX_ACTIVE:
        return optimum(game, deviations).value
    lp = _pose(game, deviations, 0.0)
    lp.fall_back(0)
    return float((lp.objective * lp.mechanisms).sum())


def _pose(game: Game, deviations: Deviations, epsilon: float) -> LPBatch:
    operator = build_operator(game, deviations, apart=epsilon == 0)
    lp = LPBatch(operator, (game.n_classes, game.n_actions), once=True)
    lp.objective[0] = class_values(game.joint, game.receiver_utility)
    lp.sender_values[0] = role_values(game.joint, game.sender_utilities)
    lp.slack[0] = epsilon
    return lp


def _settle_remote_classes(game: Game, operator: Operator, mechanism: Floats) -> None:
    """Give the receiver's best action to classes whose probability underflows.

    The LP cannot see such a class if no lie leads there from a class that it can see.
    """
    seen = np.repeat(game.joint.any(axis=0), game.n_actions)
    if game.correlated or seen.all():
        return
    visible = seen[operator.cells] & (operator.shares > 0)
    for first in range(0, len(visible), operator.n_signals):
        role = slice(first, first + operator.n_signals)
        seen[operator.cells[role, visible[role].any(axis=0)]] = True
    remote = np.flatnonzero(~seen[:: game.n_actions])
    with np.errstate(divide="ignore"):
        given_state = log_class_probabilities(game.classes[remote], signaling_of(game))
        logs = given_state.T + np.log(game.prior)
    possible = np.isfinite(logs).any(axis=1)
    posterior = np.exp(logs[possible] - logs[possible].max(axis=1, keepdims=True))
    mechanism[remote[possible]] = 0.0
    mechanism[remote[possible], (posterior @ game.receiver_utility).argmax(axis=1)] = 1.0
