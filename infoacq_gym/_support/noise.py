"""The global generators of random numbers, made to follow a run's seed."""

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


@contextlib.contextmanager
def own_noise(seed: int | None, states: dict[str, Any]) -> Iterator[None]:
    """Inside, they are the run's, which `states` keeps. Afterwards they are as they were."""
    generators = _global_generators()
    outside = {name: get_state() for name, (_, get_state, _) in generators.items()}
    for name, (set_seed, _, set_state) in generators.items():
        if name in states:
            set_state(states[name])
        else:
            set_seed((random.SystemRandom().getrandbits(32) if seed is None else seed) % 2**32)
    try:
        yield
    finally:
        for name, (_, get_state, set_state) in generators.items():
            states[name] = get_state()
            set_state(outside[name])
