"""Wrappers that bring the incentive constraint into a training loop."""

import copy
from typing import Any, SupportsFloat

import gymnasium as gym
from gymnasium.utils import RecordConstructorArgs

from ._support.checks import number
from .envs.observations import mark_privileged

__all__ = ["Lagrangian", "SafetyStep"]


class _UsesCost(gym.Wrapper[Any, Any, Any, Any]):
    """A wrapper that hands the trainer the cost, which comes from the true game."""

    privileged = True

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        super().__init__(env)
        self.action_space = copy.deepcopy(env.action_space)
        mark_privileged(self.action_space)


class Lagrangian(_UsesCost, RecordConstructorArgs):
    """Takes `multiplier * info["cost"]` off the reward, and adapts the multiplier.

    After each round the multiplier moves by `learning_rate * (cost - cost_limit)`, within
    [0, `max_multiplier`]. It carries over between episodes, and a reset with a seed starts it
    anew. `info["multiplier"]` is the one that was charged.
    """

    def __init__(
        self,
        env: gym.Env[Any, Any],
        *,
        cost_limit: float = 0.005,
        learning_rate: float = 0.01,
        initial_multiplier: float = 1.0,
        max_multiplier: float = 10.0,
    ) -> None:
        RecordConstructorArgs.__init__(
            self,
            cost_limit=cost_limit,
            learning_rate=learning_rate,
            initial_multiplier=initial_multiplier,
            max_multiplier=max_multiplier,
        )
        super().__init__(env)
        self._limit = number("cost_limit", cost_limit)
        self._rate = number("learning_rate", learning_rate)
        self._most = number("max_multiplier", max_multiplier)
        self._initial = number("initial_multiplier", initial_multiplier, 0, self._most)
        self.multiplier = self._initial

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        if seed is not None:
            self.multiplier = self._initial
        observation, info = self.env.reset(seed=seed, options=options)
        return observation, info | {"multiplier": self.multiplier}

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        charged, cost = self.multiplier, info["cost"]
        self.multiplier = min(max(charged + self._rate * (cost - self._limit), 0.0), self._most)
        reward = float(reward) - charged * cost
        return observation, reward, terminated, truncated, info | {"multiplier": charged}


class SafetyStep(_UsesCost, RecordConstructorArgs):
    """Safety-Gymnasium's step: observation, reward, cost, terminated, truncated, info.

    Apply it last, since other wrappers expect five values.
    """

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        RecordConstructorArgs.__init__(self)
        super().__init__(env)

    def step(self, action: Any) -> Any:
        observation, reward, terminated, truncated, info = self.env.step(action)
        return observation, reward, info["cost"], terminated, truncated, info
