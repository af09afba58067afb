"""The native vector environment."""

import functools
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from infoacq_gym._support.checks import InputError, unknown, whole
from infoacq_gym._support.types import Array

from .base import METADATA, SimulatedEnv
from .lanes import INFO_KEYS, REWARD
from .observations import lane_of


@functools.cache
def _with_masks(keys: tuple[str, ...]) -> tuple[str, ...]:
    return *keys, *(f"_{key}" for key in keys)


class InfoAcqVectorEnv(SimulatedEnv, VectorEnv[Any, Any, Any]):
    """What `gym.make_vec` builds. It equals `SyncVectorEnv` over `InfoAcqEnv`, seed for seed.

    Args:
        num_envs: The number of lanes, which Gymnasium calls sub-environments.
        autoreset_mode: Any of Gymnasium's three.
        settings: The arguments of `InfoAcqEnv`.

    Example:
        >>> import gymnasium as gym
        >>> envs = gym.make_vec("InfoAcqFull-v0", 64, game="jury-5")
        >>> observations, infos = envs.reset(seed=0)
        >>> envs.step(envs.action_space.sample())[4]["regret"].shape
        (64,)
    """

    def __init__(
        self,
        num_envs: int = 1,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **settings: Any,
    ) -> None:
        self.num_envs = whole("num_envs", num_envs)
        try:
            self.autoreset_mode = AutoresetMode(autoreset_mode)
        except ValueError:
            modes = [mode.value for mode in AutoresetMode]
            raise unknown("autoreset_mode", autoreset_mode, modes) from None
        self.metadata = METADATA | {"autoreset_mode": self.autoreset_mode}
        self._build(self.num_envs, **settings)
        self.single_observation_space = self._observer.space
        self.single_action_space = self._observer.action_space
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._generators: list[Any] = [None] * self.num_envs
        self._started = False

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Any, dict[str, Any]]:
        """Reset all lanes, or those of `options["reset_mask"]`. Lane i gets `seed + i`."""
        if options and "game" in options:
            raise InputError("reset() takes no game. Give gym.make_vec another game, or a sampler.")
        mask = np.asarray((options or {}).get("reset_mask", np.ones(self.num_envs, dtype=bool)))
        if mask.shape != (self.num_envs,) or mask.dtype != bool:
            raise InputError(f"reset_mask must be {self.num_envs} bools, one a lane, not {mask}.")
        if not (self._started or mask.all()):
            raise gym.error.ResetNeeded("The first reset() must include every lane.")
        seeds: Any = [None] * self.num_envs if seed is None else seed
        if self._simulator.ledger is not None:  # a recorded run owns the seed
            seeds = [None] * self.num_envs
        elif isinstance(seed, Integral):
            super().reset(seed=int(seed))
            seeds = range(int(seed), int(seed) + self.num_envs)
        if len(seeds) != self.num_envs:
            raise InputError(f"Give one seed or {self.num_envs}, one a lane, not {len(seeds)}.")
        for lane in np.flatnonzero(mask):
            if seeds[lane] is not None or self._generators[lane] is None:
                self._generators[lane] = seeding.np_random(seeds[lane])[0]
        self._simulator.forget(np.flatnonzero(mask & [one is not None for one in seeds]))
        self._restart(mask)
        self._started = True
        return self._observer.batch(), self._info(self._figures() * mask, mask)

    def step(self, actions: Any) -> tuple[Any, Array, Array, Array, dict[str, Any]]:
        simulator, observer = self._simulator, self._observer
        waiting = ~simulator.lanes["live"]
        any_waiting = np.count_nonzero(waiting)
        if any_waiting and (not self._started or self.autoreset_mode == AutoresetMode.DISABLED):
            raise gym.error.ResetNeeded(
                f"Lane {waiting.argmax()} has no running episode. Call reset() before step(), "
                "with options={'reset_mask': terminated} if only some lanes ended."
            )
        simulator.submit(actions, (self.num_envs, *observer.action_shape))
        ended = simulator.play()
        observer.count()
        if any_waiting:
            self._restart(waiting)
        terminated = ~simulator.lanes["live"] if ended else np.zeros(self.num_envs, dtype=bool)
        figures = self._figures()
        rewards = simulator.figures[REWARD].copy()
        final: dict[str, Any] = {}
        if ended and self.autoreset_mode == AutoresetMode.SAME_STEP:
            final = self._final(figures, terminated)
            self._restart(terminated)
            figures = self._figures()
        info = self._info(figures, True) | final
        return observer.batch(), rewards, terminated, np.zeros(self.num_envs, dtype=bool), info

    def render(self) -> Any:
        return tuple(self._frame(lane) for lane in range(self.num_envs))

    def _figures(self) -> Array:
        """A copy [key of info, lane]."""
        figures = self._simulator.figures[: len(INFO_KEYS)]
        estimator = self._simulator.estimator
        return figures.copy() if estimator is None else np.vstack([figures, estimator.costs])

    def _info(self, figures: Array, mask: Array | bool) -> dict[str, Any]:
        masks = np.empty(figures.shape, dtype=bool)
        masks[...] = mask
        return dict(zip(_with_masks(self._simulator.info_keys), (*figures, *masks), strict=True))

    def _restart(self, mask: Array) -> None:
        lanes = np.flatnonzero(mask)
        self._simulator.reset(lanes, self._generators)
        self._observer.clear(lanes)

    def _final(self, figures: Array, ended: Array) -> dict[str, Any]:
        batch = self._observer.batch()
        observations = np.full(self.num_envs, None, dtype=object)
        for lane in np.flatnonzero(ended).tolist():
            observations[lane] = lane_of(batch, lane)
        return {
            "final_obs": observations,
            "_final_obs": ended.copy(),
            "final_info": self._info(figures * ended, ended),
            "_final_info": ended.copy(),
        }
