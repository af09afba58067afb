"""Short ways to start and play environments."""

import gymnasium as gym
import numpy as np


def rollout(env, steps, seed=0):
    rng = np.random.default_rng(seed)
    return [env.step(rng.uniform(-1, 1, env.action_space.shape)) for _ in range(steps)]


def started(env_id="InfoAcqFull-v0", seed=0, **settings):
    env = gym.make(env_id, **settings)
    env.reset(seed=seed)
    return env
