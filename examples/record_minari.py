"""Record a learner's episodes as a Minari data set: pip install "minari[hdf5]", then run this."""

import argparse

import gymnasium as gym
import minari
import numpy as np

from infoacq_gym.agents import make_agent

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--episodes", type=int, default=10)
parser.add_argument("--horizon", type=int, default=1000)
parser.add_argument("--name", default="infoacq/jury-3/tight-full-v0")
arguments = parser.parse_args()

make = {"id": "infoacq_gym:InfoAcqFull-v0", "game": "jury-3", "horizon": arguments.horizon}
env = minari.DataCollector(gym.make(**make), record_infos=True)
for seed in range(arguments.episodes):
    env.reset(seed=seed)
    agent = make_agent("tight-full", env.unwrapped.problem, seed=seed)
    for _ in range(arguments.horizon):
        observation, *_ = env.step(agent.act().astype(np.float32))
        agent.observe(observation)
env.create_dataset(arguments.name, eval_env=gym.make(**make), algorithm_name="tight-full")
env.close()

data = minari.load_dataset(arguments.name)
game = data.recover_environment().unwrapped.game
print(f"{data.total_episodes} episodes and {data.total_steps} steps of {game.name}")
print(f"violation in the first episode: {data[0].infos['cumulative_cost'][-1]:.2f}")
