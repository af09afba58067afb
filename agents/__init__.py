"""Learners and yardsticks, and the kit from which they and a user's own are built."""

from infoacq_gym._support.pickling import pickle_by_name as _pickle_by_name
from infoacq_gym.agents.kit.check import check_agent
from infoacq_gym.agents.kit.learner import Agent, Learner
from infoacq_gym.agents.kit.planner import Planner
from infoacq_gym.agents.kit.policies import from_policy
from infoacq_gym.agents.kit.totals import Totals
from infoacq_gym.agents.registry import agent_names, make_agent
from infoacq_gym.policies.frozen import FrozenPolicy

__all__ = [
    "Agent",
    "FrozenPolicy",
    "Learner",
    "Planner",
    "Totals",
    "agent_names",
    "check_agent",
    "from_policy",
    "make_agent",
]

_pickle_by_name(__name__)
