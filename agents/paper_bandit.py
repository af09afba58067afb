"""Algorithm 2 of Cacciamani, Castiglioni and Gatti (ICML 2023), for bandit feedback.

The first |A| E rounds play each action in turn, whatever the reports. Every later round plays
an optimal solution ξ of LP(ν, r̂_R + η, r̂_S), where

    N[c, a] = rounds whose deterministic mechanism π, drawn from ξ, had action a at class c
    r̂_i[c, a] = (utility of i summed over the rounds with class c and action a) / N[c, a]
    η[c, a] = sqrt(log(8 T |C| |A| / δ) / (2 N[c, a]))
    ν = 2 |C| sqrt(log(8 T |C| |A| / δ) / (2 E))

The learner submits ξ, on which the paper scores it. It then draws π, with the environment's
action at the observed class, which gives π the same law.
"""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from infoacq_gym import InputError, Problem
from infoacq_gym._support.jit import Bound, helper, kernel
from infoacq_gym._support.masks import unsigned, where
from infoacq_gym._support.streams import peek, pick, skip
from infoacq_gym._support.types import Array, Floats
from infoacq_gym.agents import Learner
from infoacq_gym.agents.kit.learner import feed_of
from infoacq_gym.agents.kit.planner import hasty_planner
from infoacq_gym.model.feedback import ACTION, CLASS, Seen


class Draws(NamedTuple):
    streams: Array  # uint64 [lane]
    uniforms: Floats  # [class, lane]: this round's, scratch
    plays: Floats  # [lane * class * action]: N
    sums: Floats  # [receiver or sender, lane * class * action]
    values: Floats  # likewise: r̂_R + η and r̂_S
    confidence: float


@helper
def draw_uniform(seen: Seen, draws: Draws, lane: int, c: int) -> None:
    """A class's, which only a random row needs. The stream has one for each but the observed."""
    draws.uniforms[c, lane] = peek(draws.streams, lane, c - (c > seen.draws[CLASS, lane]))


@helper
def end_draws(draws: Draws, lane: int) -> None:
    skip(draws.streams, lane, len(draws.uniforms) - 1)


@helper
def estimate(seen: Seen, mechanism: Floats, draws: Draws, lane: int) -> None:
    """Pick π from a lane's ξ [class * action], count its actions, and update their values."""
    _, uniforms, plays, sums, values, confidence = draws
    n_actions = len(mechanism) // len(uniforms)
    observed, chosen = seen.draws[CLASS, lane], seen.draws[ACTION, lane]
    for c in range(len(uniforms)):
        row = mechanism[c * n_actions : (c + 1) * n_actions]
        a = where(observed == c, chosen, pick(row, uniforms[c, unsigned(lane)]))
        cell = unsigned(lane * mechanism.size + c * n_actions + a)
        count = plays[cell] = plays[cell] + 1
        share = 1.0 / count
        bonus = math.sqrt(confidence / 2 * share)
        values[0][cell] = sums[0][cell] * share + bonus
        values[1][cell] = sums[1][cell] * share


@kernel
def _update(seen: Seen, mechanisms: Floats, draws: Draws) -> None:
    for lane in range(len(mechanisms)):
        for c in range(len(draws.uniforms)):
            draw_uniform(seen, draws, lane, c)
        end_draws(draws, lane)
        estimate(seen, mechanisms[lane], draws, lane)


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


class PaperBandit(Learner):
    """`delta` is δ, `slack_scale` multiplies ν, and `alpha` or `exploration_rounds` sets E."""

    feedbacks = ("bandit",)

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
        _, n_classes, n_actions = self.shape
        delta = self.check_option("delta", delta, 0, 1, ends=False)
        self.confidence = math.log(8 * problem.horizon * n_classes * n_actions / delta)
        self.exploration = exploration_length(problem.horizon, alpha, exploration_rounds)
        slack = 2 * n_classes * math.sqrt(self.confidence / (2 * self.exploration))
        self.slack = self.check_option("slack_scale", slack_scale) * slack
        self.planner = hasty_planner(problem)
        self._mechanisms, self._plays = np.zeros(self.shape), np.zeros(self.shape)
        self._values = np.zeros((2, *self.shape))
        # The spawn key keeps this stream apart from an environment's of the same seed.
        streams = [np.random.SeedSequence(seed, spawn_key=(1,)) for seed in self.seeds]
        self._streams = np.concatenate([stream.generate_state(1, np.uint64) for stream in streams])

    def plan(self) -> Floats:
        mechanisms, n_actions = self._mechanisms, self.problem.n_actions
        if self.rounds < n_actions * self.exploration:
            mechanisms.fill(0.0)
            mechanisms[:, :, self.rounds % n_actions] = 1.0  # the action played least so far
        else:
            mechanisms[...] = self.planner.solve(self._values[0], self._values[1], self.slack)
        return mechanisms

    def learn(self) -> None:
        self._update()

    def draws(self) -> Draws:
        sums, values = feed_of(self)[1].sums.reshape(2, -1), self._values.reshape(2, -1)
        uniforms = np.zeros((self.problem.n_classes, self.n_lanes))
        return Draws(self._streams, uniforms, self._plays.ravel(), sums, values, self.confidence)

    @cached_property
    def _update(self) -> Bound:
        mechanisms = self._mechanisms.reshape(self.n_lanes, -1)
        return Bound(_update, feed_of(self)[0], mechanisms, self.draws())
