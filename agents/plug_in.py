"""The estimated LP with no slack: the paper's learner for the feedback, with ν = 0."""

from typing import Any

from infoacq_gym import Problem
from infoacq_gym.agents import Learner
from infoacq_gym.agents.paper_bandit import PaperBandit
from infoacq_gym.agents.paper_full import PaperFull


def plug_in(problem: Problem, seed: Any = None) -> Learner:
    """Under bandit feedback it keeps the paper's exploration phase and bonus."""
    if problem.feedback == "full":
        return PaperFull(problem, seed, slack_scale=0)
    return PaperBandit(problem, seed, slack_scale=0)
