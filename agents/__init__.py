"""Learners and yardsticks, and the interface that a user's own agent follows."""

from infoacq_gym.agents.kit.check import check_agent
from infoacq_gym.agents.kit.learner import Agent
from infoacq_gym.agents.registry import agent_names, make_agent

__all__ = ["Agent", "agent_names", "check_agent", "make_agent"]
