"""The wrappers' forms for Gymnasium's vector environments."""

from typing import Any

import numpy as np
from gymnasium.vector import VectorWrapper

from infoacq_gym._support.types import Array, Floats

from .charging import Adapts, UsesCost

__all__ = ["VectorLagrangian", "VectorSafetyStep"]


def _costs(info: dict[str, Any], key: str) -> Floats:
    """[lane]. A lane that was reset in the same step has its last round in `final_info`."""
    if "final_info" not in info:
        return np.array(info[key])
    return np.array(np.where(info["_final_info"], info["final_info"][key], info[key]))


class VectorLagrangian(Adapts, VectorWrapper):
    """What `Lagrangian` makes of a vector environment. It equals a vector of single ones."""

    def __init__(self, env: Any, **options: float) -> None:
        VectorWrapper.__init__(self, env)
        self._configure(**options)
        self._choose_cost(env)
        self.multiplier = np.full(env.num_envs, self._initial)
        self._waiting = np.zeros(env.num_envs, dtype=bool)  # for a step that only resets them

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> Any:
        mask = np.array((options or {}).get("reset_mask", [True] * self.num_envs))
        observations, info = self.env.reset(seed=seed, options=options)
        seeded = [one is not None for one in seed] if np.ndim(seed) else seed is not None
        self.multiplier = self._restarted(mask & seeded)
        self._waiting &= ~mask
        return observations, info | _entry(self.multiplier, mask)

    def step(self, actions: Any) -> Any:
        observations, rewards, terminated, truncated, info = self.env.step(actions)
        charged, costs = self.multiplier, _costs(info, self._key)
        self.multiplier = np.where(self._waiting, charged, self._moved(costs))
        self._waiting = terminated | truncated
        if "final_info" in info:
            info = info | {"final_info": info["final_info"] | _entry(charged, self._waiting)}
            shown = np.where(self._waiting, self.multiplier, charged)
            self._waiting = np.zeros_like(self._waiting)
        else:
            shown = charged
        info = info | _entry(shown, np.ones(self.num_envs, dtype=bool))
        return observations, rewards - charged * costs, terminated, truncated, info


def _entry(multipliers: Floats, mask: Array) -> dict[str, Array]:
    return {"multiplier": multipliers * mask, "_multiplier": mask.copy()}


class VectorSafetyStep(UsesCost, VectorWrapper):
    """What `SafetyStep` makes of a vector environment."""

    def __init__(self, env: Any) -> None:
        VectorWrapper.__init__(self, env)
        self._choose_cost(env)

    def step(self, actions: Any) -> Any:
        observations, rewards, terminated, truncated, info = self.env.step(actions)
        return observations, rewards, _costs(info, self._key), terminated, truncated, info
