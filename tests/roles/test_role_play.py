import pickle
import sys
from functools import partial

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from brute import random_mechanism
from brute_roles import RoleProfiles, role_game
from conftest import ROOT
from gymnasium.utils.env_checker import check_env
from pandas.testing import assert_frame_equal
from pettingzoo.test import parallel_api_test

from infoacq_gym import InputError, audit, load_game, solve
from infoacq_gym.agents import Planner, agent_names, check_agent, from_policy, make_agent
from infoacq_gym.agents.registry import feedbacks_of
from infoacq_gym.benchmarks import bench, record
from infoacq_gym.envs import InfoAcqEnv
from infoacq_gym.pettingzoo import SendersEnv

sys.path.insert(0, str(ROOT / "examples"))
from algorithm_1 import Algorithm1

GAME = "expert-and-crowd"


@pytest.mark.filterwarnings("ignore:.*WARN")
def test_every_id_takes_roles_and_its_vector_matches(env_id):
    settings = {"game": GAME, "horizon": 9, "statistics": True, "estimated_cost": True}
    check_env(gym.make(env_id, **settings, render_mode="rgb_array").unwrapped)
    pair = [gym.make_vec(env_id, 2, mode, **settings) for mode in (None, "sync")]
    for envs in pair:
        envs.reset(seed=1)
    for _ in range(12):
        actions = pair[0].action_space.sample()
        ours, theirs = (envs.step(actions) for envs in pair)
        assert gym.utils.env_checker.data_equivalence(ours, theirs)
        assert ours[0] in pair[0].observation_space


@pytest.mark.parametrize("seed", range(7))
@pytest.mark.parametrize("feedback", ["full", "bandit"])
def test_scores_feedback_and_the_estimate_follow_the_definitions(seed, feedback):
    game, lies = role_game(seed), ["ex_interim", "all", "ex_ante"][seed % 3]
    env = InfoAcqEnv(game, feedback=feedback, deviations=lies, estimated_cost=True, statistics=True)
    brute, mechanism = RoleProfiles(game), random_mechanism(game, seed)
    counts = np.zeros(game.joint.shape)
    sums, plays = np.zeros((game.n_roles, *mechanism.shape)), np.zeros(mechanism.shape)
    env.reset(seed=seed)
    for _ in range(60):
        seen, _, _, _, info = env.step(mechanism)
        state, c, a = env._simulator.lanes["state"][0], seen["profile_class"], seen["chosen_action"]
        counts[state, c] += 1
        plays[c, a] += 1
        sums[:, c, a] += (got := [role.sender_utility[state, a] for role in game.roles])
        if feedback == "bandit":
            assert seen["utilities"] == pytest.approx([game.receiver_utility[state, a], *got])
    assert info["violation"] == pytest.approx(brute.violation(mechanism, lies), abs=1e-12)
    value = (mechanism[brute.class_of] * brute.receiver).sum()
    assert info["regret"] == pytest.approx(brute.optimum(lies) - value, abs=1e-8)
    if feedback == "full":
        estimate = game.replace(prior=None, signaling=None, joint=counts / 60)
        assert seen["sender_utility"] == pytest.approx(game.sender_utilities.ravel())
    else:  # a game with a state for each class, and the mean utilities seen there
        means = sums / np.maximum(plays, 1)
        assert seen["sender_means"] == pytest.approx(means.ravel(), abs=1e-6)
        roles = [{"n_senders": n, "sender_utility": u} for n, u in zip(game.role_sizes, means)]  # noqa: B905
        joint = np.diag(counts.sum(axis=0) / 60)
        estimate = load_game({"roles": roles, "joint": joint, "receiver_utility": means[0]})
    expected = max(RoleProfiles(estimate).violation(mechanism, lies), 0)
    assert info["estimated_cost"] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_the_best_responder_is_the_sender_who_gains_most(seed):
    game, rounds = role_game(seed, correlated=seed % 2), 3000
    brute, mechanism = RoleProfiles(game), random_mechanism(game, seed)
    gains, strategies = brute.gains(mechanism, "all"), [np.eye(game.n_signals)] * game.n_senders
    sender, reports = max(gains, key=lambda lie: round(gains[lie], 12))
    if gains[sender, reports] > 1e-6:
        strategies[sender] = strategies[sender][list(reports)]
    env = InfoAcqEnv(game, senders="best_response", horizon=rounds)
    env.reset(seed=0)
    steps = [env.step(mechanism) for _ in range(rounds)]
    value = brute.value_under(mechanism, strategies)
    assert steps[0][4]["strategic_regret"] == pytest.approx(solve(game).value - value, abs=1e-10)
    assert np.mean([step[1] for step in steps]) == pytest.approx(value, abs=2 / rounds**0.5)


@pytest.mark.parametrize("seed", range(7))
def test_learning_senders_have_their_exact_value(seed):
    game = role_game(seed, correlated=seed % 2)
    brute, mechanism = RoleProfiles(game), random_mechanism(game, seed)
    env = InfoAcqEnv(game, senders="learning")
    env.reset(seed=0)
    for _ in range(40):
        strategies = env._simulator.crowd.minds.strategies[0].copy()
        regret = env.step(mechanism)[4]["strategic_regret"]
        assert regret == pytest.approx(solve(game).value - brute.value_under(mechanism, strategies))
    assert not np.allclose(strategies, np.eye(game.n_signals))


def test_each_learning_sender_follows_its_own_utility():
    """The more guilty reports, the likelier a conviction. One role wants that, and one does not."""
    wants = [{"n_senders": n, "sender_utility": [u, u]} for n, u in ((2, [0, 1]), (1, [1, 0]))]
    game = load_game("jury-3").replace(roles=wants)
    guilty = (game.classes[:, 1] + game.classes[:, 3]) / 3
    env = InfoAcqEnv(game, senders="learning")
    env.reset(seed=0)
    seen = [env.step(np.column_stack([1 - guilty, guilty]))[0] for _ in range(600)]
    assert {tuple(game.classes[one["profile_class"]]) for one in seen[-50:]} == {(0, 2, 1, 0)}


def test_collusion_is_refused_unless_the_utility_is_shared():
    for settings in ({"senders": "colluding"}, {"deviations": "collusion"}):
        with pytest.raises(InputError, match="Collusion needs"):
            InfoAcqEnv(GAME, **settings)
    game = role_game(1, shared=True)
    env = InfoAcqEnv(game, senders="colluding", deviations="collusion")
    env.reset(seed=0)
    info, rule = env.step(mechanism := random_mechanism(game, 1))[4], mechanism
    assert info["violation"] == pytest.approx(audit(game, rule, "collusion").violation)
    reported = (game.joint.T @ game.sender_utility @ rule.T).argmax(axis=1)
    value = (game.joint.T @ game.receiver_utility * rule[reported]).sum()
    assert info["strategic_regret"] == pytest.approx(solve(game, "collusion").value - value)


def test_a_sampler_must_keep_the_sizes_of_the_roles():
    roles = ([{"n_senders": n}, {"n_senders": 3 - n}] for n in (1, 2))
    games = iter([load_game("jury-3").replace(roles=each) for each in roles])
    with pytest.raises(InputError, match="games of one size"):
        InfoAcqEnv(lambda rng: next(games)).reset()


def test_pettingzoo_deals_and_pays_by_role():
    parallel_api_test(SendersEnv(GAME, horizon=20))
    env, game = SendersEnv(GAME, "plurality", horizon=1500), load_game(GAME)
    assert list(env.roles.values()) == ["expert"] + ["crowd"] * 4
    observations, right = env.reset(seed=0)[0], []
    while env.agents:
        simulator, reports = env._env._simulator, {a: o["signal"] for a, o in observations.items()}
        state, action = simulator.lanes["state"][0], int(sum(reports.values()) > 2)
        right.append([signal == state for signal in reports.values()])
        observations, rewards, *_ = env.step(reports)
        assert (
            list(rewards.values()) == game.sender_utilities[[0, 1, 1, 1, 1], state, action].tolist()
        )
    assert np.mean(right, axis=0) == pytest.approx([0.85, 0.65, 0.65, 0.65, 0.65], abs=0.045)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "feedback"), [(name, kind) for name in agent_names() for kind in feedbacks_of(name)]
)
def test_every_agent_gives_the_same_rows_recorded_pickled_and_in_bench(name, feedback, tmp_path):
    env = InfoAcqEnv(GAME, feedback=feedback, horizon=250)
    agent = make_agent(name, env.problem, 1, **{"game": GAME} if name == "oracle" else {})
    env = record(env, out=tmp_path, agent="it", seed=1, online=True, privileged=name == "oracle")
    env.reset()
    for t in range(250):
        agent.observe(env.step(agent.act())[0])
        agent = pickle.loads(pickle.dumps(agent)) if t == 140 else agent
    table = bench(GAME, {"it": name}, feedback=feedback, horizon=250, seeds=3).query("seed == 1")
    assert_frame_equal(pd.read_csv(tmp_path / "results.csv"), table.reset_index(drop=True))


def test_the_planner_takes_values_by_role_and_refuses_one_table_for_different_wants():
    game, problem = role_game(2), InfoAcqEnv(role_game(2)).problem
    planner, brute = Planner(problem), RoleProfiles(game)
    receiver, senders = game.joint.T @ game.receiver_utility, game.joint.T @ game.sender_utilities
    assert (planner.solve(receiver, senders) * receiver).sum() == pytest.approx(solve(game).value)
    mechanism = random_mechanism(game, 0)
    gains, lies = brute.gains(mechanism, "all"), zip(planner.roles, planner.deviations, strict=True)
    expected = [gains[brute.role_of.index(role), tuple(lie)] for role, lie in lies]
    assert planner.gains(mechanism, list(senders)) == pytest.approx(expected)
    assert (planner.moves(mechanism) * senders[planner.roles]).sum((1, 2)) == pytest.approx(
        expected
    )
    errors = np.array([0.001, 0.01, 0.003])
    safe = planner.solve_safely(receiver, senders, lambda moves, role: errors[role] ** 2 * moves, 2)
    spread = errors[planner.roles] * np.linalg.norm(planner.moves(safe), axis=(1, 2))
    assert (planner.gains(safe, senders) + 2 * spread <= 1e-12).all()
    for wrong in (senders[0], senders[:2]):
        with pytest.raises(InputError, match="by role"):
            planner.solve(receiver, wrong)


@pytest.mark.slow
def test_the_papers_learners_solve_the_lp_of_their_estimates():
    env = InfoAcqEnv(GAME, horizon=400)
    ours, example = make_agent("plug-in", env.problem), Algorithm1(env.problem, radius_scale=0)
    env.reset(seed=0)
    for t in range(1, 400):
        observation = env.step(ours.act())[0]
        ours.observe(observation)
        example.observe(observation)
        if t % 40 == 0:
            seen = env.game.replace(prior=None, signaling=None, joint=ours.totals.counts[0] / t)
            values = [(ours.totals.values[0, 0] * one.act()).sum() for one in (ours, example)]
            assert values == pytest.approx([RoleProfiles(seen).optimum("ex_interim")] * 2, abs=1e-8)
    check_agent(partial(Algorithm1, radius_scale=0), game=GAME)


def test_a_frozen_policy_and_the_report_take_roles(tmp_path):
    env = gym.make("InfoAcqBanditFlat-v0", game="llmbar-5", statistics=True, render_mode="ansi")
    env.reset()
    assert "reports (GPT-4, ChatGPT" in env.render()
    policy = from_policy(lambda observation: observation[:64], env)
    bench("llmbar-5", {"frozen": policy}, horizon=20, seeds=2, out=tmp_path)
    assert "first, first, second" in (tmp_path / "report.html").read_text()


@pytest.mark.slow
def test_the_tight_learners_lose_far_less_than_the_papers_and_the_safe_ones_are_safe():
    names = ["paper-full", "paper-bandit", "tight-full", "tight-bandit", "safe-full", "safe-bandit"]
    games = ["hawks-and-doves", GAME, "panels-0", "experts-and-crowds-0"]
    last = bench(games, names, suite="roles-v1", seeds=4, workers=1).query("round == 100_000")
    loss = last.groupby("agent").loss.sum()
    assert loss["paper-full"] > 10 * loss["tight-full"]
    assert loss["paper-bandit"] > 3 * loss["tight-bandit"]
    assert (last[last.agent.str.startswith("safe")].cumulative_cost > 1e-6).sum() <= 2
