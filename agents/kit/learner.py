"""The interface of agents, and the batched form in which the built-in ones are written."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Protocol

import numpy as np

from infoacq_gym._support.types import Floats
from infoacq_gym.model.deviations import build_operator
from infoacq_gym.model.feedback import nothing_seen, read_observation
from infoacq_gym.model.problem import FEEDBACKS, Problem
from infoacq_gym.solver.lp.batch import Planner


class Agent(Protocol):
    """All that an agent needs. A factory makes one from `(problem, seed=...)`."""

    def act(self) -> Any:
        """The mechanism [class, action] for the next round."""

    def observe(self, observation: Mapping[str, Any], /) -> None:
        """Learn from the observation that `env.step` returned."""


class Learner:
    """One run a lane, all in the same round. No lane depends on another.

    A round is `plan()`, then the caller writes to `seen`, counts `rounds` up and calls `learn()`.
    """

    feedbacks: ClassVar[tuple[str, ...]] = FEEDBACKS

    def __init__(self, problem: Problem, seeds: Sequence[int | None]) -> None:
        self.problem = problem
        self.n_lanes = len(seeds)
        self.shape = (problem.n_classes, problem.n_actions)
        self.rounds = 0
        self.seen = nothing_seen(self.n_lanes)
        self.fallbacks = np.zeros(self.n_lanes, dtype=np.int64)

    def plan(self) -> Floats:
        """The mechanisms [lane, class, action] of the next round, in an array that is reused."""
        raise NotImplementedError

    def learn(self) -> None:
        """Take in the round that `seen` holds."""

    def new_planner(self) -> Planner:
        """An LP solver for this problem, whose fallbacks to HiGHS are this learner's."""
        problem = self.problem
        operator = build_operator(problem.classes, problem.n_actions, problem.deviations)
        planner = Planner(operator, self.shape, self.n_lanes)
        planner.fallbacks = self.fallbacks
        return planner

    def known_utilities(self) -> Floats:
        """[receiver or sender, state, action], under full feedback."""
        return np.array([self.problem.receiver_utility, self.problem.sender_utility])


class SingleLane:
    """A learner's batch of one as an `Agent`."""

    def __init__(self, learner: Learner, privileged: bool) -> None:
        self.privileged = privileged
        self._learner = learner
        self._planned: Floats | None = None

    def act(self) -> Floats:
        """The mechanism [class, action] for the next round, as a fresh array."""
        if self._planned is None:
            self._planned = self._learner.plan()
        mechanism: Floats = self._planned[0].copy()
        return mechanism

    def observe(self, observation: Mapping[str, Any], /) -> None:
        """Learn from a round. The observation of a reset is no round, and changes nothing."""
        learner = self._learner
        if read_observation(learner.problem, observation, learner.seen):
            if self._planned is None:
                learner.plan()
            self._planned = None
            learner.rounds += 1
            learner.learn()
