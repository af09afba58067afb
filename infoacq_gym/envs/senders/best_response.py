"""Senders who see the mechanism and lie for a gain: one alone, all together, or all in turn."""

from typing import NamedTuple

import numpy as np

from infoacq_gym._support.jit import kernel
from infoacq_gym._support.streams import advanced, uniform
from infoacq_gym._support.types import Array, Floats, Ints, Record
from infoacq_gym.envs.accounts import count_misreports
from infoacq_gym.envs.nature import Nature
from infoacq_gym.model.classes import joined, parted
from infoacq_gym.model.deviations import Deviations, Operator, build_operator, type_counts
from infoacq_gym.model.equilibrium import NOISE, Equilibrium, respond, shortfall_of
from infoacq_gym.model.gains import centre, fill_coefficients, swap_gains, violation_of
from infoacq_gym.model.problem import Problem


class Liar(NamedTuple):
    """Those who lie under each lane's mechanism. A coalition is one whose signal is the class."""

    operator: Operator
    tolerance: float
    classes: Ints  # [class, type of a single sender]
    held: Ints  # [class, type]: how many of those who may lie have it
    others: Array  # uint32 [type, class]
    join: Array  # uint32 [type, others]
    n_liars: Ints  # [lane]
    first: Ints  # [lane, liar]: the first type of its role
    left: Floats  # [lane, liar]: the senders of its role, less the liars before it
    reports: Array  # uint32 [lane, liar, type]: its strategy
    lies: Ints  # [lane, liar, type]: the fewest senders whose lies make that report
    undealt: Ints  # [type]
    centred: Floats  # [role * class * action], scratch like the rest
    coefficients: Floats
    gains: Floats


@kernel
def _best_map(gains: Floats, first: int, end: int, reports: Ints) -> float:
    """Fill reports [type] for one role from gains [held, report]. Returns what they gain."""
    total = 0.0
    for held in range(first, end):
        best, reports[held] = 0.0, held
        for report in range(first, end):
            if gains[held, report] > best + NOISE:
                best, reports[held] = gains[held, report], report
        total += best
    return total


@kernel
def choose_lies(
    liar: Liar | None,
    equilibrium: Equilibrium | None,
    nature: Nature,
    lane: Record,
    k: int,
    played: Floats,
) -> float:
    """Set the liars of lane `k` for a new mechanism. Returns what they take from the receiver."""
    if liar is None:
        return 0.0
    if equilibrium is None:
        return _respond_alone(liar, nature, lane, k, played)
    return _respond_in_turn(liar, equilibrium, nature, lane, k, played)


@kernel
def _respond_in_turn(
    liar: Liar, equilibrium: Equilibrium, nature: Nature, lane: Record, k: int, played: Floats
) -> float:
    respond(equilibrium, k, nature.sender_values[lane.game], played, 2**62)
    n_liars, n_signals = 0, liar.operator.n_signals
    for sender in range(len(equilibrium.reports)):
        first, lies = equilibrium.order.role[sender] * n_signals, False
        for held in range(n_signals):
            liar.lies[k, n_liars, first + held] = equilibrium.reports[sender, held] != held
            lies |= equilibrium.reports[sender, held] != held
            liar.reports[k, n_liars, first + held] = first + equilibrium.reports[sender, held]
        follows = n_liars > 0 and liar.first[k, n_liars - 1] == first
        liar.left[k, n_liars] = liar.left[k, n_liars - 1] - 1 if follows else liar.held[0, first]
        liar.first[k, n_liars] = first
        n_liars += lies
    liar.n_liars[k] = n_liars
    if n_liars == 0:
        return 0.0
    return shortfall_of(equilibrium, k, nature.receiver_values[lane.game], played)


@kernel
def _respond_alone(liar: Liar, nature: Nature, lane: Record, k: int, played: Floats) -> float:
    """The liar is of the role that gains most."""
    operator, coefficients, reports = liar.operator, liar.coefficients, liar.reports[k, 0]
    centre(nature.sender_values[lane.game], nature.utilities.shape[3], liar.centred)
    fill_coefficients(operator, liar.centred, coefficients)
    violation_of(operator, coefficients, played, liar.gains)
    most, first = 0.0, 0
    for own in range(0, len(reports), operator.n_signals):
        gain = _best_map(liar.gains, own, own + operator.n_signals, reports)
        if gain > most + NOISE:
            most, first = gain, own
    if most <= liar.tolerance:
        for held in range(len(reports)):
            reports[held] = held
    liar.first[k, 0], liar.left[k, 0] = first, liar.held[0, first]
    centred = liar.centred[: operator.n_cells]
    centre(nature.receiver_values[lane.game], nature.utilities.shape[3], centred)
    fill_coefficients(operator, centred, coefficients)
    shortfall = 0.0
    for held in range(first, first + operator.n_signals):
        shortfall -= swap_gains(operator.cells, coefficients, played, held, int(reports[held]))[0]
        truth, lie = liar.classes[liar.join[held, 0]], liar.classes[liar.join[reports[held], 0]]
        liar.lies[k, 0, held] = 0
        for place in range(len(truth)):
            liar.lies[k, 0, held] += max(truth[place] - lie[place], 0)
    return shortfall


@kernel
def tell_lies(liar: Liar | None, lane: Record, k: int, profile: int) -> int:
    """The class that is reported in place of the drawn one.

    Each liar holds a signal that is drawn without replacement from its role's.
    """
    if liar is None:
        return profile
    reported, lies, stream = np.uint32(profile), 0, lane.sender_stream
    for held in range(len(liar.undealt)):
        liar.undealt[held] = liar.held[profile, held]
    for which in range(liar.n_liars[k]):
        stream, first = advanced(stream, 1), liar.first[k, which]
        passed, place = 0, int(uniform(stream) * liar.left[k, which])
        for held in range(liar.operator.n_signals - 1):
            place -= liar.undealt[np.uint32(first + held)]
            passed += place >= 0
        signal = np.uint32(first + passed)
        liar.undealt[signal] -= 1
        reported = liar.join[liar.reports[k, which, signal], liar.others[signal, reported]]
        lies += liar.lies[k, which, signal]
    lane.sender_stream = stream
    count_misreports(lane, lies)
    return int(reported)


def liar_for(
    problem: Problem, n_lanes: int, tolerance: float, deviations: Deviations, most_liars: int
) -> Liar:
    """It keeps nothing but what follows from the mechanism."""
    operator = build_operator(problem, deviations)
    held = type_counts(problem.classes, deviations)
    return Liar(
        operator,
        tolerance,
        classes=np.array(problem.classes),
        held=np.array(held),
        others=parted(held).astype(np.uint32),
        join=joined(held).astype(np.uint32),
        n_liars=np.ones(n_lanes, dtype=np.int64),
        first=np.zeros((n_lanes, most_liars), dtype=np.int64),
        left=np.zeros((n_lanes, most_liars)),
        reports=np.zeros((n_lanes, most_liars, held.shape[1]), dtype=np.uint32),
        lies=np.zeros((n_lanes, most_liars, held.shape[1]), dtype=np.int64),
        undealt=np.zeros(held.shape[1], dtype=np.int64),
        centred=np.zeros(operator.n_roles * operator.n_cells),
        coefficients=np.zeros(operator.shares.shape),
        gains=np.zeros((held.shape[1],) * 2),
    )
