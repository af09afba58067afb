"""The estimated LP with no slack: the paper's learner for the feedback, with ν = 0."""

from collections.abc import Sequence

from infoacq_gym._problem import Problem

from ._learner import Learner
from ._paper_bandit import PaperBandit
from ._paper_full import PaperFull


def plug_in(problem: Problem, seeds: Sequence[int | None]) -> Learner:
    """Under bandit feedback it keeps the paper's exploration phase and bonus."""
    if problem.feedback == "full":
        return PaperFull(problem, seeds, slack_scale=0)
    return PaperBandit(problem, seeds, slack_scale=0)
