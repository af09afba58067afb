"""What the tight learners share: they try a decreasing sequence of slacks, and choose one.

Each candidate solves the estimated LP with a slack of z standard errors for every deviation,
taken at the solution of the candidate before it. The first one's slack is a confidence radius
that holds for all mechanisms at once. The learner plays the one with the least expected loss.
Where a constraint is cheap to keep, that has a narrow slack. Where a little noise would cost much
value, it has a wide one. docs/proofs.md has the argument.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, stdtr

from infoacq_gym import Problem
from infoacq_gym.agents import Learner, Planner

WIDTHS = np.array([6.5, 5.0, 4.0, 3.0, 2.25, 1.5, 1.0, 0.5, 0.0])
TAIL_DEGREES = 5  # errors are weighed by Student's t, whose tails cover games on a knife's edge
GROWTH = 1.1  # the learner plans again whenever its data have grown by this factor
GUARD = 100  # a candidate may give up this many radii of the first candidate's value


class Choice(NamedTuple):
    """The candidate to play in each lane."""

    mechanisms: np.ndarray  # [lane, class, action]
    slack: np.ndarray  # [lane, deviation]
    prices: np.ndarray  # [lane, deviation]
    regret: np.ndarray  # [lane]: its expected regret against wider slacks
    rivals: np.ndarray  # [lane, class, action]: their mean, weighted by their part in that regret


def expected_excess(gains: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """The mean of max(g, 0) for a normal g with these means and standard errors."""
    z = np.clip(gains / np.maximum(errors, 1e-150), -30, 30)
    return np.asarray(gains * ndtr(z) + errors * np.exp(-z * z / 2) / math.sqrt(2 * math.pi))


def threshold(freedom: Any, level: float) -> Any:
    """What a chi-squared statistic exceeds with a chance of at most exp(-level)."""
    return freedom + 2 * np.sqrt(freedom * level) + 2 * level


class Ladder(Learner):
    """A subclass estimates the game in `replan`, and gives standard errors in `errors`."""

    values: np.ndarray  # [player, lane, class, action]: the estimates of the last plan
    lanes: Any = True  # or [lane]: those that the plan is for

    def __init__(self, problem: Problem, seed: Any, delta: float) -> None:
        super().__init__(problem, seed)
        plans = 2 + math.log(problem.horizon, GROWTH)
        self.confidence = math.log(plans / self.check_option("delta", delta, 0, 1, ends=False))
        self.planner = Planner(problem, apart=True)
        self.mechanisms = np.full(self.shape, 1 / problem.n_actions)
        self.next_plan = 1
        self.planner.moves(self.mechanisms[0])  # refuses a game that is too large

    def plan(self) -> np.ndarray:
        if self.rounds >= self.next_plan:
            self.next_plan = math.ceil(self.rounds * GROWTH)
            self.mechanisms = self.replan()
        self.hold(self.next_plan - self.rounds)
        return self.mechanisms

    def replan(self) -> np.ndarray:
        """The mechanisms to play until `next_plan`."""
        raise NotImplementedError

    def errors(self, moves: np.ndarray) -> np.ndarray:
        """[lane, deviation]: the standard errors of the estimated gains that go with `moves`."""
        raise NotImplementedError

    def samples(self) -> np.ndarray:
        """[lane]: the revealed rounds on which the estimates rest, and at least 1."""
        return np.maximum(self.totals.revealed, 1)

    def sampling_radius(self, cells: int) -> np.ndarray:
        """[lane]: how far an empirical law over `cells` outcomes can be from the truth, in L1."""
        radius = math.sqrt(cells) + math.sqrt(2 * self.confidence)
        return np.asarray(radius / np.sqrt(self.samples()))

    def gains(self, moves: np.ndarray) -> np.ndarray:
        """[lane, deviation]: the estimated gains that go with `moves`."""
        return np.asarray((moves * self.by_deviation(self.values)).sum(axis=(2, 3)))

    def by_deviation(self, tables: np.ndarray) -> np.ndarray:
        """[lane, deviation, ...]: of tables [player, lane, ...], that of the deviating role."""
        return tables.swapaxes(0, 1).take(1 + self.planner.roles, axis=1)

    def descend(self, radius: np.ndarray) -> Choice:
        """Solve every candidate of the LP on `values`, and choose. `radius` is [lane]."""
        planner, receiver, senders = self.planner, self.values[0], self.values[1:]
        errors = np.zeros((self.n_lanes, len(planner.exposure)))
        candidates = []
        for z in (None, *WIDTHS):
            wanted = np.full_like(errors, np.inf) if z is None else z * errors
            slack = np.minimum(wanted, radius[:, None])
            mechanisms = planner.solve(receiver, senders, slack, lanes=self.lanes)
            moves = planner.moves(mechanisms)
            errors = self.errors(moves)
            violation = expected_excess(self.gains(moves), errors).max(axis=1, initial=0)
            value = (mechanisms * receiver).sum(axis=(1, 2))
            candidates.append((mechanisms, slack, planner.prices, value, violation))
        by_candidate = (np.stack(part, axis=1) for part in zip(*candidates, strict=True))
        mechanisms, slacks, prices, values, violations = by_candidate
        # The chance that the error which the optimum needs covered is nearest to each candidate.
        above = stdtr(TAIL_DEGREES, -(WIDTHS[1:] + WIDTHS[:-1]) / 2)
        chances = np.diff(above, prepend=[0, 0], append=1)
        missed = chances * np.maximum(values[:, None, :] - values[:, :, None], 0)
        regrets = missed.sum(axis=2)
        too_low = values < values[:, :1] - GUARD * radius[:, None]
        best = np.arange(self.n_lanes), np.where(too_low, np.inf, regrets + violations).argmin(1)
        weights = missed[best] / np.maximum(regrets[best], 1e-150)[:, None]
        rivals = (weights[:, :, None, None] * mechanisms).sum(axis=1)
        return Choice(mechanisms[best], slacks[best], prices[best], regrets[best], rivals)
