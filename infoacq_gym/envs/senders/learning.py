"""Senders who start out truthful and learn what to report.

Each sender runs lazy online gradient ascent for each signal. After k rounds with signal s,
its strategy is the distribution nearest to truth + payoffs / sqrt(k), where payoffs[r] sums
what report r would have earned it, given each round's state, mechanism and other reports.
"""

from typing import NamedTuple

import numpy as np

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.jit import kernel
from infoacq_gym._support.streams import advanced, pick, uniform
from infoacq_gym._support.types import Array, Floats, Ints, Record
from infoacq_gym.envs.accounts import count_misreports
from infoacq_gym.envs.nature import Nature
from infoacq_gym.model.classes import count_classes, joined, list_classes, parted
from infoacq_gym.model.problem import Problem
from infoacq_gym.model.projection import overwrite, project_row

MAX_STEPS = 50_000_000


class _Order(NamedTuple):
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
    classes: Floats  # [class, holding]
    others: Ints  # [holding, class]: as `parted` and `joined` give them
    join: Ints


class _Minds(NamedTuple):
    strategies: Floats  # [lane, sender, held, report]
    payoffs: Floats  # [lane, sender, held, report]
    turns: Floats  # [lane, sender, held]
    stale: Array  # bool [lane]: whether a strategy changed since `values` was computed
    values: Floats  # [lane, class * action]: the receiver's r, by reported class


class _Scratch(NamedTuple):
    mass: Floats  # [2, true class of the rest * reported class so far * action]
    row: Floats  # [signal]
    held: Ints  # [sender]
    sent: Ints  # [sender]


class Crowd(NamedTuple):
    order: _Order
    minds: _Minds
    scratch: _Scratch

    def arrays(self) -> dict[str, Array]:
        """What a pickle keeps."""
        return {name: getattr(self.minds, name) for name in ("strategies", "payoffs", "turns")}

    def reset(self, lanes: Ints) -> None:
        """Make the senders of these lanes truthful again."""
        minds = self.minds
        minds.strategies[lanes] = np.eye(minds.turns.shape[2])
        minds.payoffs[lanes] = minds.turns[lanes] = 0
        minds.stale[lanes] = True


@kernel
def _reported_values(order: _Order, strategies: Floats, mass: Floats, n_actions: int) -> None:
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


@kernel
def _shortfall(crowd: Crowd, nature: Nature, lane: Record, k: int, played: Floats) -> float:
    """The receiver's value under the truth, less that under the senders' strategies."""
    minds, mass, true_values = crowd.minds, crowd.scratch.mass, nature.receiver_values[lane.game]
    if minds.stale[k]:
        overwrite(mass[0, : len(played)], true_values)
        _reported_values(crowd.order, minds.strategies[k], mass, nature.utilities.shape[3])
        overwrite(minds.values[k], mass[minds.strategies.shape[1] & 1])
        minds.stale[k] = False
    shortfall = 0.0
    for cell in range(len(played)):
        shortfall += (true_values[cell] - minds.values[k, cell]) * played[cell]
    return shortfall


@kernel
def _send(order: _Order, strategies: Floats, profile: int, lane: Record, scratch: _Scratch) -> int:
    """Deal the signals of a class, and draw every report. Returns the reported class."""
    reported, undealt = 0, scratch.row
    for sender in range(len(strategies)):
        if sender == 0 or order.left[sender - 1] == 1:  # the first of its role
            for signal in range(len(undealt)):
                undealt[signal] = order.classes[profile, order.role[sender] * len(undealt) + signal]
        lane.sender_stream = advanced(lane.sender_stream, 1)
        held = pick(undealt, uniform(lane.sender_stream) * order.left[sender])
        undealt[held] -= 1
        lane.sender_stream = advanced(lane.sender_stream, 1)
        sent = pick(strategies[sender, held], uniform(lane.sender_stream))
        scratch.held[sender], scratch.sent[sender] = held, sent
        reported = order.with_sent[sent, order.first_sent[sender] + reported]
    return reported


@kernel
def send_and_learn(
    crowd: Crowd | None, nature: Nature, lane: Record, k: int, played: Floats, profile: int
) -> int:
    """The class that is reported in place of the drawn one. Each sender's strategy moves on."""
    if crowd is None:
        return profile
    order, minds, scratch = crowd
    _, n_senders, n_signals = minds.turns.shape
    n_actions = nature.utilities.shape[3]
    lane.strategic_regret = lane.regret + _shortfall(crowd, nature, lane, k, played)
    reported, lies = _send(order, minds.strategies[k], profile, lane, scratch), 0
    for sender in range(n_senders):
        held, sent = scratch.held[sender], scratch.sent[sender]
        lies += held != sent
        minds.turns[k, sender, held] += 1
        rate = 1.0 / np.sqrt(minds.turns[k, sender, held])
        payoffs = minds.payoffs[k, sender, held]
        utility = nature.utilities[lane.game, 1 + order.role[sender], lane.state]
        first = order.role[sender] * n_signals
        others = order.others[first + sent, reported]
        for report in range(n_signals):
            cell = order.join[first + report, others] * n_actions
            for a in range(n_actions):
                change = played[cell + a] - played[reported * n_actions + a]
                payoffs[report] += change * utility[a]
        for report in range(n_signals):  # measured from the truth, which shifts no projection
            scratch.row[report] = (report == held) + rate * (payoffs[report] - payoffs[held])
        project_row(scratch.row)
        minds.stale[k] |= overwrite(minds.strategies[k, sender, held], scratch.row)
    count_misreports(lane, lies)
    return reported


def _order_of(problem: Problem) -> _Order:
    sizes, n_signals = np.array(problem.role_sizes), problem.n_signals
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
    return _Order(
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


def crowd_for(problem: Problem, n_lanes: int) -> Crowd:
    """Call its `reset` before the first round."""
    n, signals = problem.n_senders, problem.n_signals
    # While a role reports, it has the classes of twice the signals, and each other role its own.
    pairs = sum(
        count_classes(size, 2 * signals) * problem.n_classes // count_classes(size, signals)
        for size in problem.role_sizes
    )
    steps = max(pairs * problem.n_actions * signals**2, 1000 * n)
    if steps > MAX_STEPS:
        raise InputError(
            f"With {n:,} learning senders and {signals} signals, the receiver's exact value "
            f"takes {steps:,} steps a round, and the limit is {MAX_STEPS:,}. Use fewer "
            'senders, or senders="best_response".'
        )
    order = _order_of(problem)
    rests = np.append(problem.n_classes, np.diff(order.first_rest))
    minds = _Minds(
        strategies=np.zeros((n_lanes, n, signals, signals)),
        payoffs=np.zeros((n_lanes, n, signals, signals)),
        turns=np.zeros((n_lanes, n, signals)),
        stale=np.ones(n_lanes, dtype=bool),
        values=np.zeros((n_lanes, problem.n_classes * problem.n_actions)),
    )
    scratch = _Scratch(
        mass=np.zeros((2, int((rests * np.diff(order.first_sent)).max()) * problem.n_actions)),
        row=np.zeros(signals),
        held=np.zeros(n, dtype=np.int64),
        sent=np.zeros(n, dtype=np.int64),
    )
    return Crowd(order, minds, scratch)
