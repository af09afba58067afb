"""Train TorchRL's PPO loss on the flat id: pip install torchrl, then run this file."""

import argparse

import torch
from tensordict.nn import NormalParamExtractor, TensorDictModule
from torchrl.envs import ExplorationType, GymEnv, set_exploration_type
from torchrl.modules import IndependentNormal, ProbabilisticActor, ValueOperator
from torchrl.objectives import ClipPPOLoss
from torchrl.objectives.value import GAE

import infoacq_gym  # noqa: F401 - registers the ids

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--episodes", type=int, default=60)
parser.add_argument("--horizon", type=int, default=1000)
arguments = parser.parse_args()
torch.manual_seed(0)
torch.set_num_threads(1)

env = GymEnv("InfoAcqFullFlat-v0", horizon=arguments.horizon, violation_penalty=2.0)
env.set_seed(0)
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

infos = []
env.set_info_dict_reader(lambda info, _: infos.append(info))
with torch.no_grad(), set_exploration_type(ExplorationType.DETERMINISTIC):
    env.rollout(arguments.horizon, actor)
total = infos[-1]["cumulative_positive_regret"] + infos[-1]["cumulative_cost"]
print(f"loss a round {total / arguments.horizon:.4f}")
