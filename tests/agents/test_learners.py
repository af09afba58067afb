import copy
import pickle
import tracemalloc
from functools import partial

import numpy as np
import pytest
from brute import small_game

from infoacq_gym import Game, InputError, audit, families, load_game, solve
from infoacq_gym._support.jit import eagerly
from infoacq_gym.agents import agent_names, check_agent, make_agent
from infoacq_gym.agents.kit.batched import Batch
from infoacq_gym.agents.registry import feedbacks_of
from infoacq_gym.benchmarks import bench
from infoacq_gym.benchmarks.speed.reference import PlainLearner
from infoacq_gym.envs import InfoAcqEnv
from infoacq_gym.model.classes import class_probabilities
from infoacq_gym.model.gains import class_values

PAIRS = [(name, feedback) for name in agent_names() for feedback in feedbacks_of(name)]


def start(name, feedback, game="three-signals", seed=0, settings=(), **options):
    env = InfoAcqEnv(game, feedback=feedback, strict=True, **dict(settings))
    env.reset(seed=seed)
    options |= {"game": game} if name == "oracle" else {}
    return env, make_agent(name, env.problem, seed=seed, **options)


def play(env, agent, rounds):
    for _ in range(rounds):
        observation, _, _, _, info = env.step(agent.act())
        agent.observe(observation)
    return info


def finals(games, agents, horizon, seeds=4, **settings):
    """Mean final figures by agent, summed over the games."""
    table = bench(games, agents, horizon=horizon, seeds=seeds, workers=1, **settings)
    table = table[table["round"] == horizon]
    table = table.assign(loss=table["cumulative_positive_regret"] + table["cumulative_cost"])
    return table.groupby("agent").sum(numeric_only=True) / seeds


@pytest.mark.parametrize("feedback", ["full", "bandit"])
@pytest.mark.parametrize("game", ["jury-5", "three-signals", "impossibility-y", "dog-correlated"])
@pytest.mark.parametrize("scale", [0, 0.001])
def test_each_round_solves_the_papers_lp(feedback, game, scale):
    """Ties leave the solution open, so both learners see the same rounds and compare values."""
    bandit = {"exploration_rounds": 15} if feedback == "bandit" else {}
    env, agent = start(f"paper-{feedback}", feedback, game, slack_scale=scale, **bandit)
    plain, bound = PlainLearner(env.problem, scale, 15), 0
    for _ in range(260):
        mechanism, expected = agent.act(), plain.act()
        if plain.exploring():
            assert np.array_equal(mechanism, expected)
        else:
            slack, objective, sender = plain.inputs()
            assert (mechanism * objective).sum() == pytest.approx(
                (expected * objective).sum(), abs=1e-7
            )
            assert (plain.lp.rows(sender) @ mechanism.ravel()).max() <= slack + 1e-11
            bound += (mechanism * objective).sum() < objective.max(axis=1).sum() - 1e-9
        observation = env.step(mechanism)[0]
        agent.observe(observation)
        drawn = None
        if bandit:
            draw = agent._plays[0] - plain.plays
            drawn = draw.argmax(axis=1)
            assert (draw.sum(axis=1) == 1).all() and (mechanism[draw > 0] > 0).all()
            assert drawn[observation["profile_class"]] == observation["chosen_action"]
        plain.observe(observation, drawn)
    assert bound > 5 or game == "impossibility-y"


@pytest.mark.parametrize("deviations", ["ex_ante", "all", [[1, 2, 0], [0, 0, 2]]])
def test_algorithm_1_under_other_deviations(deviations):
    game = load_game("three-signals")
    env, agent = start("paper-full", "full", settings={"deviations": deviations}, slack_scale=5e-4)
    counts = np.zeros(game.joint.shape)
    for t in range(1, 120):
        observation = env.step(agent.act())[0]
        agent.observe(observation)
        counts[observation["theta"], observation["profile_class"]] += 1
        estimate = game.replace(prior=None, signaling=None, joint=counts / t)
        slack = 5e-4 * 2 * 21 * np.sqrt(np.log(4 * 1000 * 63 / 0.05) / (2 * t))
        found = audit(estimate, agent.act(), deviations)
        assert found.violation <= slack + 1e-11
        assert found.value == pytest.approx(solve(estimate, deviations, slack).value, abs=1e-9)


def test_algorithm_2_draws_from_its_mechanism():
    env, agent = start(
        "paper-bandit", "bandit", "jury-3", settings={"horizon": 8000}, slack_scale=0
    )
    assert agent.exploration == 400
    total, variance = np.zeros((2, 4, 2))
    for _ in range(8000):
        total += agent.act()
        variance += agent.act() * (1 - agent.act())
        play(env, agent, 1)
    assert variance.max() > 300
    assert (abs(agent._plays[0] - total) <= 4 * np.sqrt(variance) + 1e-6).all()


def test_the_papers_slack_hides_the_incentives():
    found = finals("jury-3", ["paper-full", "greedy", "uniform", "oracle"], 5000)
    assert found.loc["paper-full", "cumulative_violation"] == pytest.approx(0.042 * 5000, rel=0.03)
    assert found.loc["paper-full", "loss"] == pytest.approx(found.loc["greedy", "loss"], rel=0.01)
    assert found.loc["paper-full", "cumulative_regret"] < 0
    assert found.loc["uniform", "loss"] == pytest.approx(5000 * (0.839333333 - 0.75))
    assert found.loc["oracle", "loss"] < 1e-10


@pytest.mark.parametrize(("name", "feedback"), PAIRS)
def test_a_copied_agent_continues_identically(name, feedback):
    env, agent = start(name, feedback)
    play(env, agent, 400)
    agent.act()
    twins = [pickle.loads(pickle.dumps((env, agent))), copy.deepcopy((env, agent))]
    expected = play(env, agent, 300)
    assert all(play(*twin, 300) == expected for twin in twins)
    assert agent.privileged == (name == "oracle")


@pytest.mark.parametrize("rounds", [2, 30])
def test_a_copy_of_algorithm_2_breaks_ties_as_the_original_does(rounds):
    env, agent = start("paper-bandit", "bandit", "dog", slack_scale=0, exploration_rounds=1)
    with eagerly():
        play(env, agent, rounds)
        twin = pickle.loads(pickle.dumps((env, agent)))
        assert play(*twin, 200) == play(env, agent, 200)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "feedback"), PAIRS)
def test_the_batched_path_equals_the_python_loop(name, feedback):
    table = bench("three-signals", name, feedback=feedback, horizon=700, seeds=3)
    for row in table[table["round"] == 700].to_dict("records"):
        info = play(*start(name, feedback, seed=row["seed"], settings={"horizon": 700}), 700)
        assert all(row[key] == value for key, value in info.items() if "cumulative" in key)


@pytest.mark.parametrize(("name", "feedback"), PAIRS)
def test_every_agent_plays_odd_games_and_every_deviation_set(name, feedback):
    games = [Game(1, [1], [[1]], [[0.5]], [[1]]), *(small_game(s, s % 3 == 1) for s in range(9))]
    rounds = 130 if name.startswith(("safe", "probing", "certified")) else 12
    for game in games:
        for deviations in ("ex_interim", "ex_ante", "all", "collusion", [[0] * game.n_signals]):
            settings = {"horizon": rounds, "deviations": deviations}
            info = play(*start(name, feedback, game, settings=settings), rounds)
            assert np.isfinite(list(info.values())).all()


@pytest.mark.parametrize(("name", "feedback"), PAIRS)
def test_an_agent_refuses_what_it_cannot_use(name, feedback):
    other = "bandit" if feedback == "full" else "full"
    env, agent = start(name, feedback)
    first = agent.act()
    agent.observe(env.reset(seed=0)[0])
    foreign = start("uniform", other)[0].step(first)[0]
    for bad in (foreign, env.step(first)[0] | {"profile_class": 21}, np.zeros(5), None):
        with pytest.raises(InputError, match=f"made for {feedback} feedback"):
            agent.observe(bad)
    assert np.array_equal(agent.act(), first) and agent.act() is not first
    if other not in feedbacks_of(name):
        with pytest.raises(InputError, match=f"needs {feedback} feedback"):
            start(name, other)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("paper_bandit", {}, "Did you mean 'paper-bandit'"),
        ("paper-bandit", {"slack": 1}, "Did you mean 'slack_scale'"),
        ("paper-bandit", {"delta": 1}, "strictly between 0 and 1"),
        ("paper-bandit", {"alpha": 0.5, "exploration_rounds": 3}, "only one"),
        ("oracle", {}, "true game"),
        ("oracle", {"game": "dog"}, "true game"),
    ],
)
def test_bad_options(name, options, message):
    with pytest.raises(InputError, match=message):
        make_agent(name, InfoAcqEnv(feedback="bandit").problem, **options)


@pytest.mark.parametrize("name", ["paper-full", "paper-bandit", "tight-full", "tight-bandit"])
def test_memory_does_not_grow_with_the_rounds(name):
    batch = Batch(partial(make_agent, name), [0], horizon=10**7, feedback=feedbacks_of(name)[0])
    with eagerly():
        batch.advance(60_000)
    tracemalloc.start()
    batch.advance(50_000)
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kept < 30_000


@pytest.mark.parametrize(("feedback", "ratio"), [("full", 10), ("bandit", 5)])
@pytest.mark.slow
def test_tight_learners_beat_the_paper_on_unseen_games(feedback, ratio):
    games = [families.random_game(seed, n_signals=2 + seed % 2) for seed in range(500, 510)]
    loss = finals(games, [f"paper-{feedback}", f"tight-{feedback}"], 100_000, seeds=2)["loss"]
    assert loss[f"paper-{feedback}"] > ratio * loss[f"tight-{feedback}"]


@pytest.mark.slow
@pytest.mark.parametrize("feedback", ["full", "bandit"])
def test_zero_slack_is_a_trap_that_the_tight_learners_avoid(feedback):
    agents = ["plug-in", f"tight-{feedback}"]
    loss = finals("impossibility-y", agents, 30_000, seeds=16, feedback=feedback)["loss"]
    assert loss["plug-in"] > 0.1 * 30_000 and loss[f"tight-{feedback}"] < 0.01 * 30_000


def test_tight_full_stays_sound_with_correlated_senders():
    game = families.jury(5)
    sure, blind = (class_probabilities(game.classes, s) for s in (np.eye(2), np.full((2, 2), 0.5)))
    correlated = game.replace(prior=None, signaling=None, joint=0.2 * sure + 0.3 * blind)
    np.testing.assert_allclose(correlated.signaling, game.signaling)
    mistaken = audit(correlated, solve(game).mechanism)
    loss = finals(correlated, "tight-full", 100_000).loc["tight-full", "loss"]
    assert loss < 0.1 * 100_000 * (max(mistaken.regret, 0) + mistaken.violation)


@pytest.mark.parametrize(
    ("name", "game"),
    [("tight-full", "dog"), ("tight-full", "dog-correlated"), ("tight-bandit", "rte")],
)
def test_standard_errors_match_the_spread_over_runs(name, game):
    lanes, game = 300, load_game(game)
    settings = {"game": game, "horizon": 9000, "feedback": feedbacks_of(name)[0]}
    batch = Batch(partial(make_agent, name), range(lanes), **settings)
    learner = batch.learner
    learner.next_plan = 8000  # it plays the uniform mechanism until then
    batch.advance(8001)
    moves = learner.planner.moves(np.tile(solve(game).mechanism, (lanes, 1, 1)))
    truth = (moves * class_values(game.joint, game.sender_utility)).sum(axis=(2, 3))
    scores = (learner.gains(moves) - truth) / learner.errors(moves)
    assert scores.std(axis=0) == pytest.approx(1, abs=0.2)


def test_alpha_trades_regret_for_violation():
    agents = ["tight-bandit,alpha=0.5", "tight-bandit,alpha=0.9"]
    low, high = finals(families.lower_bound("y", 0.02), agents, 50_000, seeds=16).to_dict("records")
    assert low["cumulative_positive_regret"] < high["cumulative_positive_regret"]
    assert low["cumulative_cost"] > high["cumulative_cost"]


@pytest.mark.parametrize("feedback", ["full", "bandit"])
def test_the_baselines_learn(feedback):
    agents = ["primal-dual", "greedy", "uniform"]
    found = finals("rte", agents, 100_000, feedback=feedback)
    assert found.loc["primal-dual", "loss"] < 0.7 * found.loc["greedy", "loss"]
    assert found.loc["greedy", "cumulative_regret"] < 0 < found.loc["uniform", "cumulative_regret"]


class Careless:
    def __init__(self, problem, seed, scale=1):
        self.rng, self.problem, self.scale = np.random.default_rng(), problem, scale

    def act(self):
        ones = np.ones(self.problem.n_actions)
        return self.scale * self.rng.dirichlet(ones, self.problem.n_classes)

    def observe(self, observation):
        pass


def test_check_agent():
    check_agent(partial(make_agent, "tight-bandit"), "bandit")
    for factory, message in [
        (Careless, "seed 0 part in round 1"),
        (partial(Careless, scale=2), "no mechanism in round 1"),
        (lambda problem, seed: object(), "no act"),
    ]:
        with pytest.raises(AssertionError, match=message):
            check_agent(factory)
