"""The equilibrium that senders who share a utility reach from the truth, by best responses.

They take turns in their order. At its turn a sender finds, for each signal, the report that gains
most over its present one. If these gains add up to more than the tolerance, it switches. Each
switch raises the utility that all share, so this ends, in a pure Bayes-Nash equilibrium.
"""

from typing import NamedTuple

import numpy as np

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.jit import kernel
from infoacq_gym._support.types import Array, Floats, Ints

from .game import Game
from .problem import Problem
from .projection import overwrite
from .strategies import Order, carry_values, order_of, room_to_carry

LIE_TOLERANCE = 1e-6
NOISE = 1e-15  # rounding, which is no reason to lie
MOST_SLOTS = 32
ASKED, UNKNOWN = -1, -2  # in a key: the sender whose values the slot holds, and no content


class Equilibrium(NamedTuple):
    """The values that a sender weighs depend on the others' strategies, and not on the mechanism.

    A lane's next mechanism mostly leads through the same strategies. So the values of each step on
    the way are kept in a slot, and the receiver's in the last one.
    """

    order: Order
    tolerance: float
    keys: Ints  # [lane, slot, sender, signal]: the reports to which the values belong
    values: Floats  # [lane, slot, signal of the asked sender, reported class * action]
    reports: Ints  # [sender, signal]: the last result. The rest is scratch
    content: Array  # bool [sender]: whether it has had its turn since the last switch
    best: Ints  # [signal]
    strategies: Floats  # [sender, held, report]
    mass: Floats


@kernel
def _fill_slot(own: Equilibrium, k: int, slot: int, asked: int, by_truth: Floats) -> None:
    """With a row of values for each signal, where the `asked` sender holds and reports that one.

    If it is -1, nobody is asked, and the first row has the values under all strategies.
    """
    n_senders, n_signals = own.reports.shape
    key, values, is_new = own.keys[k, slot], own.values[k, slot], False
    for sender in range(n_senders):
        for held in range(n_signals):
            report = ASKED if sender == asked else own.reports[sender, held]
            is_new |= key[sender, held] != report
            key[sender, held] = report
    if not is_new:
        return
    for signal in range(1 if asked < 0 else n_signals):
        own.strategies[:] = 0.0
        for sender in range(n_senders):
            for held in range(n_signals):
                if sender != asked:
                    own.strategies[sender, held, key[sender, held]] = 1.0
                elif held == signal:
                    own.strategies[sender, held, held] = 1.0
        overwrite(own.mass[0, : values.shape[1]], by_truth)
        carry_values(own.order, own.strategies, own.mass, values.shape[1] // len(own.order.classes))
        overwrite(values[signal], own.mass[n_senders & 1])


@kernel
def _best_response(own: Equilibrium, sender: int, values: Floats, mechanism: Floats) -> float:
    """Fill `best`, and return what it gains over the sender's present reports."""
    order, n_signals, total = own.order, len(own.best), 0.0
    first, n_actions = order.role[sender] * n_signals, len(mechanism) // len(order.classes)
    for held in range(n_signals):
        most, present = 0.0, own.reports[sender, held]
        own.best[held] = present
        for report in range(n_signals):
            if report == present:
                continue
            gain = 0.0
            for others in range(order.join.shape[1]):
                truth = order.join[first + held, others] * n_actions
                if truth < 0:  # another role has more classes of the others
                    break
                new = order.join[first + report, others] * n_actions
                old = order.join[first + present, others] * n_actions
                for a in range(n_actions):
                    gain += values[held, truth + a] * (mechanism[new + a] - mechanism[old + a])
            if gain > most + NOISE:
                most, own.best[held] = gain, report
        total += most
    return total


@kernel
def _has_a_content_twin(own: Equilibrium, sender: int) -> bool:
    """Whether one of its role who reports as it does has just found nothing better."""
    for other in range(len(own.content)):
        if own.content[other] and own.order.role[other] == own.order.role[sender]:
            alike = True
            for held in range(len(own.best)):
                alike &= own.reports[other, held] == own.reports[sender, held]
            if alike:
                return True
    return False


@kernel
def respond(own: Equilibrium, k: int, sender_values: Floats, mechanism: Floats, most: int) -> int:
    """Set `reports` for lane `k`, after at most so many switches. Returns how many there were."""
    (n_senders, n_signals), last_slot = own.reports.shape, own.keys.shape[1] - 2
    for sender in range(n_senders):
        own.content[sender] = False
        for held in range(n_signals):
            own.reports[sender, held] = held
    sender = slot = switches = quiet_turns = 0
    while quiet_turns < n_senders and switches < most:
        if not _has_a_content_twin(own, sender):
            _fill_slot(own, k, slot, sender, sender_values)
            values, slot = own.values[k, slot], min(slot + 1, last_slot)
            if _best_response(own, sender, values, mechanism) > own.tolerance:
                for held in range(n_signals):
                    own.reports[sender, held] = own.best[held]
                own.content[:] = False
                switches, quiet_turns = switches + 1, 0
        own.content[sender] = True
        sender, quiet_turns = (sender + 1) % n_senders, quiet_turns + 1
    return switches


@kernel
def shortfall_of(own: Equilibrium, k: int, receiver_values: Floats, mechanism: Floats) -> float:
    """The receiver's value under the truth, less that under the `reports`."""
    _fill_slot(own, k, own.keys.shape[1] - 1, -1, receiver_values)
    values, shortfall = own.values[k, -1, 0], 0.0
    for cell in range(len(mechanism)):
        shortfall += (receiver_values[cell] - values[cell]) * mechanism[cell]
    return shortfall


def check_one_utility(game: Game) -> None:
    if game.sender_utility is None:
        raise InputError(
            "This game's roles differ in their sender_utility, so their best responses may never "
            "end. Senders in equilibrium need a utility that all share. Give them one, or use "
            'senders="learning".'
        )


def equilibrium_for(sizes: Game | Problem, n_lanes: int, tolerance: float) -> Equilibrium:
    """Set a lane's `keys` to `UNKNOWN` whenever its game changes."""
    n, n_signals = sizes.n_senders, sizes.n_signals
    order = order_of(sizes, "senders in equilibrium", carries=n)
    slots = min(2 * n + 2, MOST_SLOTS)
    return Equilibrium(
        order,
        tolerance,
        keys=np.full((n_lanes, slots, n, n_signals), UNKNOWN),
        values=np.zeros((n_lanes, slots, n_signals, sizes.n_classes * sizes.n_actions)),
        reports=np.zeros((n, n_signals), dtype=np.int64),
        content=np.zeros(n, dtype=bool),
        best=np.zeros(n_signals, dtype=np.int64),
        strategies=np.zeros((n, n_signals, n_signals)),
        mass=room_to_carry(order, sizes.n_actions),
    )
