"""The built-in agents by name."""

import inspect
from collections.abc import Callable
from typing import Any

from infoacq_gym._support.checks import InputError, choice
from infoacq_gym.agents.adaptive_bandit import AdaptiveBandit
from infoacq_gym.agents.adaptive_full import AdaptiveFull
from infoacq_gym.agents.certified_full import CertifiedFull
from infoacq_gym.agents.greedy import Greedy
from infoacq_gym.agents.kit.learner import Learner
from infoacq_gym.agents.oracle import Oracle
from infoacq_gym.agents.paper_bandit import PaperBandit
from infoacq_gym.agents.paper_full import PaperFull
from infoacq_gym.agents.plug_in import plug_in
from infoacq_gym.agents.primal_dual import PrimalDual
from infoacq_gym.agents.probing_full import ProbingFull
from infoacq_gym.agents.safe_bandit import SafeBandit
from infoacq_gym.agents.safe_full import SafeFull
from infoacq_gym.agents.thompson import Thompson
from infoacq_gym.agents.tight_bandit import TightBandit
from infoacq_gym.agents.tight_bandit_v2 import TightBanditV2
from infoacq_gym.agents.tight_full import TightFull
from infoacq_gym.agents.uniform import Uniform
from infoacq_gym.model.problem import FEEDBACKS, Problem, check_problem

LEARNERS: dict[str, Callable[..., Learner]] = {
    "paper-full": PaperFull,
    "paper-bandit": PaperBandit,
    "tight-full": TightFull,
    "tight-bandit": TightBandit,
    "plug-in": plug_in,
    "primal-dual": PrimalDual,
    "greedy": Greedy,
    "uniform": Uniform,
    "oracle": Oracle,
    "safe-full": SafeFull,
    "safe-bandit": SafeBandit,
    "tight-bandit-v2": TightBanditV2,
    "adaptive-full": AdaptiveFull,
    "thompson": Thompson,
    "probing-full": ProbingFull,
    "certified-full": CertifiedFull,
    "adaptive-bandit": AdaptiveBandit,
}


def agent_names() -> list[str]:
    """The names that `make_agent` knows.

    Example:
        >>> agent_names()[:2]
        ['paper-full', 'paper-bandit']
    """
    return list(LEARNERS)


def options_of(name: str) -> list[str]:
    return list(inspect.signature(LEARNERS[choice("agent", name, LEARNERS)]).parameters)[2:]


def feedbacks_of(name: str) -> tuple[str, ...]:
    return getattr(LEARNERS[name], "feedbacks", FEEDBACKS)


def is_privileged(name: str) -> bool:
    """Whether the agent is given the true game."""
    return getattr(LEARNERS[name], "privileged", False)


def make_agent(name: str, problem: Problem, seed: Any = None, **options: Any) -> Learner:
    """A built-in agent, with `act()` and `observe(observation)`.

    Args:
        name: One of `agent_names()`.
        problem: What the agent is told, as in `env.unwrapped.problem`.
        seed: For its own random choices.
        options: The further arguments of its class, such as `delta`.

    Example:
        >>> import gymnasium as gym
        >>> env = gym.make("InfoAcqFull-v0")
        >>> agent, _ = make_agent("paper-full", env.unwrapped.problem, seed=0), env.reset(seed=0)
        >>> for _ in range(10):
        ...     observation, *_ = env.step(agent.act())
        ...     agent.observe(observation)
    """
    known = options_of(name)
    for key in options:
        choice(f"option of {name}", key, known)
    check_problem(problem)
    if problem.feedback not in feedbacks_of(name):
        usable = [other for other in LEARNERS if problem.feedback in feedbacks_of(other)]
        raise InputError(
            f"{name} needs {feedbacks_of(name)[0]} feedback, but this is {problem.feedback} "
            f"feedback. Change the feedback, or use one of: {', '.join(usable)}."
        )
    return LEARNERS[name](problem, seed, **options)


def is_the_papers(agent: Any) -> bool:
    """Whether this is Algorithm 1 or 2 with the default options, however it was made."""
    if type(agent) not in (PaperFull, PaperBandit):
        return False
    default = type(agent)(agent.problem)
    constants = (name for name, value in vars(default).items() if isinstance(value, int | float))
    return all(getattr(agent, name) == getattr(default, name) for name in constants)
