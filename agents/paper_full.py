"""Algorithm 1 of Cacciamani, Castiglioni and Gatti (ICML 2023), for full feedback.

Round t plays an optimal solution of LP(ν, r̂_R, r̂_S), where::

    r̂_i[c, a] = Σ_θ u_i(a, θ) · (rounds so far with class c and state θ) / (t - 1)
    ν = 2 |C| ε,  ε = sqrt(log(4 T |C| |A| / δ) / (2 (t - 1)))

In the first round the estimates are 0 and ν is infinite. With roles, each has its own r̂_S.
If some rounds are hidden, t counts the revealed ones, and T is their expected number.
"""

import math
from typing import Any

from infoacq_gym import Problem
from infoacq_gym._support.jit import kernel
from infoacq_gym.agents import Planner
from infoacq_gym.agents.kit.kernel_learner import KernelLearner
from infoacq_gym.agents.kit.kernel_loops import Feed
from infoacq_gym.model.feedback import CLASS, count_roles
from infoacq_gym.model.problem import revealed_horizon
from infoacq_gym.solver.lp.incremental import IncrementalLP, set_values, solve


@kernel
def plan(
    first_slack: float, feed: Feed, lp: IncrementalLP, lane: int, rounds: int, follows: bool
) -> int:
    """Round t = `rounds` + 1. The LP gets the sums over θ, and divides them by t - 1 itself."""
    counts, utilities, last = feed.counts[lane], feed.utilities, feed.seen.draws[CLASS, lane]
    _, n_states, n_actions = utilities.shape
    # A round changes the sums of its own class only.
    for c in range(last, last + 1) if follows else range(counts.shape[1]):
        for role in range(count_roles(feed.seen.several_roles)):
            for a in range(n_actions):
                receiver, sender = 0.0, 0.0
                for theta in range(n_states):
                    receiver += utilities[0, theta, a] * counts[theta, c]
                    sender += utilities[1 + role, theta, a] * counts[theta, c]
                set_values(lp, lane, role, c, a, receiver, sender)
    share = 1.0 / max(rounds, 1)
    slack = first_slack * math.sqrt(share) if rounds else math.inf
    return solve(lp, lane, slack, share, follows)


class PaperFull(KernelLearner):
    """The agent `paper-full`. Algorithm 1, for full feedback.

    Args:
        problem, seed: As for `Learner`.
        delta: The chance δ that its guarantee fails.
        slack_scale: A factor on the slack ν. The paper's is 1.

    Example:
        >>> import gymnasium as gym
        >>> PaperFull(gym.make("InfoAcqFull-v0").unwrapped.problem).act().shape
        (4, 2)
    """

    feedbacks = ("full",)
    plan_lane = staticmethod(plan)

    def __init__(
        self, problem: Problem, seed: Any = None, *, delta: float = 0.05, slack_scale: float = 1.0
    ) -> None:
        super().__init__(problem, seed)
        n_classes, n_actions = problem.n_classes, problem.n_actions
        delta = self.check_option("delta", delta, 0, 1, ends=False)
        confidence = math.log(4 * revealed_horizon(problem) * n_classes * n_actions / delta)
        self.radius = math.sqrt(confidence / 2)  # ε after one round
        slack_scale = self.check_option("slack_scale", slack_scale)
        self.first_slack = slack_scale * 2 * n_classes * self.radius
        self.planner = Planner(problem)

    def kernel_state(self) -> float:
        return float(self.first_slack)
