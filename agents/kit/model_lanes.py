"""A frozen model on the batched path: one `predict` a round for all seeds."""

from typing import Any

from infoacq_gym._support.types import Floats
from infoacq_gym.frozen.policy import FrozenPolicy
from infoacq_gym.model.problem import Problem
from infoacq_gym.model.projection import project

from .learner import Learner


class ModelLanes(Learner):
    """For a policy whose `in_batches` is true."""

    def __init__(self, policy: FrozenPolicy, problem: Problem, seed: Any = None) -> None:
        super().__init__(problem, seed)
        agent = policy(problem)
        self._decide = agent.decide
        self._observer = agent.layout.observer(problem, self.totals._seen)
        self.pretrained, self.practice_rounds = policy.pretrained, policy.practice_rounds
        self.privileged: Any = policy.privileged

    def plan(self) -> Floats:
        return project(self._decide(self._observer.batch()).reshape(self.shape))

    def learn(self) -> None:
        self._observer.progress[:] = self.rounds / self.problem.horizon
        self._observer.count()
