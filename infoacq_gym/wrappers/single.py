"""The wrappers of a single environment. Given a vector one, each makes its vector form."""

import functools
from typing import Any, SupportsFloat

import gymnasium as gym
from gymnasium.utils import RecordConstructorArgs

from infoacq_gym._support.checks import InputError
from infoacq_gym.envs.reach import is_vec_env

from .charging import Adapts, UsesCost


class Lagrangian(Adapts, gym.Wrapper[Any, Any, Any, Any], RecordConstructorArgs):
    """Takes a multiplier times the cost off the reward, and adapts the multiplier.

    After each round the multiplier moves by `learning_rate * (cost - cost_limit)`. It carries over
    between episodes. Once it has played, a reset with a seed starts it anew. `info["multiplier"]`
    is the one that was charged. The cost is the estimated one if the environment has that, and
    otherwise the true one, which makes the run privileged.

    Args:
        env: A single environment, a Gymnasium vector or a VecEnv of Stable-Baselines3. Each lane
            has a multiplier of its own.
        cost_limit: The cost a round at which the multiplier stays as it is.
        learning_rate: The size of its steps.
        initial_multiplier: Where it starts.
        max_multiplier: It stays between 0 and this.

    Example:
        >>> import gymnasium as gym
        >>> env = Lagrangian(gym.make("InfoAcqFull-v0", estimated_cost=True), initial_multiplier=2)
        >>> env.reset(seed=0)[1]["multiplier"]
        2.0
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
        self.multiplier = float(self._restarted(seed is not None))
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

    Args:
        env: A single environment or a Gymnasium vector. The cost is the estimated one if it has
            that, and otherwise the true one, which makes the run privileged.

    Example:
        >>> import gymnasium as gym
        >>> env = SafetyStep(gym.make("InfoAcqFull-v0"))
        >>> _ = env.reset(seed=0)
        >>> observation, reward, cost, *_ = env.step([[1, 0], [1, 0], [0, 1], [0, 1]])
        >>> round(cost, 3)
        0.042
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


for _wrapper in (Lagrangian, SafetyStep):  # so that `help` shows the constructor's arguments
    functools.update_wrapper(_wrapper.__new__, _wrapper.__init__, assigned=())
