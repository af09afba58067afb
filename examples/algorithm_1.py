"""The paper's Algorithm 1 on the kit. Copy it and change it, then run this in its folder:

infoacq bench --agent algorithm_1:Algorithm1,radius_scale=0.01 --agent paper-full --seeds 64
"""

import numpy as np

from infoacq_gym.agents import Learner, Planner


class Algorithm1(Learner):
    feedbacks = ("full",)

    def __init__(self, problem, seed=None, delta=0.05, radius_scale=1.0):
        super().__init__(problem, seed)
        self.planner = Planner(problem)
        self.confidence = np.log(
            4 * problem.horizon * problem.n_classes * problem.n_actions / delta
        )
        self.radius_scale = radius_scale

    def radius(self):
        """The paper's ε: how far an estimate can be from the true value."""
        return self.radius_scale * np.sqrt(self.confidence / (2 * self.rounds))

    def plan(self):
        problem = self.problem
        law = self.totals.counts / max(self.rounds, 1)  # [lane, state, class]
        receiver_values = law.swapaxes(1, 2) @ problem.receiver_utility  # [lane, class, action]
        sender_values = law.swapaxes(1, 2) @ problem.sender_utilities[:, None]  # and first by role
        slack = 2 * problem.n_classes * self.radius() if self.rounds else np.inf
        return self.planner.solve(receiver_values, sender_values, slack)
