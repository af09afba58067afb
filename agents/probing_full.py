"""A learner for senders who may respond. It is told nothing about them, and watches what they do.

From the rounds that it trusts it plans several mechanisms, from cautious to bold: the best one
that ignores the reports, the best ones with narrower and narrower margins, and `tight-full`'s.
The rounds under a mechanism are on trial. If their signals or their payoff differ from what the
trusted rounds predict, it drops them and retreats by one mechanism. Otherwise they are trusted from
the next plan on. It tries a bolder mechanism once it has missed enough by not playing that one,
and asks for more after each failure.
"""

import math
from typing import Any

import numpy as np

from infoacq_gym import Problem
from infoacq_gym.agents.safe_full import estimate
from infoacq_gym.agents.tight_full import TightFull

MARGINS = 3.0, 1.5, 0.75  # in standard errors
FIRST_PLAN, GROWTH = 100, 1.25
FIRST_TEST, TESTS = 20, 500  # after a plan, the waits double up to the horizon over TESTS
FIRST_PROBE = 600  # until then the test would miss lies, so it keeps the widest margin
ALARM = 3.5  # standard errors
FIRST_PRICE, PRICE_GROWTH = 3.0, 1.5  # the missed value at which it tries a mechanism


class ProbingFull(TightFull):
    """The agent `probing-full`. It provokes lies now and then, and nothing is proven for it.

    Args:
        problem, seed: As for `Learner`.

    Example:
        >>> import gymnasium as gym
        >>> ProbingFull(gym.make("InfoAcqFull-v0").unwrapped.problem).act().shape
        (4, 2)
    """

    def __init__(self, problem: Problem, seed: Any = None) -> None:
        super().__init__(problem, seed)
        # Rounds by [lane, state or else hidden, class].
        self.counted, self.trusted, self.on_trial = (self.with_hidden() for _ in range(3))
        self.candidates = np.repeat(self.mechanisms[:, None], len(MARGINS) + 2, axis=1)
        self.worth: np.ndarray = np.zeros(self.candidates.shape[:2])  # [lane, candidate]
        self.missed, self.price = self.worth.copy(), self.worth + FIRST_PRICE
        self.chosen = np.zeros(self.n_lanes, dtype=np.int64)
        self.last_plan, self.next_plan = 0, FIRST_PLAN

    def evidence(self) -> np.ndarray:
        return self.trusted[:, :-1]

    def plan(self) -> np.ndarray:
        lanes, now = np.arange(self.n_lanes), self.with_hidden()
        new, self.counted = now - self.counted, now
        self.on_trial += new
        gaps = self.worth - self.worth[lanes, self.chosen, None]
        self.missed += gaps * new.sum(axis=(1, 2))[:, None]
        self._retreat((self._surprise() > ALARM) & (self.chosen > 0))
        if self.rounds >= self.next_plan:
            self.last_plan, self.next_plan = self.rounds, math.ceil(self.rounds * GROWTH)
            self._trust(np.ones(self.n_lanes, dtype=bool))
            self._plan_candidates()
        self._advance()
        wait = max(min(self.rounds - self.last_plan, self.problem.horizon // TESTS), FIRST_TEST)
        self.hold(min(wait, self.next_plan - self.rounds))
        self.mechanisms = self.candidates[lanes, self.chosen]
        return self.mechanisms

    def _plan_candidates(self) -> None:
        found = []
        for z in MARGINS:
            game = estimate(self.problem, self.evidence(), z)
            noise = game.share * min(z / MARGINS[1], 1) ** 2
            found.append(self.planner.solve_safely(*game.values, game.covariance, z, noise=noise))
        receiver = game.values[0]
        best = np.eye(self.problem.n_actions)[receiver.sum(axis=1).argmax(axis=1)]
        blind = np.broadcast_to(best[:, None], self.shape)
        self.candidates = np.stack([blind, *found, self.replan()], axis=1)
        self.worth = (self.candidates * receiver[:, None]).sum(axis=(2, 3))

    def _surprise(self) -> np.ndarray:
        """[lane]: by how many standard errors the trial is furthest from the trusted rounds.

        It looks at the count of each signal, in each state and in all, and at a lower payoff.
        """
        payoff = (self.mechanisms @ self.utilities[0].T).swapaxes(1, 2)
        payoff = np.concatenate([payoff, np.zeros_like(payoff[:, :1])], axis=1)
        signals = np.broadcast_to(self.held[:, None, None], (len(self.held), *payoff.shape))
        figures = np.concatenate([payoff[None], signals])  # [figure, lane, row, class]
        known, tried = self.trusted.sum(axis=2), self.on_trial.sum(axis=2)
        size = np.maximum(known, 1)
        mean, square = ((f * self.trusted).sum(axis=3) / size for f in (figures, figures**2))
        gaps = ((figures * self.on_trial).sum(axis=3) - tried * mean) * (known > 0)
        variances = tried * (1 + tried / size) * (square - mean**2 + 1 / size) * (known > 0)
        in_all = gaps.sum(axis=2) / np.sqrt(variances.sum(axis=2) + 1)
        by_state = abs(gaps[1:]) / np.sqrt(variances[1:] + 1)
        return np.asarray(np.max([-in_all[0], *abs(in_all[1:]), by_state.max(axis=(0, 2))], axis=0))

    def _retreat(self, failed: np.ndarray) -> None:
        as_bold = failed[:, None] & (np.arange(self.worth.shape[1]) >= self.chosen[:, None])
        self.price[as_bold] *= PRICE_GROWTH
        self.missed[as_bold] = 0
        self.on_trial[failed] = 0
        self.chosen -= failed

    def _advance(self) -> None:
        order = np.arange(self.worth.shape[1])
        is_due = (order > self.chosen[:, None]) & (self.missed > self.price)
        is_due &= (order <= 1) | (self.rounds >= FIRST_PROBE)
        advances = np.asarray(is_due.any(axis=1))
        self._trust(advances)
        self.chosen = np.where(advances, (order * is_due).max(axis=1), self.chosen)
        self.missed[order <= self.chosen[:, None]] = 0

    def _trust(self, passed: np.ndarray) -> None:
        self.trusted[passed] += self.on_trial[passed]
        self.on_trial[passed] = 0
