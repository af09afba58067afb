"""Draw the pictures of the environments and of senders who respond: `python docs/pictures.py`."""

from pathlib import Path

import gymnasium as gym
from matplotlib.figure import Figure
from PIL import Image

from infoacq_gym import load_game, solve
from infoacq_gym._support.plots import image_bytes, plain_axes, style
from infoacq_gym.agents import make_agent
from infoacq_gym.pettingzoo import SendersEnv
from infoacq_gym.solver.responses import after_responses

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

figure = Figure(figsize=(9, 2.9), layout="constrained")
for axes, name in zip(figure.subplots(1, 3), ["jury-3", "rte", "web"], strict=True):
    game, rule = load_game(name), solve(name, epsilon=1).mechanism
    path = dict.fromkeys(after_responses(game, rule, switches) for switches in range(20))
    plain_axes(axes).plot([value for value, _ in path], label="best rule without IC", **style(0))
    axes.axhline(solve(game).value, color=style(1)["color"], ls="--", label="best IC rule")
    axes.set(title=name, xlabel="senders' switches so far", xticks=range(len(path)))
figure.axes[0].set_ylabel("value to the receiver")
figure.axes[0].legend(frameon=False, loc="lower left")
(FOLDER / "responses.png").write_bytes(image_bytes(figure, "png"))
