"""One sender, or all of them together, who see the mechanism and tell its most profitable lies."""

from typing import NamedTuple

import numpy as np

from infoacq_gym._support.jit import kernel
from infoacq_gym._support.streams import advanced, pick, uniform
from infoacq_gym._support.types import Floats, Ints, Record
from infoacq_gym.envs.accounts import count_misreports
from infoacq_gym.envs.nature import Nature
from infoacq_gym.model.classes import joined, parted
from infoacq_gym.model.deviations import Operator, build_operator, holdings
from infoacq_gym.model.gains import centre, fill_coefficients, swap_gains, violation_of
from infoacq_gym.model.problem import Problem


class Liar(NamedTuple):
    """A coalition acts as one sender whose signal is the class."""

    operator: Operator
    tolerance: float
    classes: Ints  # [class, signal of a single sender]
    shares: Floats  # [class, signal]: the chance that the liar holds it
    others: Ints  # [signal, class]
    join: Ints  # [signal, others]
    reports: Ints  # [lane, signal]: its strategy under the mechanism played
    centred: Floats  # [class * action], scratch like the rest
    coefficients: Floats
    gains: Floats


@kernel
def _best_map(gains: Floats, tolerance: float, reports: Ints) -> None:
    """Fill reports [signal] from gains [held, report], if they gain over `tolerance` in all."""
    total = 0.0
    for held in range(len(reports)):
        best, reports[held] = 0.0, held
        for report in range(len(reports)):
            if gains[held, report] > best + 1e-15:  # rounding noise is no reason to lie
                best, reports[held] = gains[held, report], report
        total += best
    for held in range(len(reports) if total <= tolerance else 0):
        reports[held] = held


@kernel
def choose_lies(liar: Liar | None, nature: Nature, lane: Record, k: int, played: Floats) -> float:
    """Set the strategy of lane `k` for a new mechanism. Returns what it takes from the receiver."""
    if liar is None:
        return 0.0
    operator, coefficients, reports = liar.operator, liar.coefficients, liar.reports[k]
    centre(nature.sender_values[lane.game], nature.utilities.shape[3], liar.centred)
    fill_coefficients(operator, liar.centred, coefficients)
    violation_of(operator, coefficients, played, liar.gains)
    _best_map(liar.gains, liar.tolerance, reports)
    centre(nature.receiver_values[lane.game], nature.utilities.shape[3], liar.centred)
    fill_coefficients(operator, liar.centred, coefficients)
    shortfall = 0.0
    for held in range(len(reports)):
        shortfall -= swap_gains(operator.cells, coefficients, played, held, reports[held])[0]
    return shortfall


@kernel
def tell_lies(liar: Liar | None, lane: Record, k: int, profile: int) -> int:
    """The class that is reported in place of the drawn one, with as few lies as that takes."""
    if liar is None:
        return profile
    lane.sender_stream = advanced(lane.sender_stream, 1)
    signal = pick(liar.shares[profile], uniform(lane.sender_stream))
    reported = liar.join[liar.reports[k, signal], liar.others[signal, profile]]
    lies = 0
    for held in range(liar.classes.shape[1]):
        lies += max(liar.classes[profile, held] - liar.classes[reported, held], 0)
    count_misreports(lane, lies)
    return int(reported)


def liar_for(problem: Problem, n_lanes: int, tolerance: float, deviations: str) -> Liar:
    """It keeps nothing but what follows from the mechanism."""
    operator = build_operator(problem.classes, problem.n_actions, deviations)
    held = holdings(problem.classes, deviations)
    return Liar(
        operator,
        tolerance,
        classes=np.array(problem.classes),
        shares=held / held[0].sum(),
        others=parted(held),
        join=joined(held),
        reports=np.zeros((n_lanes, held.shape[1]), dtype=np.int64),
        centred=np.zeros(problem.n_classes * problem.n_actions),
        coefficients=np.zeros(operator.shares.shape),
        gains=np.zeros((held.shape[1],) * 2),
    )
