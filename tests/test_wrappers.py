import copy
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode
from playing import rollout, started

from infoacq_gym import InputError, solve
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


def test_the_wrappers_charge_the_estimate_without_privilege():
    make = partial(started, estimated_cost=True)
    lagrangian, safety = Lagrangian(make(), learning_rate=0), SafetyStep(make())
    steps = zip(rollout(make(), 20), rollout(lagrangian, 20), rollout(safety, 20), strict=True)
    for plain, charged, six in steps:
        assert six[2] == plain[4]["estimated_cost"] and charged[1] == plain[1] - six[2]
    for env in (lagrangian, safety):
        assert not (env.privileged or env.unwrapped.privileged)


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("estimated", [False, True])
@pytest.mark.parametrize("kind", ["vector_entry_point", "sync"])
def test_a_vector_equals_a_vector_of_wrapped_lanes(mode, estimated, kind):
    settings, options = {"horizon": 4, "estimated_cost": estimated}, {"autoreset_mode": mode}
    make, wrap = (
        partial(gym.make_vec, "InfoAcqFull-v0", 3, **settings),
        partial(Lagrangian, learning_rate=1),
    )
    ours, six = (
        wrapper(make("sync", options) if kind == "sync" else make(**options))
        for wrapper in (wrap, SafetyStep)
    )
    lanes, key = make("sync", options, [wrap]), "estimated_cost" if estimated else "cost"

    def all_three(method, *arguments, **more):
        got = [getattr(e, method)(*arguments, **copy.deepcopy(more)) for e in (ours, lanes, six)]
        assert data_equivalence(got[0], got[1])
        return got

    all_three("reset", seed=1)
    for t in range(14):
        _, (_, _, ended, _, info), safe = all_three(
            "step", np.random.default_rng(t).random((3, 4, 2))
        )
        final = info.get("final_info", {key: 0})
        assert len(safe) == 6 and np.array_equal(safe[2], info[key] + final[key])
        if ended.any() and mode == AutoresetMode.DISABLED:
            all_three("reset", options={"reset_mask": ended})
        if t == 5:
            all_three(
                "reset", seed=[1, None, 3], options={"reset_mask": np.array([True, True, False])}
            )
    assert ours.privileged == six.privileged != estimated


def test_a_vec_env_equals_a_dummy_one_of_wrapped_lanes():
    from stable_baselines3.common.vec_env import DummyVecEnv

    from infoacq_gym.sb3 import InfoAcqVecEnv

    ours = Lagrangian(InfoAcqVecEnv(n_envs=2, horizon=3), learning_rate=1)
    lanes = DummyVecEnv(
        [lambda: Lagrangian(gym.make("InfoAcqFull-v0", horizon=3), learning_rate=1)] * 2
    )
    rewards = []
    for envs in (ours, lanes, ours):
        envs.seed(0)
        envs.reset()
        rewards.append([envs.step(a)[1] for a in np.random.default_rng(0).random((8, 2, 4, 2))])
    assert np.allclose(rewards, rewards[0]) and ours.get_attr("privileged") == [True, True]
    with pytest.raises(InputError, match="make_vec"):
        SafetyStep(ours)
