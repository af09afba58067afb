"""How each kind of stored object is used after it is opened."""

import gymnasium as gym
import numpy as np

from infoacq_gym import Game, solve
from infoacq_gym.benchmarks import bench


def go_on(thing):
    """A few numbers that depend on all of the object's state."""
    match thing:
        case Game():
            return [solve(thing).value]
        case [best, found, problem, fitted] if isinstance(thing, list):
            return [best.value, found.violation, problem.n_classes, fitted.game.prior[0]]
        case {"planner": planner, "totals": totals}:
            before, values = planner.prices, totals.values
            mechanisms = planner.solve(*values, 0.002)
            return [totals.rounds, before.sum(), planner.prices.sum(), (mechanisms**2).sum()]
        case {"frozen": frozen, "settings": settings}:
            last = bench(agents={"frozen": frozen}, **settings, seeds=2).groupby("seed").last()
            return [*last.cumulative_regret, *last.cumulative_cost, frozen.practice_rounds or 0]
        case {"fit": fitted}:
            return [*fitted.held_out.values(), fitted.game.evidence.n_items, fitted.counts.sum()]
        case {"factory": factory, "env": env}:
            return go_on((env, factory(env.unwrapped.problem, seed=0)))
        case {"agent": agent, "env": env, "unread": observation}:
            agent.observe(observation)
            return go_on((env, agent))
        case (env, agent):
            for _ in range(400):
                observation, _, _, _, info = env.step(agent.act())
                agent.observe(observation)
            return [*_totals(info), float(agent.privileged)]
        case (env, policy, observation):
            for _ in range(30):
                observation, _, _, _, info = env.step(policy.predict(observation)[0])
            return _totals(info)
    if hasattr(thing, "possible_agents"):
        reports = dict.fromkeys(thing.agents, 0)
        for _ in range(100):
            observations, _, _, _, infos = thing.step(reports)
            reports = {sender: seen["signal"] for sender, seen in observations.items()}
        return _totals(infos["sender_0"])
    return _step_past_a_reset(thing)


def _totals(info):
    keys = ("regret", "violation", "positive_regret", "cost")
    return [float(np.sum(info[f"cumulative_{key}"])) for key in keys]


def _step_past_a_reset(env):
    single, sums = isinstance(env, gym.Env), np.zeros(3)
    for _ in range(50):
        action = env.action_space.sample()
        if hasattr(env, "step_async"):
            action = np.array([action] * env.num_envs)
        observation, reward, ended, *_, info = env.step(action)
        info = info[0] if isinstance(info, list) else info
        parts = observation.values() if isinstance(observation, dict) else [observation]
        seen = np.concatenate([np.ravel(part) for part in parts], dtype=float)
        sums += (seen**2).sum(), np.sum(reward), np.sum(info["cumulative_strategic_regret"])
        if single and ended:
            env.reset()
    return [*sums.tolist(), *_totals(info)]
