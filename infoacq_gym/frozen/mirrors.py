"""One environment shown as many equal lanes, for vector wrappers that were built for that many."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector.utils import batch_space

from infoacq_gym.envs.observations import lane_of


def tiled(value: Any, n_lanes: int) -> Any:
    """A value, or each of a dict's, with a first axis of equal lanes."""
    if isinstance(value, dict):
        return {key: tiled(part, n_lanes) for key, part in value.items()}
    return np.repeat(np.asarray(value)[None], n_lanes, axis=0)


class VectorMirror(gym.vector.VectorEnv):
    """With Gymnasium's vector interface. Its caller resets it."""

    def __init__(self, env: gym.Env[Any, Any], n_lanes: int) -> None:
        self._env, self.num_envs = env, n_lanes
        self.single_observation_space = env.observation_space
        self.single_action_space = env.action_space
        self.observation_space = batch_space(env.observation_space, n_lanes)
        self.action_space = batch_space(env.action_space, n_lanes)

    def reset(self, *, seed: Any = None, options: Any = None) -> Any:
        return tuple(tiled(part, self.num_envs) for part in self._env.reset(seed=seed))

    def step(self, actions: Any) -> Any:
        return tuple(tiled(part, self.num_envs) for part in self._env.step(lane_of(actions, 0)))


class VecMirror:
    """With as much of the VecEnv interface as wrappers call. It resets itself."""

    def __init__(self, env: gym.Env[Any, Any], n_lanes: int) -> None:
        self._env, self.num_envs, self.unwrapped = env, n_lanes, self
        self.observation_space, self.action_space = env.observation_space, env.action_space
        self._seeds: list[int | None] = [None] * n_lanes

    def seed(self, seed: int | None) -> None:
        self._seeds = [seed] * self.num_envs

    def reset(self) -> Any:
        observation = self._env.reset(seed=self._seeds[0])[0]
        self.seed(None)
        return tiled(observation, self.num_envs)

    def step_async(self, actions: Any) -> None:
        self._action = lane_of(actions, 0)

    def step_wait(self) -> Any:
        observation, reward, terminated, truncated, info = self._env.step(self._action)
        if done := terminated or truncated:
            info["terminal_observation"], observation = observation, self._env.reset()[0]
        by_lane = (tiled(part, self.num_envs) for part in (observation, reward, done))
        return *by_lane, [dict(info) for _ in range(self.num_envs)]

    def step(self, actions: Any) -> Any:
        self.step_async(actions)
        return self.step_wait()
