"""Senders who start out truthful and learn what to report.

Each sender runs lazy online gradient ascent for each signal. After k rounds with signal s,
its strategy is the distribution nearest to truth + payoffs / sqrt(k), where payoffs[r] sums
what report r would have earned it, given each round's state, mechanism and other reports.
"""

from typing import NamedTuple

import numpy as np

from infoacq_gym._support.jit import kernel
from infoacq_gym._support.streams import advanced, pick, uniform
from infoacq_gym._support.types import Array, Floats, Ints, Record
from infoacq_gym.envs.accounts import count_misreports
from infoacq_gym.envs.nature import Nature
from infoacq_gym.model.problem import Problem
from infoacq_gym.model.projection import overwrite, project_row
from infoacq_gym.model.strategies import Order, carry_values, order_of, room_to_carry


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
    order: Order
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
def _shortfall(crowd: Crowd, nature: Nature, lane: Record, k: int, played: Floats) -> float:
    """The receiver's value under the truth, less that under the senders' strategies."""
    minds, mass, true_values = crowd.minds, crowd.scratch.mass, nature.receiver_values[lane.game]
    if minds.stale[k]:
        overwrite(mass[0, : len(played)], true_values)
        carry_values(crowd.order, minds.strategies[k], mass, nature.utilities.shape[3])
        overwrite(minds.values[k], mass[minds.strategies.shape[1] & 1])
        minds.stale[k] = False
    shortfall = 0.0
    for cell in range(len(played)):
        shortfall += (true_values[cell] - minds.values[k, cell]) * played[cell]
    return shortfall


@kernel
def _send(order: Order, strategies: Floats, profile: int, lane: Record, scratch: _Scratch) -> int:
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


def crowd_for(problem: Problem, n_lanes: int) -> Crowd:
    """Call its `reset` before the first round."""
    n, signals = problem.n_senders, problem.n_signals
    order = order_of(problem, "learning senders", carries=1)
    minds = _Minds(
        strategies=np.zeros((n_lanes, n, signals, signals)),
        payoffs=np.zeros((n_lanes, n, signals, signals)),
        turns=np.zeros((n_lanes, n, signals)),
        stale=np.ones(n_lanes, dtype=bool),
        values=np.zeros((n_lanes, problem.n_classes * problem.n_actions)),
    )
    scratch = _Scratch(
        mass=room_to_carry(order, problem.n_actions),
        row=np.zeros(signals),
        held=np.zeros(n, dtype=np.int64),
        sent=np.zeros(n, dtype=np.int64),
    )
    return Crowd(order, minds, scratch)
