"""One sender, or all of them together, who see the mechanism and tell its most profitable lies."""

from typing import NamedTuple

import numpy as np

from infoacq_gym._support.jit import kernel
from infoacq_gym._support.streams import advanced, pick, uniform
from infoacq_gym._support.types import Floats, Ints, Record
from infoacq_gym.envs.accounts import count_misreports
from infoacq_gym.envs.nature import Nature
from infoacq_gym.model.classes import joined, parted
from infoacq_gym.model.deviations import Deviations, Operator, build_operator, holdings, shares_held
from infoacq_gym.model.gains import centre, fill_coefficients, swap_gains, violation_of
from infoacq_gym.model.problem import Problem

NOISE = 1e-15  # rounding, which is no reason to lie


class Liar(NamedTuple):
    """It is of the role that gains most. A coalition is one sender whose signal is the class."""

    operator: Operator
    tolerance: float
    classes: Ints  # [class, holding of a single sender]
    shares: Floats  # [class, holding]: the chance that the liar has it, if it is of that role
    others: Ints  # [holding, class]
    join: Ints  # [holding, others]
    first: Ints  # [lane]: the first holding of its role, under the mechanism played
    reports: Ints  # [lane, holding]: its strategy there
    centred: Floats  # [role * class * action], scratch like the rest
    coefficients: Floats
    gains: Floats


@kernel
def _best_map(gains: Floats, first: int, end: int, reports: Ints) -> float:
    """Fill reports [holding] for one role from gains [held, report]. Returns what they gain."""
    total = 0.0
    for held in range(first, end):
        best, reports[held] = 0.0, held
        for report in range(first, end):
            if gains[held, report] > best + NOISE:
                best, reports[held] = gains[held, report], report
        total += best
    return total


@kernel
def choose_lies(liar: Liar | None, nature: Nature, lane: Record, k: int, played: Floats) -> float:
    """Set the strategy of lane `k` for a new mechanism. Returns what it takes from the receiver."""
    if liar is None:
        return 0.0
    operator, coefficients, reports = liar.operator, liar.coefficients, liar.reports[k]
    centre(nature.sender_values[lane.game], nature.utilities.shape[3], liar.centred)
    fill_coefficients(operator, liar.centred, coefficients)
    violation_of(operator, coefficients, played, liar.gains)
    most, first = 0.0, 0
    for own in range(0, len(reports), operator.n_signals):
        gain = _best_map(liar.gains, own, own + operator.n_signals, reports)
        if gain > most + NOISE:
            most, first = gain, own
    for held in range(len(reports) if most <= liar.tolerance else 0):
        reports[held] = held
    liar.first[k], centred = first, liar.centred[: operator.n_cells]
    centre(nature.receiver_values[lane.game], nature.utilities.shape[3], centred)
    fill_coefficients(operator, centred, coefficients)
    shortfall = 0.0
    for held in range(first, first + operator.n_signals):
        shortfall -= swap_gains(operator.cells, coefficients, played, held, reports[held])[0]
    return shortfall


@kernel
def tell_lies(liar: Liar | None, lane: Record, k: int, profile: int) -> int:
    """The class that is reported in place of the drawn one, with as few lies as that takes."""
    if liar is None:
        return profile
    lane.sender_stream = advanced(lane.sender_stream, 1)
    first, end = liar.first[k], liar.first[k] + liar.operator.n_signals
    signal = first + pick(liar.shares[profile, first:end], uniform(lane.sender_stream))
    reported = liar.join[liar.reports[k, signal], liar.others[signal, profile]]
    lies = 0
    for held in range(liar.classes.shape[1]):
        lies += max(liar.classes[profile, held] - liar.classes[reported, held], 0)
    count_misreports(lane, lies)
    return int(reported)


def liar_for(problem: Problem, n_lanes: int, tolerance: float, deviations: Deviations) -> Liar:
    """It keeps nothing but what follows from the mechanism."""
    operator = build_operator(problem, deviations)
    held = holdings(problem.classes, deviations)
    return Liar(
        operator,
        tolerance,
        classes=np.array(problem.classes),
        shares=shares_held(held, operator.n_signals),
        others=parted(held),
        join=joined(held),
        first=np.zeros(n_lanes, dtype=np.int64),
        reports=np.zeros((n_lanes, held.shape[1]), dtype=np.int64),
        centred=np.zeros(operator.n_roles * operator.n_cells),
        coefficients=np.zeros(operator.shares.shape),
        gains=np.zeros((held.shape[1],) * 2),
    )
