"""Values by the class that is reported, when each sender has a strategy of its own."""

from typing import NamedTuple

import numpy as np

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.jit import kernel
from infoacq_gym._support.types import Floats, Ints

from .classes import count_classes, joined, list_classes, parted
from .game import Game
from .problem import Problem

MAX_STEPS = 50_000_000


class Order(NamedTuple):
    """Senders report one at a time, role after role.

    At a sender's turn, the *rest* is the true class of those after it, and what was *sent* is the
    reported class of those before it. The tables hold all turns, one after the other.
    """

    role: Ints  # [sender]
    left: Ints  # [sender]: how many of its role have not yet reported, itself included
    first_rest: Ints  # [sender + 1]: where its turn begins in the next two tables
    alike: Floats  # [rest, signal]: how many of its role in the rest hold the signal
    with_rest: Ints  # [signal, rest]: the rest of the turn before, if it holds the signal
    first_sent: Ints  # [sender + 2]: where its turn begins in the next table
    with_sent: Ints  # [signal, sent]: what is sent at the next turn, if it reports the signal
    classes: Floats  # [class, type]
    others: Ints  # [type, class]: as `parted` and `joined` give them
    join: Ints


@kernel
def carry_values(order: Order, strategies: Floats, mass: Floats, n_actions: int) -> None:
    """Carry the values in mass[0] from true classes to reported ones, into mass[n % 2].

    Each sender holds a signal drawn without replacement from what is left of its role's counts,
    which is exact if each role's senders are exchangeable.
    """
    n_senders, n_signals = strategies.shape[:2]
    rests, sents = order.first_rest, order.first_sent
    for sender in range(n_senders):
        old, new = mass[sender & 1], mass[1 - (sender & 1)]
        before, after = sents[sender + 1] - sents[sender], sents[sender + 2] - sents[sender + 1]
        new[: (rests[sender + 1] - rests[sender]) * after * n_actions] = 0.0
        for held in range(n_signals):
            for report in range(n_signals):
                chance = strategies[sender, held, report] / order.left[sender]
                if chance == 0.0:
                    continue
                for rest in range(rests[sender], rests[sender + 1]):
                    weight = chance * (order.alike[rest, held] + 1)
                    for sent in range(before):
                        source = (order.with_rest[held, rest] * before + sent) * n_actions
                        target = (rest - rests[sender]) * after
                        target += order.with_sent[report, sents[sender] + sent]
                        for a in range(n_actions):
                            new[target * n_actions + a] += weight * old[source + a]


def order_of(problem: Game | Problem, who: str, carries: int) -> Order:
    """It refuses a game in which so many calls of `carry_values` would take too long."""
    n, n_signals = problem.n_senders, problem.n_signals
    # While a role reports, it has the classes of twice the signals, and each other role its own.
    pairs = sum(
        count_classes(size, 2 * n_signals) * problem.n_classes // count_classes(size, n_signals)
        for size in problem.role_sizes
    )
    if (steps := max(carries * pairs * problem.n_actions * n_signals**2, 1000 * n)) > MAX_STEPS:
        raise InputError(
            f"With {n:,} {who} and {n_signals} signals, the receiver's exact value takes {steps:,} "
            f"operations, and the limit is {MAX_STEPS:,}. Use fewer senders, or merge signals."
        )
    sizes = np.array(problem.role_sizes)
    role = np.repeat(np.arange(len(sizes)), sizes)
    left, alike, with_rest, with_sent = [], [], [], []
    done = np.zeros_like(sizes)
    for own in role:
        span = slice(own * n_signals, (own + 1) * n_signals)
        left.append(sizes[own] - done[own])
        waiting = list_classes(tuple((sizes - done).tolist()), n_signals)[:, span]
        done[own] += 1
        with_rest.append(joined(waiting))
        alike.append(waiting[with_rest[-1], np.arange(n_signals)[:, None]].T - 1.0)
        with_sent.append(joined(list_classes(tuple(done.tolist()), n_signals)[:, span]))
    return Order(
        role,
        np.array(left),
        first_rest=np.cumsum([0, *map(len, alike)]),
        alike=np.ascontiguousarray(np.concatenate(alike)),
        with_rest=np.concatenate(with_rest, axis=1),
        first_sent=np.cumsum([0, *(table.shape[1] for table in with_sent), problem.n_classes]),
        with_sent=np.concatenate(with_sent, axis=1),
        classes=np.array(problem.classes, dtype=np.float64),
        others=parted(problem.classes),
        join=joined(problem.classes),
    )


def room_to_carry(order: Order, n_actions: int) -> Floats:
    """The `mass` for `carry_values`."""
    rests = np.append(len(order.classes), np.diff(order.first_rest))
    return np.zeros((2, int((rests * np.diff(order.first_sent)).max()) * n_actions))
