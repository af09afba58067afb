"""The estimated LP with no slack: the paper's learner for the feedback, with ν = 0."""

from typing import Any

from infoacq_gym import Problem
from infoacq_gym.agents import Learner
from infoacq_gym.agents.paper_bandit import PaperBandit
from infoacq_gym.agents.paper_full import PaperFull


def plug_in(problem: Problem, seed: Any = None) -> Learner:
    """The agent `plug-in`. Under bandit feedback it keeps the paper's exploration and bonus.

    Args:
        problem, seed: As for `Learner`.

    Example:
        >>> import gymnasium as gym
        >>> plug_in(gym.make("InfoAcqFull-v0").unwrapped.problem).act().shape
        (4, 2)
    """
    if problem.feedback == "full":
        return PaperFull(problem, seed, slack_scale=0)
    return PaperBandit(problem, seed, slack_scale=0)
