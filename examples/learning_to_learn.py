"""Train one policy on a family of juries, and score it frozen on juries that it has not seen."""

import argparse

import numpy as np
import torch
from stable_baselines3 import PPO

from infoacq_gym import families
from infoacq_gym.benchmarks import bench
from infoacq_gym.sb3 import InfoAcqVecEnv, as_agent

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=2_000_000)
parser.add_argument("--games", type=int, default=50)
parser.add_argument("--horizon", type=int, default=500)
parser.add_argument("--seed", type=int, default=0)
arguments = parser.parse_args()
torch.set_num_threads(1)


def draw_jury(rng):
    return families.jury(
        3,
        accuracy=rng.uniform(0.6, 0.9),
        prior_guilty=rng.uniform(0.3, 0.7),
        sender_threshold=rng.uniform(0.05, 0.95),
    )


# The statistics hold all that a learner may know, so the policy needs no memory.
settings = {"game": draw_jury, "horizon": arguments.horizon, "statistics": True}
envs = InfoAcqVecEnv("InfoAcqFullFlat-v0", 256, violation_penalty=2.0, **settings)
model = PPO(
    "MlpPolicy",
    envs,
    gamma=0.0,
    n_steps=32,
    batch_size=1024,
    n_epochs=4,
    learning_rate=lambda left: 2e-3 * left,
    policy_kwargs={"log_std_init": -1.0},
    seed=arguments.seed,
)
model.learn(arguments.steps)

rng = np.random.default_rng(1_000_000)
unseen = [draw_jury(rng) for _ in range(arguments.games)]
agents = {"policy": as_agent(model)}
agents |= {name: name for name in ("paper-full", "greedy", "uniform", "tight-full")}
table = bench(unseen, agents, horizon=arguments.horizon, seeds=2, workers=1)
last = table[table["round"] == arguments.horizon].groupby("agent").mean(numeric_only=True)
parts = last[["cumulative_positive_regret", "cumulative_cost"]] / arguments.horizon
parts.columns = ["positive regret", "positive violation"]
print(parts.assign(loss=parts.sum(axis=1)).sort_values("loss").round(4))
