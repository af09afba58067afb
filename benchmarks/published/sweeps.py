"""The sweeps behind the published results, as arguments of `bench`."""

from typing import Any

import numpy as np

from infoacq_gym import families, load_game
from infoacq_gym.agents import agent_names
from infoacq_gym.families.shifts import perturbed

FIVE_PRESETS = "jury-3", "jury-5", "rte", "three-signals", "dog"
# The sweeps that have rows for each game.
BY_GAME = [
    "presets",
    "presets-long",
    "five-presets",
    "correlated",
    "trainers",
    "trainers-equilibrium",
]


def sweeps() -> dict[str, dict[str, Any]]:
    """By name, which is also that of the result folder."""
    every, rng = {"agents": agent_names()}, np.random.default_rng(0)
    liars = ["best_response", "learning", "colluding"]
    rivals = ["paper-full", "tight-full", "paper-bandit", "tight-bandit", "tight-bandit-v2"]
    pair = {"agents": ["adaptive-full", "tight-full"], "horizon": 100_000, "seeds": 64}
    five = {name: load_game(name) for name in FIVE_PRESETS}
    five |= {
        f"shifting-{name}": families.shifting([perturbed(game, rng) for _ in range(5)])
        for name, game in five.items()
    }
    correlated = [families.group_game("correlated", seed) for seed in range(5)]
    presets, generated = every | {"suite": "presets-v3"}, every | {"suite": "generated-v2"}
    trainers = {"games": FIVE_PRESETS[:3], "horizon": 100_000, "seeds": 5}
    responsive = [*rivals, "safe-full", "safe-bandit", "probing-full"]
    return {
        "hard": every | {"suite": "hard-v1"},
        "presets": presets,
        "generated": generated,
        "roles": every | {"suite": "roles-v1"},
        "presets-long": presets | {"agents": rivals, "horizon": 1_000_000},
        "presets-best-response": presets | {"senders": "best_response"},
        "presets-lies": presets | {"seeds": 4, "senders": liars[1:]},
        "generated-lies": generated | {"seeds": 4, "senders": liars},
        "presets-equilibrium": presets | {"seeds": 4, "senders": "equilibrium"},
        "generated-equilibrium": generated | {"seeds": 4, "senders": "equilibrium"},
        "five-presets": pair | {"games": five, "reveal_rate": [1, 0.01]},
        "correlated": pair
        | {"games": [*correlated, "dog-correlated", "llmbar-5"], "reveal_rate": 0.01},
        "trainers": trainers | {"agents": rivals},
        "trainers-equilibrium": trainers | {"agents": responsive, "senders": "equilibrium"},
    }
