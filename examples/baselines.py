"""The RL baselines: PPO and SAC, online and on the estimated cost, beside the paper's learners."""

import argparse
import itertools

import torch
from stable_baselines3 import PPO, SAC

from infoacq_gym.benchmarks import compare, record
from infoacq_gym.sb3 import InfoAcqVecEnv

LANES = 50
ENVIRONMENT = {"estimated_cost": True, "violation_penalty": 2.5, "horizon": 10_000_000}
SETTINGS = {
    "ppo": {
        "gamma": 0.0,
        "n_steps": 10,
        "batch_size": 500,
        "n_epochs": 4,
        "learning_rate": lambda left: 0.02 * left,
        "policy_kwargs": {"net_arch": []},
    },
    "sac": {
        "gamma": 0.0,
        "train_freq": 2,
        "batch_size": 512,
        "buffer_size": 100_000,
        "learning_starts": 1000,
        "ent_coef": 0.001,
        "learning_rate": lambda left: 0.01 * left,
        "policy_kwargs": {"net_arch": {"pi": [], "qf": [64, 64]}},
    },
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--algorithm", nargs="+", choices=SETTINGS, default=list(SETTINGS))
    parser.add_argument("--game", nargs="+", default=["jury-3", "jury-5", "rte"])
    parser.add_argument("--feedback", nargs="+", default=["full", "bandit"])
    parser.add_argument("--reveal-rate", type=float, default=1.0)
    parser.add_argument("--senders", default="truthful")
    parser.add_argument("--rounds", type=int, default=100_000)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--out", default="results/baselines")
    given = parser.parse_args()
    torch.set_num_threads(1)

    settings = ENVIRONMENT | {"reveal_rate": given.reveal_rate, "senders": given.senders}
    settings["violation_penalty"] *= given.reveal_rate  # as hidden rounds scale the mean reward
    cases = itertools.product(given.algorithm, given.game, given.feedback, range(given.seeds))
    for name, game, feedback, seed in cases:
        envs = InfoAcqVecEnv(f"InfoAcq{feedback.title()}Flat-v0", LANES, game=game, **settings)
        envs = record(envs, out=given.out, agent=name, seed=seed, online=True, horizon=given.rounds)
        trainer = {"ppo": PPO, "sac": SAC}[name]
        trainer("MlpPolicy", envs, seed=seed, **SETTINGS[name]).learn(given.rounds)

    last = compare(given.out).query("round == @given.rounds")
    score = "loss" if given.senders == "truthful" else "cumulative_strategic_regret"
    print(last.pivot_table(score, ["feedback", "agent"], "game").round())
