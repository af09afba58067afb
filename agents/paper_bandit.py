"""Algorithm 2 of Cacciamani, Castiglioni and Gatti (ICML 2023), for bandit feedback.

The first `|A| E` rounds play each action in turn, whatever the reports. Every later round plays
an optimal solution ξ of LP(ν, r̂_R + η, r̂_S), where::

    N[c, a] = rounds whose deterministic mechanism π, drawn from ξ, had action a at class c
    r̂_i[c, a] = (utility of i summed over the rounds with class c and action a) / N[c, a]
    η[c, a] = sqrt(log(8 T |C| |A| / δ) / (2 N[c, a]))
    ν = 2 |C| sqrt(log(8 T |C| |A| / δ) / (2 E))

The learner submits ξ, on which the paper scores it. It then draws π, with the environment's
action at the observed class, which gives π the same law. With roles, each has its own r̂_S.
If some rounds are hidden, only the revealed ones count, and T is their expected number.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from infoacq_gym import InputError, Problem
from infoacq_gym._support.jit import kernel
from infoacq_gym._support.streams import advanced, pick, uniform
from infoacq_gym._support.types import Array, Floats, Ints
from infoacq_gym.agents import Learner, Planner
from infoacq_gym.agents.kit.kernel_learner import KernelLearner
from infoacq_gym.agents.kit.kernel_loops import Feed
from infoacq_gym.model.feedback import ACTION, CLASS, count_roles
from infoacq_gym.model.problem import revealed_horizon
from infoacq_gym.solver.lp.incremental import CHANGED, IncrementalLP, set_values, solve


class State(NamedTuple):
    exploring: int  # |A| E
    confidence: float  # log(8 T |C| |A| / δ)
    slack: float  # ν
    plays: Floats  # [lane, class, action]: N
    streams: Array  # uint64 [lane]
    drawn: Ints  # [class]: the last π


@kernel
def plan(own: State, feed: Feed, lp: IncrementalLP, lane: int, rounds: int, follows: bool) -> int:
    mechanism, plays, sums = feed.mechanisms[lane], own.plays[lane], feed.sums
    n_classes, n_actions = plays.shape
    if rounds < own.exploring:
        for c in range(n_classes):
            for a in range(n_actions):
                mechanism[c, a] = a == rounds % n_actions  # the action played least so far
        return CHANGED
    follows &= rounds > own.exploring
    for c in range(n_classes):
        # A round changes the estimates of π's actions only.
        for a in range(own.drawn[c], own.drawn[c] + 1) if follows else range(n_actions):
            share = 1.0 / plays[c, a]
            bonus = math.sqrt(own.confidence / 2 * share)
            for role in range(count_roles(feed.seen.several_roles)):
                receiver, sender = sums[0, lane, c, a] * share, sums[1 + role, lane, c, a] * share
                set_values(lp, lane, role, c, a, receiver + bonus, sender)
    return solve(lp, lane, own.slack, 1.0, follows)


@kernel
def learn(own: State, feed: Feed, lane: int, rounds: int) -> None:
    """Draw π from ξ, and count its actions. The stream has a draw for each unobserved class."""
    mechanism, stream = feed.mechanisms[lane], own.streams[lane]
    for c in range(len(mechanism)):
        if c == feed.seen.draws[CLASS, lane]:
            a = feed.seen.draws[ACTION, lane]
        else:
            stream = advanced(stream, 1)
            a = pick(mechanism[c], uniform(stream))
        own.drawn[c] = a
        own.plays[lane, c, a] += 1
    own.streams[lane] = stream


def exploration_length(horizon: int, alpha: float | None, rounds: int | None) -> int:
    """The paper's E: `rounds`, or else the floor of T^alpha."""
    if rounds is None:
        alpha = 2 / 3 if alpha is None else Learner.check_option("alpha", alpha, 0, 1)
        return int(horizon**alpha * (1 + 1e-14))  # 1000 ** (2 / 3) falls just short of 100
    if alpha is not None:
        raise InputError("Both alpha and exploration_rounds are set. Give only one of them.")
    if not Learner.check_option("exploration_rounds", rounds, 1).is_integer():
        raise InputError(f"exploration_rounds must be a whole number, not {rounds!r}.")
    return int(rounds)


class PaperBandit(KernelLearner):
    """The agent `paper-bandit`. Algorithm 2, for bandit feedback.

    Args:
        problem, seed: As for `Learner`.
        delta: The chance δ that its guarantee fails.
        slack_scale: A factor on the slack ν. The paper's is 1.
        alpha: E is the horizon to this power, rounded down. By default it is 2/3.
        exploration_rounds: E itself, in place of `alpha`.

    Example:
        >>> import gymnasium as gym
        >>> PaperBandit(gym.make("InfoAcqBandit-v0").unwrapped.problem).act().shape
        (4, 2)
    """

    feedbacks = ("bandit",)
    plan_lane, learn_lane = staticmethod(plan), staticmethod(learn)

    def __init__(
        self,
        problem: Problem,
        seed: Any = None,
        *,
        delta: float = 0.05,
        slack_scale: float = 1.0,
        alpha: float | None = None,
        exploration_rounds: int | None = None,
    ) -> None:
        super().__init__(problem, seed)
        (_, n_classes, n_actions), horizon = self.shape, revealed_horizon(problem)
        delta = self.check_option("delta", delta, 0, 1, ends=False)
        self.confidence = math.log(8 * horizon * n_classes * n_actions / delta)
        self.exploration = exploration_length(horizon, alpha, exploration_rounds)
        slack = 2 * n_classes * math.sqrt(self.confidence / (2 * self.exploration))
        self.slack = self.check_option("slack_scale", slack_scale) * slack
        self.planner = Planner(problem)
        self._plays = np.zeros(self.shape)
        # The spawn key keeps this stream apart from an environment's of the same seed.
        streams = [np.random.SeedSequence(seed, spawn_key=(1,)) for seed in self.seeds]
        self._streams = np.concatenate([stream.generate_state(1, np.uint64) for stream in streams])

    def kernel_state(self) -> State:
        drawn = np.zeros(self.problem.n_classes, dtype=np.int64)
        exploring = min(self.exploration * self.problem.n_actions, 2**62)
        slack = float(self.slack)
        return State(exploring, self.confidence, slack, self._plays, self._streams, drawn)
