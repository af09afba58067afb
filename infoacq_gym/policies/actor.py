"""A copy of a policy that acts for one run, with noise that follows the run's seed."""

import contextlib
import random
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np


def _global_generators() -> dict[str, tuple[Any, Any, Any]]:
    """How to seed each, and how to get and set its state."""
    found: dict[str, tuple[Any, Any, Any]] = {
        "python": (random.seed, random.getstate, random.setstate),
        "numpy": (np.random.seed, np.random.get_state, np.random.set_state),
    }
    if torch := sys.modules.get("torch"):
        found["torch"] = torch.manual_seed, torch.get_rng_state, torch.set_rng_state
    return found


class Actor:
    """Its `memory` has a plain function or a model as the `policy`, and all that lasts a round."""

    def __init__(self, memory: dict[str, Any], seed: int | None) -> None:
        start: dict[str, Any] = {
            "state": None,
            "noise": np.random.default_rng(seed),
            "seed": seed,
            "globals": {},
        }
        self.memory: dict[str, Any] = start | memory

    @contextlib.contextmanager
    def own_noise(self) -> Iterator[None]:
        """Inside, the global generators are this run's. Afterwards they are as they were."""
        generators, own, seed = _global_generators(), self.memory["globals"], self.memory["seed"]
        outside = {name: get_state() for name, (_, get_state, _) in generators.items()}
        for name, (set_seed, _, set_state) in generators.items():
            if name in own:
                set_state(own[name])
            else:
                set_seed((random.SystemRandom().getrandbits(32) if seed is None else seed) % 2**32)
        try:
            yield
        finally:
            for name, (_, get_state, set_state) in generators.items():
                own[name] = get_state()
                set_state(outside[name])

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
