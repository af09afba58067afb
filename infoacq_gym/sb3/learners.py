"""An agent as a policy, for Stable-Baselines3's `evaluate_policy`."""

from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium.utils.env_checker import data_equivalence
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.types import Array
from infoacq_gym.envs.layers import is_wrapper
from infoacq_gym.envs.observations import lane_of
from infoacq_gym.policies.layout import as_dict, fitting_layout
from infoacq_gym.policies.snapshots import peel


class _AgentPolicy:
    def __init__(self, factory: Callable[..., Any], env: Any, seed: int) -> None:
        self._factory, self._env, self._seed = factory, env, seed
        self._agents: dict[int, Any] = {}
        wrappers = [layer for layer in peel(env).kept if is_wrapper(layer)]
        self._normalizer = next((w for w in wrappers if isinstance(w, VecNormalize)), None)
        layout = fitting_layout(self._problem(0), env.observation_space, env.action_space)
        changing = [type(w).__name__ for w in wrappers if _may_change(w)]
        if layout is None or changing:
            names = " and ".join(changing or [type(w).__name__ for w in wrappers])
            raise InputError(
                f"A learner needs the environment's own observations and actions, which {names} "
                "would change. Evaluate it on an environment without that."
            )
        self._observer = layout.observer(self._problem(0))

    def __reduce__(self) -> tuple[Any, ...]:
        return as_policy, (self._factory, self._env, self._seed), {"_agents": self._agents}

    def _problem(self, lane: int) -> Any:
        if isinstance(self._env, VecEnv):
            return self._env.get_attr("problem", lane)[0]
        return self._env.get_wrapper_attr("problem")

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Array | None = None,
        deterministic: bool = False,
    ) -> tuple[Array, Any]:
        if self._normalizer is not None:  # its clipping cannot be undone, but it keeps the original
            original = self._normalizer.get_original_obs()
            if data_equivalence(self._normalizer.normalize_obs(original), observation):
                observation = original
        vector = observation if self._observer.flat else observation["progress"]
        if np.ndim(vector) == 1:
            return self._act(0, observation), state
        lanes = range(len(vector))
        return np.array([self._act(lane, lane_of(observation, lane)) for lane in lanes]), state

    def _act(self, lane: int, shown: Any) -> Array:
        observation = as_dict(shown, self._observer)
        if observation is None:
            raise InputError(
                "A wrapper has changed this observation. Give as_policy the very environment "
                "that evaluate_policy gets."
            )
        if observation["progress"][0] == 0 or lane not in self._agents:
            self._agents[lane] = self._factory(self._problem(lane), seed=self._seed)
            self._seed += 1
        if observation["progress"][0] > 0:
            self._agents[lane].observe(observation)
        return np.reshape(self._agents[lane].act(), self._env.action_space.shape)


def _may_change(wrapper: Any) -> bool:
    changes = any(hasattr(type(wrapper), name) for name in ("observation", "action"))
    return changes and type(wrapper).__name__ != "FlattenObservation"


def as_policy(factory: Callable[..., Any], env: Any, seed: int = 0) -> Any:
    """An object whose `predict` runs a learner, for `evaluate_policy(policy, env)`.

    Args:
        factory: Makes an agent from `(problem, seed=...)`.
        env: The environment of the evaluation. Under VecNormalize the agent gets the original
            observations. Other wrappers that change observations or actions are refused.
        seed: That of the first agent. Each episode of each lane gets a new one, with the next seed.

    Example:
        >>> from stable_baselines3.common.evaluation import evaluate_policy
        >>> from stable_baselines3.common.vec_env import VecMonitor
        >>> from infoacq_gym.agents.greedy import Greedy
        >>> from infoacq_gym.sb3 import InfoAcqVecEnv
        >>> envs = VecMonitor(InfoAcqVecEnv("InfoAcqFull-v0", 2, horizon=20))
        >>> mean_reward, spread = evaluate_policy(as_policy(Greedy, envs), envs, 2)
    """
    if not callable(factory):
        raise InputError(f"Give a factory, such as functools.partial(make_agent, {factory!r}).")
    return _AgentPolicy(factory, env, seed)
