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


class _Levels(NamedTuple):
    """The classes of 0, 1, ... n senders, one level after the other."""

    first: Ints  # [level + 1]: where each level begins
    counts: Floats  # [class of any level, signal]
    join: Ints  # [signal, class of any level but n]: its place in the next level with the signal
    others: Ints  # [signal, class of level n]: its place in level n - 1 without the signal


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
    levels: _Levels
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
def _reported_values(levels: _Levels, strategies: Floats, mass: Floats, n_actions: int) -> None:
    """Carry the values in mass[0] from true classes to reported ones, into mass[n % 2].

    Senders report one at a time. Each holds a signal drawn without replacement from what is
    left of the true class, which is exact for any exchangeable senders.
    """
    n_senders, n_signals = strategies.shape[:2]
    first = levels.first
    for sender in range(n_senders):
        old, new = mass[sender & 1], mass[1 - (sender & 1)]
        level = n_senders - sender - 1
        before, after = first[sender + 1] - first[sender], first[sender + 2] - first[sender + 1]
        new[: (first[level + 1] - first[level]) * after * n_actions] = 0.0
        for held in range(n_signals):
            for report in range(n_signals):
                chance = strategies[sender, held, report] / (level + 1)
                if chance == 0.0:
                    continue
                for rest in range(first[level], first[level + 1]):
                    weight = chance * (levels.counts[rest, held] + 1)
                    for sent in range(before):
                        source = (levels.join[held, rest] * before + sent) * n_actions
                        target = (rest - first[level]) * after
                        target = (target + levels.join[report, first[sender] + sent]) * n_actions
                        for a in range(n_actions):
                            new[target + a] += weight * old[source + a]


@kernel
def _shortfall(crowd: Crowd, nature: Nature, lane: Record, k: int, played: Floats) -> float:
    """The receiver's value under the truth, less that under the senders' strategies."""
    minds, mass, true_values = crowd.minds, crowd.scratch.mass, nature.receiver_values[lane.game]
    if minds.stale[k]:
        overwrite(mass[0, : len(played)], true_values)
        _reported_values(crowd.levels, minds.strategies[k], mass, nature.utilities.shape[3])
        overwrite(minds.values[k], mass[minds.strategies.shape[1] & 1])
        minds.stale[k] = False
    shortfall = 0.0
    for cell in range(len(played)):
        shortfall += (true_values[cell] - minds.values[k, cell]) * played[cell]
    return shortfall


@kernel
def _send(
    levels: _Levels, strategies: Floats, profile: int, lane: Record, scratch: _Scratch
) -> int:
    """Deal the signals of a class, and draw every report. Returns the reported class."""
    n_senders, left = len(strategies), scratch.row
    for signal in range(len(left)):
        left[signal] = levels.counts[levels.first[n_senders] + profile, signal]
    reported = 0
    for sender in range(n_senders):
        lane.sender_stream = advanced(lane.sender_stream, 1)
        held = pick(left, uniform(lane.sender_stream) * (n_senders - sender))
        left[held] -= 1
        lane.sender_stream = advanced(lane.sender_stream, 1)
        sent = pick(strategies[sender, held], uniform(lane.sender_stream))
        scratch.held[sender], scratch.sent[sender] = held, sent
        reported = levels.join[sent, levels.first[sender] + reported]
    return reported


@kernel
def send_and_learn(
    crowd: Crowd | None, nature: Nature, lane: Record, k: int, played: Floats, profile: int
) -> int:
    """The class that is reported in place of the drawn one. Each sender's strategy moves on."""
    if crowd is None:
        return profile
    levels, minds, scratch = crowd
    _, n_senders, n_signals = minds.turns.shape
    utility, n_actions = nature.utilities[lane.game, 1, lane.state], nature.utilities.shape[3]
    lane.strategic_regret = lane.regret + _shortfall(crowd, nature, lane, k, played)
    reported, lies = _send(levels, minds.strategies[k], profile, lane, scratch), 0
    for sender in range(n_senders):
        held, sent = scratch.held[sender], scratch.sent[sender]
        lies += held != sent
        minds.turns[k, sender, held] += 1
        rate = 1.0 / np.sqrt(minds.turns[k, sender, held])
        payoffs = minds.payoffs[k, sender, held]
        others = levels.first[n_senders - 1] + levels.others[sent, reported]
        for report in range(n_signals):
            cell = levels.join[report, others] * n_actions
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
    steps = max(count_classes(n, 2 * signals) * problem.n_actions * signals**2, 1000 * n)
    if steps > MAX_STEPS:
        raise InputError(
            f"With {n:,} learning senders and {signals} signals, the receiver's exact value "
            f"takes {steps:,} steps a round, and the limit is {MAX_STEPS:,}. Use fewer "
            'senders, or senders="best_response".'
        )
    classes = [list_classes(level, signals) for level in range(n + 1)]
    sizes = np.array([len(level) for level in classes], dtype=np.int64)
    levels = _Levels(
        first=np.append(0, np.cumsum(sizes)),
        counts=np.concatenate(classes).astype(np.float64),
        join=np.concatenate([joined(level) for level in classes[1:]], axis=1),
        others=parted(classes[n]),
    )
    minds = _Minds(
        strategies=np.zeros((n_lanes, n, signals, signals)),
        payoffs=np.zeros((n_lanes, n, signals, signals)),
        turns=np.zeros((n_lanes, n, signals)),
        stale=np.ones(n_lanes, dtype=bool),
        values=np.zeros((n_lanes, problem.n_classes * problem.n_actions)),
    )
    scratch = _Scratch(
        mass=np.zeros((2, int((sizes * sizes[::-1]).max()) * problem.n_actions)),
        row=np.zeros(signals),
        held=np.zeros(n, dtype=np.int64),
        sent=np.zeros(n, dtype=np.int64),
    )
    return Crowd(levels, minds, scratch)
