import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from playing import rollout, started

from infoacq_gym import solve
from infoacq_gym.wrappers import Lagrangian, SafetyStep


def test_the_multiplier_follows_the_cost():
    env, plain = (
        Lagrangian(gym.make("InfoAcqFull-v0"), cost_limit=0.002, learning_rate=1),
        started(),
    )
    env.reset(seed=0)
    favourite = solve("jury-3", epsilon=1).mechanism
    for t in range(5):
        _, reward, _, _, info = env.step(favourite)
        assert info["multiplier"] == pytest.approx(1 + 0.04 * t)
        assert reward == pytest.approx(plain.step(favourite)[1] - 0.042 * info["multiplier"])
    assert env.reset()[1]["multiplier"] == pytest.approx(1.2)
    for _ in range(700):
        env.step(np.zeros((4, 2)))
    assert env.multiplier == 0 and env.reset(seed=0)[1]["multiplier"] == 1
    assert env.get_wrapper_attr("privileged") and not plain.get_wrapper_attr("privileged")


def test_the_six_value_step(env_id):
    for six, five in zip(
        rollout(SafetyStep(started(env_id)), 9), rollout(started(env_id), 9), strict=True
    ):
        assert data_equivalence(six, (*five[:2], five[4]["cost"], *five[2:]), exact=True)
