import pickle
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

from infoacq_gym import InputError
from infoacq_gym.agents import Planner, Totals, agent_names, from_policy, make_agent
from infoacq_gym.agents.registry import feedbacks_of
from infoacq_gym.benchmarks import bench
from infoacq_gym.envs import InfoAcqEnv

FEEDBACKS = ["full", "bandit"]
PAIRS = [(name, kind) for name in agent_names() for kind in feedbacks_of(name)]


def steps(n_rounds, game="three-signals", **settings):
    env = InfoAcqEnv(game, horizon=n_rounds, **settings)
    env.reset(seed=3)
    actions = np.random.default_rng(0).random((n_rounds, *env.action_space.shape))
    return [env.step(action) for action in actions]


@pytest.mark.parametrize("feedback", FEEDBACKS)
@pytest.mark.parametrize("senders", ["truthful", "best_response", "learning", "equilibrium"])
def test_a_round_is_the_same_as_ever_or_shows_nothing_of_the_truth(feedback, senders):
    settings = {"feedback": feedback, "senders": senders}
    usual, rare = steps(1000, **settings), steps(1000, **settings, reveal_rate=0.3)
    for (full, reward, *_, info), (seen, paid, *_, same) in zip(usual, rare, strict=True):
        if not seen.pop("revealed"):
            blank = {"theta": np.int64(3)} if "theta" in full else {"utilities": -np.ones(2, "f")}
            full, reward = full | blank, 0
        assert data_equivalence(full, seen, exact=True)
        assert (paid, same) == (reward, info)


def test_which_rounds_are_revealed_is_independent_of_all_else():
    env = gym.make_vec("InfoAcqFull-v0", 200, horizon=200, reveal_rate=0.1)
    usual = gym.make_vec("InfoAcqFull-v0", 200, horizon=200)
    assert not env.reset(seed=0)[0]["revealed"].any()
    usual.reset(seed=0)
    action = np.zeros(env.action_space.shape)
    shown = np.array([env.step(action)[0]["revealed"] for _ in range(200)])
    truth = [usual.step(action)[0] for _ in range(200)]
    assert shown.mean() == pytest.approx(0.1, abs=0.006)
    others = [[one[key] for one in truth] for key in ("theta", "profile_class", "chosen_action")]
    for other in (*others, np.roll(shown, 1, 0), np.roll(shown, 1, 1)):
        assert abs(np.corrcoef(shown.ravel(), np.ravel(other))[0, 1]) < 0.02


def test_the_spaces_hold_hidden_rounds_and_are_unchanged_without_them(env_id):
    check_env(gym.make(env_id, reveal_rate=0.5, statistics=True).unwrapped, skip_render_check=True)
    env = gym.make(env_id, reveal_rate=0.5)
    env.reset(seed=0)
    assert all(env.step(env.action_space.sample())[0] in env.observation_space for _ in range(20))
    assert gym.make(env_id, reveal_rate=1).observation_space == gym.make(env_id).observation_space


@pytest.mark.parametrize("feedback", FEEDBACKS)
def test_the_estimated_cost_and_the_statistics_use_only_what_was_shown(feedback):
    settings = {"estimated_cost": True, "statistics": True, "violation_penalty": 2}
    env = InfoAcqEnv("jury-3", feedback=feedback, reveal_rate=0.3, **settings)
    env.reset(seed=0)
    game, rng, planner = env.game, np.random.default_rng(0), Planner(env.problem)
    visits, plays, sums = np.zeros((4, 1)), np.zeros((4, 2)), np.zeros((4, 2))
    counts = np.zeros((2, 4) if feedback == "full" else (4, 2))
    for _ in range(200):
        seen, reward, *_, info = env.step(mechanism := rng.dirichlet([1, 1], 4))
        c, a = seen["profile_class"], seen["chosen_action"]
        visits[c] += 1
        if seen["revealed"] and feedback == "full":
            plays[c] += 1
            sums[c] += game.sender_utility[seen["theta"]]
            counts[seen["theta"], c] += 1
        elif seen["revealed"]:
            plays[c, a] += 1
            sums[c, a] += seen["utilities"][1]
            counts[c, a] += 1
        else:
            assert reward == -2 * info["estimated_cost"]
        values = visits / visits.sum() * sums / np.maximum(plays, 1)
        cost = max(planner.gains(mechanism, values).max(), 0)
        assert info["estimated_cost"] == pytest.approx(cost, abs=1e-7)
        assert np.allclose(seen["frequencies"], counts.ravel() / max(counts.sum(), 1))


@pytest.mark.parametrize("name", ["paper-full", "paper-bandit"])
def test_the_papers_learners_play_a_game_of_the_revealed_rounds(name):
    feedback = name.removeprefix("paper-")
    env = InfoAcqEnv("jury-3", horizon=1000, feedback=feedback, reveal_rate=0.25)
    env.reset(seed=0)
    short = InfoAcqEnv("jury-3", horizon=250, feedback=feedback).problem
    agent, twin = (make_agent(name, p, 0, slack_scale=0.01) for p in (env.problem, short))
    for _ in range(1000):
        assert np.allclose(agent.act(), twin.act(), atol=1e-9)
        agent.observe(seen := env.step(agent.act())[0])
        if seen["revealed"]:
            twin.observe(seen)
    assert agent.totals.revealed[0] == twin.rounds == 1000 - agent.totals.hidden.sum()
    assert np.array_equal(agent.totals.values, twin.totals.values)


@pytest.mark.parametrize(("name", "feedback"), PAIRS)
def test_bench_gives_the_rows_of_a_loop_that_is_pickled_on_the_way(name, feedback):
    rows = bench("jury-3", name, feedback=feedback, horizon=300, seeds=2, reveal_rate=0.6)
    env = InfoAcqEnv("jury-3", horizon=300, feedback=feedback, reveal_rate=0.6)
    env.reset(seed=1)
    agent = make_agent(name, env.problem, 1, **{"game": env.game} if name == "oracle" else {})
    for done in range(300):
        env, agent = pickle.loads(pickle.dumps((env, agent))) if done == 150 else (env, agent)
        seen, *_, info = env.step(agent.act())
        agent.observe(seen)
    for figure in ("cumulative_regret", "cumulative_violation"):
        assert rows[figure].iloc[-1] == pytest.approx(info[figure], abs=1e-8)


@pytest.mark.parametrize("feedback", FEEDBACKS)
def test_an_agent_for_another_setting_refuses_a_hidden_round(feedback):
    hidden = next(s for s, *_ in steps(9, feedback=feedback, reveal_rate=0.1) if not s["revealed"])
    with pytest.raises(InputError, match="reveal_rate of 1"):
        Totals(InfoAcqEnv("three-signals", feedback=feedback).problem).add(hidden)


def test_a_frozen_policy_sees_what_it_would_in_the_environment(env_id):
    env = gym.make(env_id, horizon=50, reveal_rate=0.5, statistics=True)
    flat = partial(gym.spaces.flatten, env.observation_space)
    shape, feedback = env.action_space.shape, env.unwrapped.feedback
    weights = np.random.default_rng(0).normal(size=(8, len(flat(env.reset(seed=0)[0]))))

    def policy(seen):
        return (weights @ flat(seen)).reshape(shape)

    frozen, seen = from_policy(policy, env), env.reset(seed=0)[0]
    for _ in range(50):
        seen, *_, info = env.step(policy(seen))
    rows = bench("jury-3", frozen, feedback=feedback, horizon=50, seeds=1, reveal_rate=0.5)
    assert rows.cumulative_regret.iloc[-1] == pytest.approx(info["cumulative_regret"])


@pytest.mark.parametrize("rate", [0, -0.1, 1.5, "0.1", True, float("nan")])
def test_a_rate_must_be_a_chance(rate):
    with pytest.raises(InputError, match="reveal_rate must"):
        InfoAcqEnv(reveal_rate=rate)
