"""A yardstick that ignores the reports, which is IC."""

from typing import Any

import numpy as np

from infoacq_gym import Problem
from infoacq_gym.agents import Learner


class Uniform(Learner):
    """Plays every action equally often."""

    def __init__(self, problem: Problem, seed: Any = None) -> None:
        super().__init__(problem, seed)
        self.mechanisms = np.full(self.shape, 1 / problem.n_actions)

    def plan(self) -> np.ndarray:
        self.hold(self.problem.horizon)
        return self.mechanisms
