"""Record Tianshou's PPO on the flat id: pip install tianshou, then run this file."""

import argparse

import gymnasium as gym
import torch
from tianshou.algorithm import PPO
from tianshou.algorithm.modelfree.reinforce import ProbabilisticActorPolicy
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import Collector, VectorReplayBuffer
from tianshou.env import DummyVectorEnv
from tianshou.utils.net.common import Net
from tianshou.utils.net.continuous import ContinuousActorProbabilistic, ContinuousCritic
from tianshou.utils.torch_utils import policy_within_training_step

from infoacq_gym.benchmarks import record

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--rounds", type=int, default=20_000)
parser.add_argument("--out", default="results/tianshou")
arguments = parser.parse_args()
torch.manual_seed(0)
torch.set_num_threads(1)

env = gym.make(
    "InfoAcqFullFlat-v0", horizon=arguments.rounds, estimated_cost=True, violation_penalty=2
)
env = record(env, out=arguments.out, agent="tianshou-ppo", seed=0, online=True)
inputs = {"state_shape": env.observation_space.shape, "hidden_sizes": [16]}
actor = ContinuousActorProbabilistic(
    preprocess_net=Net(**inputs), action_shape=env.action_space.shape, unbounded=True
)
policy = ProbabilisticActorPolicy(
    actor=actor,
    dist_fn=lambda moments: torch.distributions.Independent(
        torch.distributions.Normal(*moments), 1
    ),
    action_space=env.action_space,
)
critic = ContinuousCritic(preprocess_net=Net(**inputs))
ppo = PPO(policy=policy, critic=critic, optim=AdamOptimizerFactory(lr=0.01), gamma=0, ent_coef=0)

collector = Collector(ppo, DummyVectorEnv([lambda: env]), VectorReplayBuffer(500, 1))
collector.reset()
with policy_within_training_step(policy):
    for _ in range(0, arguments.rounds, 500):
        collector.collect(n_step=500)
        ppo.update(collector.buffer, batch_size=500, repeat=4)
        collector.reset_buffer()
print(f"Now run: infoacq compare {arguments.out}")
