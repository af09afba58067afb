import warnings
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test

from infoacq_gym import InputError
from infoacq_gym.agents import make_agent
from infoacq_gym.envs import InfoAcqEnv
from infoacq_gym.pettingzoo import SendersEnv


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"game": "dog-correlated", "receiver": "plurality"},
        {"receiver": partial(make_agent, "paper-bandit"), "feedback": "bandit"},
    ],
)
def test_pettingzoos_checks(settings):
    make = partial(SendersEnv, horizon=40, **settings)
    with warnings.catch_warnings(action="error"):
        parallel_api_test(make(), num_cycles=100)
        parallel_seed_test(make)


def test_truthful_agents_replay_the_gymnasium_environment():
    factory = partial(make_agent, "tight-full")
    zoo, env = SendersEnv("rte", factory, horizon=200), InfoAcqEnv("rte", horizon=200)
    seen, _ = zoo.reset(seed=4)
    env.reset(seed=4)
    agent = factory(env.problem, seed=4)
    while zoo.agents:
        assert seen["sender_0"] in zoo.observation_space("sender_0")
        assert seen["sender_4"]["mechanism"] == pytest.approx(agent.act().ravel())
        seen, rewards, _, _, infos = zoo.step({name: seen[name]["signal"] for name in seen})
        observation, _, _, _, info = env.step(agent.act())
        agent.observe(observation)
        cell = observation["theta"], observation["chosen_action"]
        assert set(rewards.values()) == {env.game.sender_utility[cell]}
        assert infos["sender_2"].items() <= info.items()
    with pytest.raises(gym.error.ResetNeeded):
        zoo.step({})


def test_a_lying_agent_gains_what_audit_says():
    totals = []
    for lying in (False, True):
        zoo, total = SendersEnv("jury-3", "plurality", horizon=10_000), 0
        seen, _ = zoo.reset(seed=0)
        with pytest.raises(InputError, match="sender_1"):
            zoo.step({"sender_0": 0, "sender_1": 2, "sender_2": 0})
        while zoo.agents:
            reports = {name: seen[name]["signal"] for name in seen}
            lied = lying and reports["sender_0"] == 1
            seen, rewards, _, _, infos = zoo.step(reports | ({"sender_0": 0} if lying else {}))
            assert infos["sender_0"]["misreports"] == lied
            total += rewards["sender_0"]
        totals.append(total / 10_000)
    assert totals[1] - totals[0] == pytest.approx(0.042, abs=0.008)


def test_it_passes_pettingzoos_render_and_state_tests(capsys):
    from pettingzoo.test import render_test, state_test
    from pettingzoo.utils import parallel_to_aec

    render_test(lambda **settings: parallel_to_aec(SendersEnv(**settings)))
    assert "guilty" in capsys.readouterr().out
    state_test(parallel_to_aec(SendersEnv(horizon=20)), SendersEnv(horizon=20))


def test_there_is_no_state_before_a_reset():
    with pytest.raises(gym.error.ResetNeeded):
        SendersEnv().state()


def test_the_state_has_the_signals_and_the_truth_that_the_round_pays_on():
    env = SendersEnv("jury-3", receiver=np.eye(2)[[1] * 4], horizon=30)
    observations, _ = env.reset(seed=0)
    while env.agents:
        truth, *signals = env.state()[8:].reshape(4, 2).argmax(axis=1)
        assert signals == [seen["signal"] for seen in observations.values()]
        observations, rewards, *_ = env.step(dict.fromkeys(env.agents, 0))
        assert rewards["sender_0"] == env.game.sender_utility[truth, 1]
