"""What the two tight learners share: a ladder of slacks, and the choice of a rung.

Each rung solves the estimated LP with a slack of z standard errors for every deviation,
taken at the solution of the rung above. The top rung's slack is a confidence radius that
holds for all mechanisms at once. The learner plays the rung with the least expected loss.
Where a constraint is cheap to keep, that is a low one. Where a little noise would cost much
value, it is a high one. docs/learners.md has the argument.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, stdtr

from infoacq_gym._support.checks import InputError, number
from infoacq_gym._support.jit import Bound, kernel
from infoacq_gym._support.types import Floats
from infoacq_gym.agents.kit.learner import Learner
from infoacq_gym.model.classes import MAX_ENTRIES
from infoacq_gym.model.deviations import Operator
from infoacq_gym.model.feedback import Tally
from infoacq_gym.model.problem import Problem

RUNGS = np.array([6.5, 5.0, 4.0, 3.0, 2.25, 1.5, 1.0, 0.5, 0.0])
TAIL_DEGREES = 5  # errors are weighed by Student's t, whose tails cover games on a knife's edge
GROWTH = 1.1  # the learner plans again whenever its data have grown by this factor
GUARD = 100  # a rung may give up this many radii of the top rung's value


class Choice(NamedTuple):
    """The rung to play in each lane."""

    mechanisms: Floats  # [lane, class, action]
    slack: Floats  # [lane, row]
    prices: Floats  # [lane, row]
    regret: Floats  # [lane]: its expected regret against higher rungs
    rivals: Floats  # [lane, class, action]: their mean, weighted by their part in that regret


@kernel
def _fill_moves(operator: Operator, mechanisms: Floats, moves: Floats) -> None:
    """moves [lane, row, class * action]: how a deviation changes the action's law at a class."""
    for lane in range(len(moves)):
        for row in range(moves.shape[1]):
            moves[lane, row, :] = 0.0
        for swap in range(len(operator.swaps)):
            row, held, report = operator.swaps[swap]
            for term in range(operator.cells.shape[1]):
                cell = operator.cells[held, term]
                change = mechanisms[lane, operator.cells[report, term]] - mechanisms[lane, cell]
                moves[lane, row, cell] += operator.shares[held, term] * change


def expected_excess(gains: Floats, errors: Floats) -> Floats:
    """The mean of max(g, 0) for a normal g with these means and standard errors."""
    z = np.clip(gains / np.maximum(errors, 1e-150), -30, 30)
    return np.asarray(gains * ndtr(z) + errors * np.exp(-z * z / 2) / math.sqrt(2 * math.pi))


class Ladder(Learner):
    """A subclass estimates the game in `replan`, and gives standard errors in `errors`."""

    def __init__(self, problem: Problem, seeds: Sequence[int | None], delta: float) -> None:
        if problem.deviations == "all":  # the same IC mechanisms, with a slack for each swap
            problem = replace(problem, deviations="ex_interim")
        super().__init__(problem, seeds)
        plans = 2 + math.log(problem.horizon, GROWTH)
        self.confidence = math.log(plans / number("delta", delta, 0, 1, ends=False))
        self.tally = Tally(problem, self.seen)
        self.planner = self.new_planner()
        self.mechanisms = np.full((self.n_lanes, *self.shape), 1 / problem.n_actions)
        self.next_plan = 1
        if (entries := self.planner.slack.shape[1] * math.prod(self.shape)) > MAX_ENTRIES:
            raise InputError(
                f"The tight learners need deviations times classes times actions to stay within "
                f"{MAX_ENTRIES:,}, and here it is {entries:,}. Use ex_ante or a list of maps."
            )
        self._flat = np.zeros((self.n_lanes, math.prod(self.shape)))
        self._moves = np.zeros((*self.planner.slack.shape, math.prod(self.shape)))
        self._fill_moves = Bound(_fill_moves, self.planner.operator, self._flat, self._moves)

    def plan(self) -> Floats:
        if self.rounds >= self.next_plan:
            self.next_plan = math.ceil(self.rounds * GROWTH)
            self.mechanisms[:] = self.replan()
        return self.mechanisms

    def learn(self) -> None:
        self.tally.add()

    def replan(self) -> Floats:
        """The mechanisms to play until `next_plan`."""
        raise NotImplementedError

    def errors(self, moves: Floats) -> Floats:
        """[lane, row]: the standard errors of the estimated gains that go with `moves`."""
        raise NotImplementedError

    def sampling_radius(self, cells: int) -> float:
        """How far an empirical law over `cells` outcomes can be from the truth, in L1."""
        return (math.sqrt(cells) + math.sqrt(2 * self.confidence)) / math.sqrt(self.rounds)

    def moves(self, mechanisms: Floats) -> Floats:
        """[lane, row, class, action], whose sum against the senders' values is each gain."""
        self._flat[:] = mechanisms.reshape(self._flat.shape)
        self._fill_moves()
        return self._moves.reshape(*self._moves.shape[:2], *self.shape)

    def gains(self, moves: Floats) -> Floats:
        """[lane, row]: the estimated gain of each deviation."""
        return np.asarray((moves * self.planner.sender_values[:, None]).sum(axis=(2, 3)))

    def descend(self, radius: Floats) -> Choice:
        """Solve every rung of the LP in `planner`, and choose. `radius` is [lane]."""
        planner = self.planner
        errors = np.zeros_like(planner.slack)
        rungs = []
        for z in (None, *RUNGS):
            wanted = np.inf if z is None else z * errors
            planner.slack[:] = np.minimum(wanted, radius[:, None])
            planner.solve()
            moves = self.moves(planner.mechanisms)
            errors = self.errors(moves)
            violation = expected_excess(self.gains(moves), errors).max(axis=1, initial=0)
            value = (planner.mechanisms * planner.objective).sum(axis=(1, 2))
            solved = planner.mechanisms.copy(), planner.slack.copy(), planner.prices.copy()
            rungs.append((*solved, value, violation))
        by_rung = (np.stack(part, axis=1) for part in zip(*rungs, strict=True))
        mechanisms, slacks, prices, values, violations = by_rung
        # The chance that the error which the optimum needs covered lies nearest to each rung.
        above = stdtr(TAIL_DEGREES, -(RUNGS[1:] + RUNGS[:-1]) / 2)
        chances = np.diff(above, prepend=[0, 0], append=1)
        missed = chances * np.maximum(values[:, None, :] - values[:, :, None], 0)
        regrets = missed.sum(axis=2)
        too_low = values < values[:, :1] - GUARD * radius[:, None]
        best = np.arange(self.n_lanes), np.where(too_low, np.inf, regrets + violations).argmin(1)
        weights = missed[best] / np.maximum(regrets[best], 1e-150)[:, None]
        rivals = (weights[:, :, None, None] * mechanisms).sum(axis=1)
        return Choice(mechanisms[best], slacks[best], prices[best], regrets[best], rivals)
