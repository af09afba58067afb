"""The wrappers of a single environment. Given a vector one, each makes its vector form."""

from typing import Any, SupportsFloat

import gymnasium as gym
from gymnasium.utils import RecordConstructorArgs

from infoacq_gym._support.checks import InputError
from infoacq_gym.envs.reach import is_vec_env

from .charging import Adapts, UsesCost


class Lagrangian(Adapts, gym.Wrapper[Any, Any, Any, Any], RecordConstructorArgs):
    """Takes `multiplier` times the cost off the reward, and adapts the multiplier.

    After each round the multiplier moves by `learning_rate * (cost - cost_limit)`, within
    [0, `max_multiplier`]. It carries over between episodes, and a reset with a seed starts it
    anew. `info["multiplier"]` is the one that was charged. In a vector environment, or a VecEnv
    of Stable-Baselines3, each lane has its own.
    """

    def __new__(cls, env: Any = None, *arguments: Any, **options: Any) -> Any:
        if is_vec_env(env):
            from .vec_env import VecLagrangian

            return VecLagrangian(env, *arguments, **_DEFAULTS | options)
        if isinstance(env, gym.vector.VectorEnv):
            from .vector import VectorLagrangian

            return VectorLagrangian(env, *arguments, **_DEFAULTS | options)
        return super().__new__(cls)

    def __init__(
        self,
        env: gym.Env[Any, Any],
        *,
        cost_limit: float = 0.005,
        learning_rate: float = 0.01,
        initial_multiplier: float = 1.0,
        max_multiplier: float = 10.0,
    ) -> None:
        options = {name: value for name, value in locals().items() if name in _DEFAULTS}
        RecordConstructorArgs.__init__(self, **options)
        gym.Wrapper.__init__(self, env)
        self._configure(**options)
        self._choose_cost(env)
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
        charged, cost = self.multiplier, info[self._key]
        self.multiplier = float(self._moved(cost))
        reward = float(reward) - charged * cost
        return observation, reward, terminated, truncated, info | {"multiplier": charged}


_DEFAULTS: dict[str, Any] = Lagrangian.__init__.__kwdefaults__ or {}


class SafetyStep(UsesCost, gym.Wrapper[Any, Any, Any, Any], RecordConstructorArgs):
    """Safety-Gymnasium's step: observation, reward, cost, terminated, truncated, info.

    Apply it last, since other wrappers expect five values.
    """

    def __new__(cls, env: Any = None, *arguments: Any, **options: Any) -> Any:
        if is_vec_env(env):
            raise InputError("A VecEnv's step has four values. Wrap one from gym.make_vec instead.")
        if isinstance(env, gym.vector.VectorEnv):
            from .vector import VectorSafetyStep

            return VectorSafetyStep(env)
        return super().__new__(cls)

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        RecordConstructorArgs.__init__(self)
        gym.Wrapper.__init__(self, env)
        self._choose_cost(env)

    def step(self, action: Any) -> Any:
        observation, reward, terminated, truncated, info = self.env.step(action)
        return observation, reward, info[self._key], terminated, truncated, info
