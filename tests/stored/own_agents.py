"""The user's agents whose runs results-v1-recorded holds."""

import numpy as np

from infoacq_gym.agents import Learner, Planner


class Shrinking(Learner):
    def __init__(self, problem, seed=None, radius=0.1):
        super().__init__(problem, seed)
        self.planner, self.radius = Planner(problem), radius

    def plan(self):
        return self.planner.solve(*self.totals.values, self.radius / np.sqrt(self.rounds + 1))
