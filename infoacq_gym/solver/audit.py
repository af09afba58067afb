"""The audit of a mechanism: what it is worth, and which lie pays."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from infoacq_gym._support.types import Floats
from infoacq_gym.model.deviations import (
    BEST_SWAP,
    BEST_SWAP_A_SIGNAL,
    Deviations,
    DeviationsLike,
    Operator,
    build_operator,
)
from infoacq_gym.model.gains import class_values, coefficients_of, measure, role_values
from infoacq_gym.model.game import Game
from infoacq_gym.model.loading import GameLike, deviations_in, load_game
from infoacq_gym.rules.loading import load_mechanism
from infoacq_gym.rules.words import lie_in_words

from .confidence import Interval, intervals
from .lp.certificate import ROW_TOLERANCE
from .offline import best_mechanism, best_value
from .responses import Strategies, equilibrium_fields


@dataclass(frozen=True)
class Audit:
    """What `audit` finds: how a mechanism fares, in expectation for one round.

    Attributes:
        value: The receiver's utility when all tell the truth.
        regret: The optimal IC mechanism's value less `value`. Breaking IC can make it negative.
        violation: What the best deviation of the set gains. Within the solver's tolerance it is 0.
        deviation: That deviation, as the index of the report for each signal, or under collusion
            for each class. It is the truth if no lie gains more than `rounding`.
        lie: The same in words.
        rounding: The gain that the last digit of a rule file's numbers could explain.
        value_interval: On a fitted game, the 95% interval of `value`, and otherwise None.
        violation_interval: The same for `violation`.
        role: The name of the role whose sender gains most by it, if the game names roles.
        map_gain: What a sender gains by its best whole map, which may swap several signals. Under
            collusion it is None.
        inferred: Whether the game's states were inferred, so that `value` may be far too high.
        equilibrium_value: The receiver's utility once all senders have responded, each in turn
            with its best map from signals to reports, until none gains more than 1e-6.
        equilibrium_strategies: [sender, signal], the index of each one's report then.
        equilibrium_obstacle: Why these two are None, if they cannot be computed.

    Example:
        >>> from infoacq_gym import audit
        >>> audit("jury-3", "plurality").lie
        'report "innocent" on seeing "guilty"'
    """

    value: float
    regret: float
    violation: float
    deviation: tuple[int, ...]
    lie: str
    rounding: float = 0.0
    value_interval: Interval | None = None
    violation_interval: Interval | None = None
    role: str | None = None
    map_gain: float | None = None
    inferred: bool = False
    equilibrium_value: float | None = None
    equilibrium_strategies: Strategies | None = None
    equilibrium_obstacle: str | None = None


def audit(game: GameLike, mechanism: Any, deviations: DeviationsLike = "ex_interim") -> Audit:
    """Score a mechanism, in any form that `load_mechanism` takes, and find its best lie.

    Args:
        game: A `Game`, a preset, a path or a dict.
        mechanism: An array [class, action], a rule's name such as "plurality", or a file. The rule
            "best" is that of `solve`.
        deviations: The lies to try, as in `solve`, for a sender of each role while all others tell
            the truth.

    Example:
        >>> found = audit("expert-and-crowd", "plurality")
        >>> print(f"{found.role} gains {found.violation:.4f}")
        crowd gains 0.0202
    """
    game = load_game(game)
    deviations = deviations_in(game, deviations)
    from_file = isinstance(mechanism, str | os.PathLike) and os.path.isfile(mechanism)
    return audit_table(game, rule_table(game, mechanism, deviations), deviations, from_file)


def is_best(rule: Any) -> bool:
    return isinstance(rule, str) and rule.lower() == "best"


def rule_table(game: Game, rule: Any, deviations: Deviations = "ex_interim") -> Floats:
    """`load_mechanism`, which also takes the name "best"."""
    return best_mechanism(game, deviations) if is_best(rule) else load_mechanism(game, rule)


def audit_table(game: Game, mechanism: Floats, deviations: Deviations, rounded: bool) -> Audit:
    """`audit` on checked arguments. `rounded` says that a person may have typed the numbers."""
    operator = build_operator(game, deviations)
    coefficients = coefficients_of(operator, role_values(game.joint, game.sender_utilities))
    violation, gains = measure(operator, coefficients, mechanism)
    sizes = abs(coefficients)
    noise = ROW_TOLERANCE * sizes.sum(axis=1, keepdims=True)
    errors = _last_digits(mechanism) if rounded else np.zeros_like(mechanism)
    errors = errors.ravel()[operator.cells]
    blur = np.einsum("ht,rt->hr", sizes, errors) + (sizes * errors).sum(axis=1, keepdims=True)
    exact = _is_ic(operator, gains, np.broadcast_to(noise, gains.shape))
    clear = _by_role(operator, np.where(abs(gains) > noise, gains, 0.0))
    lies = [_best_deviation(operator, deviations, of_role) for of_role in clear]
    truth = tuple(range(operator.n_signals))
    liar = int(np.argmax([g[truth, lie].sum() for g, lie in zip(clear, lies, strict=True)]))
    deviation = lies[liar]
    rounding = 0.0
    if violation > 0 and _is_ic(operator, gains, noise + blur):
        deviation, most = truth, max(b.max(axis=1).sum() for b in _by_role(operator, blur))
        violation, rounding = (0.0, 0.0) if exact else (violation, float(most))
    value = float((class_values(game.joint, game.receiver_utility) * mechanism).sum())
    regret = best_value(game, deviations) - value
    lie = lie_in_words(game, deviation, deviations == "collusion", gains)
    role = None if deviation == truth or deviations == "collusion" else game.roles[liar].name
    map_gain = None
    if deviations != "collusion":
        map_gain = max(float(of_role.max(axis=1).sum()) for of_role in clear)
    more: dict[str, Any] = {"role": role, "map_gain": map_gain, "inferred": game.inferred}
    more |= intervals(game, operator, mechanism) | equilibrium_fields(game, mechanism)
    return Audit(value, regret, violation, deviation, lie, rounding, **more)


def _by_role(operator: Operator, table: Floats) -> list[Floats]:
    """Each role's [held, report], from a table of all types."""
    spans = (slice(s, s + operator.n_signals) for s in range(0, len(table), operator.n_signals))
    return [table[span, span] for span in spans]


def _last_digits(mechanism: Floats) -> Floats:
    """[class, action]: half a unit in the last place of each fraction of three to nine decimals."""
    fractions = (mechanism > 0) & (mechanism < 1)
    for decimals in range(10):
        # A row that was rounded and then rescaled to sum to 1 is rounded no more, so allow for it.
        nearest = mechanism.round(decimals)
        sums = nearest.sum(axis=1, keepdims=True)
        if (sums > 0).all() and np.allclose(nearest / sums, mechanism, 0, 1e-12):
            return np.where(fractions, 0.5 * 10.0**-decimals if decimals >= 3 else 0.0, 0.0)
    return np.zeros_like(mechanism)


def _is_ic(operator: Operator, gains: Floats, allowed: Floats) -> bool:
    """Whether no row of the LP gains more than its swaps are allowed [held, report]."""
    row, held, report = operator.swaps.T
    return bool((np.bincount(row, (gains - allowed)[held, report], operator.n_rows) <= 0).all())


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
