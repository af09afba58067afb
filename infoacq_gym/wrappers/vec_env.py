"""The form of `Lagrangian` for a VecEnv of Stable-Baselines3."""

from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnvWrapper

from .charging import Adapts

__all__ = ["VecLagrangian"]


class VecLagrangian(Adapts, VecEnvWrapper):
    """What `Lagrangian` makes of a VecEnv. It equals a `DummyVecEnv` of single ones."""

    def __init__(self, venv: Any, **options: float) -> None:
        VecEnvWrapper.__init__(self, venv)
        self._configure(**options)
        self._choose_cost(venv)
        self.multiplier = np.full(venv.num_envs, self._initial)

    def reset(self) -> Any:
        seeded = [seed is not None for seed in self.unwrapped._seeds]
        self.multiplier = self._restarted(seeded)
        return self.venv.reset()

    def step_wait(self) -> Any:
        observations, rewards, dones, infos = self.venv.step_wait()
        charged, costs = self.multiplier, np.array([info[self._key] for info in infos])
        self.multiplier = self._moved(costs)
        for info, multiplier in zip(infos, charged.tolist(), strict=True):
            info["multiplier"] = multiplier
        return observations, (rewards - charged * costs).astype(np.float32), dones, infos
