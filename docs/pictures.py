"""Draw the pictures of the environments' pages: `python docs/pictures.py`."""

from pathlib import Path

import gymnasium as gym
from PIL import Image

from infoacq_gym.agents import make_agent
from infoacq_gym.pettingzoo import SendersEnv

FOLDER = Path(__file__).parent / "img"

for feedback, game, name in [
    ("full", "jury-3", "paper-full"),
    ("bandit", "jury-5", "tight-bandit"),
]:
    env = gym.make(f"InfoAcq{feedback.title()}-v0", game=game, render_mode="rgb_array")
    agent = make_agent(name, env.unwrapped.problem, seed=0)
    env.reset(seed=0)
    for _ in range(500):
        agent.observe(env.step(agent.act())[0])
    Image.fromarray(env.render()).save(FOLDER / f"{feedback}.png", optimize=True)

senders = SendersEnv("hawks-and-doves", receiver="plurality", render_mode="rgb_array")
observations, _ = senders.reset(seed=0)
senders.step({sender: observations[sender]["signal"] for sender in senders.agents})
Image.fromarray(senders.render()).save(FOLDER / "senders.png", optimize=True)
