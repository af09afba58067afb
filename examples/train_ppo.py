"""Train PPO to a nearly IC mechanism on jury-3: python examples/train_ppo.py [--penalty 0]."""

import argparse

import torch
from stable_baselines3 import PPO

from infoacq_gym.benchmarks import bench
from infoacq_gym.sb3 import IncentiveCallback, InfoAcqVecEnv, as_agent

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=294_912)
parser.add_argument("--seeds", type=int, default=5)
parser.add_argument("--penalty", type=float, default=2.0)
arguments = parser.parse_args()
torch.set_num_threads(1)

agents = {}
for seed in range(arguments.seeds):
    envs = InfoAcqVecEnv("InfoAcqFull-v0", 64, game="jury-3", violation_penalty=arguments.penalty)
    model = PPO(
        "MultiInputPolicy",
        envs,
        gamma=0.0,  # a mechanism affects only its own round, so later rewards are pure noise
        n_steps=64,
        batch_size=512,
        learning_rate=lambda left: 2e-3 * left,
        policy_kwargs={"net_arch": [], "log_std_init": -1.0},
        seed=seed * envs.num_envs,  # lane i draws from seed + i, so near seeds would share lanes
    )
    model.learn(arguments.steps, callback=IncentiveCallback())
    agents[f"ppo-{seed}"] = as_agent(model)

table = bench("jury-3", agents, horizon=1000, seeds=1, workers=1)
a_round = table[table["round"] == 1000].set_index("agent").filter(like="cumulative") / 1000
regret, violation = a_round["cumulative_positive_regret"], a_round["cumulative_cost"]
print("loss a round, by seed:", (regret + violation).round(4).tolist())
print(f"median loss {(regret + violation).median():.4f}, median violation {violation.median():.4f}")
