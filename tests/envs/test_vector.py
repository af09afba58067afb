import copy
import pickle
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode

from infoacq_gym import InputError, families
from infoacq_gym.envs import InfoAcqVectorEnv

EXTRAS = {"game": families.random_game, "statistics": True, "violation_penalty": 1}
LEGAL = {"estimated_cost": True, "violation_penalty": 2}


def actions_for(envs, seed):
    return np.random.default_rng(seed).uniform(-1, 1, envs.action_space.shape)


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize(
    "settings",
    [
        {},
        LEGAL,
        LEGAL | EXTRAS | {"senders": "best_response"},
        EXTRAS | {"senders": "learning"},
        EXTRAS | {"senders": "equilibrium"},
    ],
)
def test_native_equals_sync(env_id, mode, settings):
    native = gym.make_vec(env_id, 3, horizon=4, autoreset_mode=mode, **settings)
    sync = gym.make_vec(env_id, 3, "sync", {"autoreset_mode": mode}, horizon=4, **settings)
    assert isinstance(native, InfoAcqVectorEnv) and native.metadata["autoreset_mode"] == mode
    assert native.observation_space == sync.observation_space
    assert native.action_space == sync.action_space

    def both(method, *arguments, **options):
        ours, theirs = (
            getattr(envs, method)(*arguments, **copy.deepcopy(options)) for envs in (native, sync)
        )
        assert data_equivalence(ours, theirs, exact=True)
        return ours

    both("reset", seed=11)
    for t in range(24):
        ended = both("step", actions_for(sync, t))[2]
        if ended.any() and mode == AutoresetMode.DISABLED:
            both("reset", options={"reset_mask": ended})
        if t == 5:  # from here on, the lanes end in different rounds
            both("reset", seed=[1, None, 3], options={"reset_mask": np.array([True, True, False])})


def test_a_reset_step_adds_no_regret(env_id):
    envs = gym.make_vec(env_id, 2, horizon=1)
    envs.reset(seed=0)
    assert envs.step(actions_for(envs, 0))[4]["cumulative_regret"].all()
    _, rewards, ended, _, info = envs.step(actions_for(envs, 0) * np.nan)
    assert not (rewards.any() or ended.any() or info["cumulative_regret"].any())


def test_results_are_fresh_and_a_bad_lane_changes_no_other(env_id):
    envs = gym.make_vec(env_id, 3)
    envs.reset(seed=0)
    first = envs.step(actions_for(envs, 0))
    kept, twin = copy.deepcopy(first), pickle.loads(pickle.dumps(envs))
    bad = actions_for(envs, 1)
    bad[2] = np.inf
    with pytest.raises(InputError, match="lane 2"):
        envs.step(bad)
    assert data_equivalence(*(e.step(actions_for(e, 1)) for e in (envs, twin)), exact=True)
    assert data_equivalence(first, kept, exact=True)


def test_lanes_must_be_running(env_id):
    envs = gym.make_vec(env_id, 2, horizon=1, autoreset_mode="Disabled")
    for _ in range(2):
        with pytest.raises(gym.error.ResetNeeded):
            envs.step(actions_for(envs, 0))
        envs.reset()
        envs.step(actions_for(envs, 0))


def test_spawned_workers(env_id):
    make = partial(gym.make, f"infoacq_gym:{env_id}")
    spawned = gym.vector.AsyncVectorEnv([make] * 2, context="spawn")
    results = []
    for envs in (spawned, gym.make_vec(env_id, 2)):
        results.append((envs.reset(seed=3), envs.step(actions_for(envs, 0))))
        envs.close()
    assert data_equivalence(*results, exact=True)
