"""The native vector environment behind Stable-Baselines3's VecEnv interface."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.types import Array
from infoacq_gym.envs import InfoAcqVectorEnv
from infoacq_gym.envs.dynamics import INFO_KEYS


class InfoAcqVecEnv(VecEnv):
    """`n_envs` lanes of an id, which match a `DummyVecEnv` of it seed for seed.

    `settings` are the environment's arguments. Wrap it in `VecMonitor` for episode statistics.
    """

    def __init__(self, env_id: str = "InfoAcqFull-v0", n_envs: int = 1, **settings: Any) -> None:
        env = gym.make_vec(env_id, n_envs, autoreset_mode=AutoresetMode.SAME_STEP, **settings)
        if not isinstance(env, InfoAcqVectorEnv):
            raise InputError(f"{env_id} is not one of ours. Give an id such as InfoAcqFull-v0.")
        self._env = env
        self._actions: Any = None
        super().__init__(env.num_envs, env.single_observation_space, env.single_action_space)

    def reset(self) -> Any:
        observations, info = self._env.reset(seed=self._seeds)
        self.reset_infos = _by_lane(info)
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> Any:
        observations, rewards, dones, _, info = self._env.step(self._actions)
        infos = _by_lane(info.get("final_info", info))  # all lanes end in the same round
        for lane_info in infos:
            lane_info["TimeLimit.truncated"] = False
        for lane in np.flatnonzero(dones):
            infos[lane]["terminal_observation"] = info["final_obs"][lane]
        return observations, rewards.astype(np.float32), dones, infos

    def close(self) -> None:
        self._env.close()

    def get_images(self) -> Sequence[Array | None]:
        return list(self._env.render())

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        simulator = self._env._simulator
        by_lane: dict[str, Any] = {
            "problem": simulator.problem,
            "game": simulator.games.__getitem__,
        }
        get = by_lane.get(attr_name, lambda _: getattr(self._env, attr_name))
        return [get(lane) for lane in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        self._require_all_lanes(indices)
        setattr(self._env, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if method_name == "render":
            frames = self._env.render()
            return [frames[lane] for lane in self._get_indices(indices)]
        raise InputError(f"Lanes are not separate objects. Use DummyVecEnv for {method_name}().")

    def env_is_wrapped(self, wrapper_class: Any, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def _require_all_lanes(self, indices: VecEnvIndices) -> None:
        if set(self._get_indices(indices)) != set(range(self.num_envs)):
            raise InputError("Lanes share their attributes. Leave indices out, or use DummyVecEnv.")


def _by_lane(info: dict[str, Any]) -> list[dict[str, Any]]:
    rows = np.array([info[key] for key in INFO_KEYS]).T.tolist()
    return [dict(zip(INFO_KEYS, row)) for row in rows]  # noqa: B905 - `strict` is slow
