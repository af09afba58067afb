"""The native vector environment behind Stable-Baselines3's VecEnv interface."""

import difflib
from collections.abc import Callable, Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices

from infoacq_gym._support.checks import InputError, number
from infoacq_gym._support.types import Array
from infoacq_gym.envs import InfoAcqVectorEnv
from infoacq_gym.envs.base import ARGUMENTS


class InfoAcqVecEnv(VecEnv):
    """The vector environment as a fast VecEnv, which equals a `DummyVecEnv` seed for seed.

    Lane i gets the seed plus i, so space your seeds by `n_envs` unless you `record`. Wrap it in
    `VecMonitor` for episode statistics. `set_attr` can change `violation_penalty` and
    `render_mode`, and the other settings are fixed.

    Args:
        env_id: One of the four ids.
        n_envs: The number of lanes.
        settings: The arguments of `InfoAcqEnv`.

    Example:
        >>> InfoAcqVecEnv("InfoAcqBandit-v0", 8, game="rte").reset()["utilities"].shape
        (8, 2)
    """

    _users_names: tuple[str, ...] = ()

    def __init__(self, env_id: str = "InfoAcqFull-v0", n_envs: int = 1, **settings: Any) -> None:
        env = gym.make_vec(env_id, n_envs, autoreset_mode="SameStep", **settings)
        if not isinstance(env, InfoAcqVectorEnv):
            raise InputError(f"{env_id} is not one of ours. Give an id such as InfoAcqFull-v0.")
        self._env = env
        self._actions: Any = None
        super().__init__(env.num_envs, env.single_observation_space, env.single_action_space)

    def reset(self) -> Any:
        observations, info = self._env.reset(seed=self._seeds)
        self.reset_infos = self._by_lane(info)
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> Any:
        observations, rewards, dones, _, info = self._env.step(self._actions)
        infos = self._by_lane(info.get("final_info", info))  # all lanes end in the same round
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
        """Each lane's attribute, as a single environment would have it."""
        env, simulator = self._env, self._env._simulator
        by_lane: dict[str, Any] = {
            "problem": simulator.problem,
            "game": simulator.games.__getitem__,
            "violation_penalty": simulator.lanes["penalty"].item,
        }
        shared = f"single_{attr_name}" if attr_name.endswith("_space") else attr_name
        get = by_lane.get(attr_name, lambda _: getattr(env, shared))
        return [get(lane) for lane in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """Set `violation_penalty`, `render_mode` or a name of your own. The rest is fixed."""
        env, lanes = self._env, list(self._get_indices(indices))
        if attr_name == "violation_penalty":
            penalties = env._simulator.lanes["penalty"].copy()
            penalties[lanes] = number(attr_name, value)
            env.violation_penalty = penalties
            return
        if set(lanes) != set(range(self.num_envs)):
            raise InputError("Lanes share their attributes. Leave indices out, or use DummyVecEnv.")
        is_misspelt = difflib.get_close_matches(attr_name, ARGUMENTS, cutoff=0.8)
        is_ours = hasattr(env, attr_name) or is_misspelt
        if is_ours and attr_name not in ("render_mode", *self._users_names):
            raise InputError(
                f"{attr_name} cannot be set. Only violation_penalty and render_mode can change "
                "in a running environment. For anything else, make a new one."
            )
        self._users_names += (attr_name,)
        setattr(env, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        lanes = self._get_indices(indices)
        if method_name == "render":
            frames = self._env.render()
            return [frames[lane] for lane in lanes]
        if method_name == "set_wrapper_attr":
            self.set_attr(*args, indices=indices)  # type: ignore[misc]
            return [True for _ in lanes]
        raise InputError(f"Lanes are not separate objects. Use DummyVecEnv for {method_name}().")

    def env_is_wrapped(self, wrapper_class: Any, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def _answer(self, request: Callable[..., Any], *arguments: Any) -> Any:
        return request(self._env, *arguments)

    def _by_lane(self, info: dict[str, Any]) -> list[dict[str, Any]]:
        keys = self._env._simulator.info_keys
        rows = np.array([info[key] for key in keys]).T.tolist()
        return [dict(zip(keys, row)) for row in rows]  # noqa: B905 - `strict` is slow
