"""The sweeps behind the published results, as arguments of `bench`."""

from typing import Any

import numpy as np

from infoacq_gym import families, load_game
from infoacq_gym.agents import agent_names
from infoacq_gym.families.shifts import perturbed

FIVE_PRESETS = "jury-3", "jury-5", "rte", "three-signals", "dog"
BY_GAME = "presets", "presets-long", "five-presets", "correlated", "trainers"  # rows for each game


def sweeps() -> dict[str, dict[str, Any]]:
    """By name, which is also that of the result folder."""
    every, rng = agent_names(), np.random.default_rng(0)
    learners = [name for name in every if name not in ("oracle", "uniform")]
    rivals = ["paper-full", "tight-full", "paper-bandit", "tight-bandit", "tight-bandit-v2"]
    pair = {"agents": ["adaptive-full", "tight-full"], "horizon": 100_000, "seeds": 64}
    five = {name: load_game(name) for name in FIVE_PRESETS}
    five |= {
        f"shifting-{name}": families.shifting([perturbed(game, rng) for _ in range(5)])
        for name, game in five.items()
    }
    correlated = [families.group_game("correlated", seed) for seed in range(5)]
    presets, generated = {"suite": "presets-v3"}, {"suite": "generated-v2"}
    return {
        "hard": {"suite": "hard-v1"},
        "presets": presets | {"agents": every, "senders": ["truthful", "best_response"]},
        "generated": generated | {"agents": every},
        "roles": {"suite": "roles-v1", "agents": every},
        "presets-long": presets | {"agents": rivals, "horizon": 1_000_000},
        "presets-lies": presets
        | {"agents": [*learners, "oracle"], "seeds": 4, "senders": ["learning", "colluding"]},
        "generated-lies": generated
        | {"agents": learners, "seeds": 4, "senders": ["best_response", "learning", "colluding"]},
        "five-presets": pair | {"games": five, "reveal_rate": [1, 0.01]},
        "correlated": pair
        | {"games": [*correlated, "dog-correlated", "llmbar-5"], "reveal_rate": 0.01},
        "trainers": {"games": FIVE_PRESETS[:3], "agents": rivals, "horizon": 100_000, "seeds": 5},
    }
