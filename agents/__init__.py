"""Learners and yardsticks, and the interface that a user's own agent follows."""

from ._check import check_agent
from ._learner import Agent
from ._registry import agent_names, make_agent

__all__ = ["Agent", "agent_names", "check_agent", "make_agent"]
