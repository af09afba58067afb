"""Record TorchRL's PPO loss on the flat id: pip install torchrl, then run this file."""

import argparse

import gymnasium as gym
import torch
from tensordict.nn import NormalParamExtractor, TensorDictModule
from torchrl.envs import ExplorationType, GymWrapper, set_exploration_type
from torchrl.modules import IndependentNormal, ProbabilisticActor, ValueOperator
from torchrl.objectives import ClipPPOLoss
from torchrl.objectives.value import GAE

from infoacq_gym.benchmarks import record

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--episodes", type=int, default=60)
parser.add_argument("--horizon", type=int, default=1000)
parser.add_argument("--out", default="results/torchrl")
arguments = parser.parse_args()
torch.manual_seed(0)
torch.set_num_threads(1)

env = gym.make(
    "InfoAcqFullFlat-v0", horizon=arguments.horizon, estimated_cost=True, violation_penalty=2
)
rounds = arguments.episodes * arguments.horizon
env = GymWrapper(
    record(env, out=arguments.out, agent="torchrl-ppo", seed=0, online=True, horizon=rounds)
)
inputs, outputs = env.observation_spec["observation"].shape[0], env.action_spec.shape[0]
layers = torch.nn.Sequential(
    torch.nn.Linear(inputs, 2 * outputs), NormalParamExtractor("biased_softplus_0.4")
)
torch.nn.init.zeros_(layers[0].weight)
torch.nn.init.zeros_(layers[0].bias)
actor = ProbabilisticActor(
    TensorDictModule(layers, ["observation"], ["loc", "scale"]),
    in_keys=["loc", "scale"],
    distribution_class=IndependentNormal,  # actions outside the box are projected too
    return_log_prob=True,
)
critic = ValueOperator(torch.nn.Linear(inputs, 1), in_keys=["observation"])
advantage = GAE(gamma=0.0, lmbda=0.0, value_network=critic, average_gae=True)
loss = ClipPPOLoss(actor, critic, entropy_bonus=False)
optimiser = torch.optim.Adam(loss.parameters(), lr=3e-3)

for _ in range(arguments.episodes):
    with torch.no_grad(), set_exploration_type(ExplorationType.RANDOM):
        episode = advantage(env.rollout(arguments.horizon, actor))
    for _ in range(5):
        terms = loss(episode)
        optimiser.zero_grad()
        (terms["loss_objective"] + terms["loss_critic"]).backward()
        optimiser.step()

print(f"Now run: infoacq compare {arguments.out}")
