"""A copy of a policy that acts for one run, with noise that follows the run's seed."""

import sys
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from infoacq_gym._support.noise import own_noise


class Actor:
    """Its `memory` has a plain function or a model as the `policy`, and all that lasts a round."""

    def __init__(self, memory: dict[str, Any], seed: int | None) -> None:
        noise = {"seed": seed, "noise": np.random.default_rng(seed)}
        self.memory: dict[str, Any] = {"state": None, "globals": {}, **noise, **memory}

    def own_noise(self) -> AbstractContextManager[None]:
        return own_noise(self.memory["seed"], self.memory["globals"])

    def __call__(self, observation: Any) -> Any:
        """Call it inside `own_noise`."""
        memory, policy = self.memory, self.memory["policy"]
        if "deterministic" not in memory:
            return policy(observation)
        if isinstance(observation, dict):
            observation = {key: self._scaled(key, part) for key, part in observation.items()}
        else:
            observation = self._scaled(None, observation)
        if not memory["deterministic"]:
            sys.modules["torch"].manual_seed(int(memory["noise"].integers(2**63)))
            if getattr(policy, "use_sde", False):
                policy.policy.reset_noise()
        action, memory["state"] = policy.predict(
            observation, memory["state"], deterministic=memory["deterministic"]
        )
        return action

    def _scaled(self, key: str | None, part: Any) -> Any:
        """A part of an observation under the statistics of a VecNormalize, if it has any."""
        if key not in self.memory["scales"]:
            return part
        mean, deviation, limit = self.memory["scales"][key]
        return np.clip((part - mean) / deviation, -limit, limit).astype(np.float32)
