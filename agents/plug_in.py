"""The estimated LP with no slack: the paper's learner for the feedback, with ν = 0."""

from collections.abc import Sequence

from infoacq_gym.agents.kit.learner import Learner
from infoacq_gym.agents.paper_bandit import PaperBandit
from infoacq_gym.agents.paper_full import PaperFull
from infoacq_gym.model.problem import Problem


def plug_in(problem: Problem, seeds: Sequence[int | None]) -> Learner:
    """Under bandit feedback it keeps the paper's exploration phase and bonus."""
    if problem.feedback == "full":
        return PaperFull(problem, seeds, slack_scale=0)
    return PaperBandit(problem, seeds, slack_scale=0)
