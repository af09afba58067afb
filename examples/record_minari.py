"""Record a learner's episodes as a Minari data set: pip install "minari[hdf5]", then run this."""

import argparse

import gymnasium as gym
import minari
import numpy as np
from minari.data_collector import EpisodeBuffer

from infoacq_gym.agents import make_agent

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--episodes", type=int, default=10)
parser.add_argument("--horizon", type=int, default=1000)
parser.add_argument("--name", default="infoacq/jury-3/tight-full-v0")
arguments = parser.parse_args()


def stacked(dicts):
    return {key: np.array([entry[key] for entry in dicts]) for key in dicts[0]}


env = gym.make("InfoAcqFull-v0", game="jury-3", horizon=arguments.horizon)
episodes = []
for seed in range(arguments.episodes):
    first, first_info = env.reset(seed=seed)
    agent = make_agent("tight-full", env.unwrapped.problem, seed=seed)
    steps = []
    for _ in range(arguments.horizon):
        action = agent.act().astype(np.float32)
        steps.append((action, *env.step(action)))
        agent.observe(steps[-1][1])
    actions, observations, rewards, ends, cuts, infos = map(list, zip(*steps, strict=True))
    episodes.append(
        EpisodeBuffer(
            seed=seed,
            observations=stacked([first, *observations]),
            actions=np.array(actions),
            rewards=rewards,
            terminations=ends,
            truncations=cuts,
            infos=stacked([first_info, *infos]),
        )
    )
minari.create_dataset_from_buffers(arguments.name, episodes, env, env, algorithm_name="tight-full")

data = minari.load_dataset(arguments.name)
game = data.recover_environment().unwrapped.game
print(f"{data.total_episodes} episodes and {data.total_steps} steps of {game.name}")
print(f"violation in the first episode: {data[0].infos['cumulative_cost'][-1]:.2f}")
