import dataclasses
import pickle

import numpy as np
import pytest
from brute import Profiles, random_mechanism, small_game

from infoacq_gym import InputError, load_game, solve
from infoacq_gym.agents import Planner, Totals
from infoacq_gym.benchmarks.speed.reference import PlainLP
from infoacq_gym.envs import InfoAcqEnv

GAME = load_game("three-signals")
GOOD = GAME.joint.T @ GAME.sender_utility


def planner_of(game=GAME, deviations="ex_interim"):
    return Planner(InfoAcqEnv(game, deviations=deviations).problem)


def values_of(game):
    return game.joint.T @ game.receiver_utility, game.joint.T @ game.sender_utility


@pytest.mark.parametrize("deviations", ["ex_interim", "ex_ante", "all", [[0, 0, 0]]])
@pytest.mark.parametrize("seed", range(10))
def test_answers_and_gains_against_all_profiles(seed, deviations):
    game = small_game(seed, correlated=seed % 2)
    deviations = deviations if isinstance(deviations, str) else [[0] * game.n_signals]
    brute, planner, values = Profiles(game), planner_of(game, deviations), values_of(game)
    for slack in (0, 0.004, np.inf):
        mechanism = planner.solve(*values, slack=slack)
        assert brute.value(mechanism) == pytest.approx(brute.optimum(deviations, min(slack, 9)))
        assert brute.violation(mechanism, deviations) <= slack + 1e-11
    mechanism = random_mechanism(game, seed)
    expected = [brute.gain(mechanism, reports) for reports in planner.deviations]
    assert planner.gains(mechanism, values[1]) == pytest.approx(expected, abs=1e-13)
    assert (planner.moves(mechanism) * values[1]).sum((1, 2)) == pytest.approx(expected, abs=1e-13)


def test_lanes_and_slacks_by_deviation_against_linprog():
    planner, rng, plain = planner_of(), np.random.default_rng(0), PlainLP(GAME.classes, 3)
    for lanes in (4, 4, 6, 1):
        receiver, sender = rng.random((2, lanes, 21, 3)) / 21
        slack = rng.random((lanes, 6)) * 0.003
        mechanisms = planner.solve(receiver, sender, slack)
        assert planner.prices.shape == (lanes, 6) and planner.prices.any()
        assert (planner.gains(mechanisms, sender) <= slack + 1e-12).all()
        for lane in range(lanes):
            best = plain.solve(slack[lane], receiver[lane], sender[lane])
            assert (receiver[lane] * (mechanisms[lane] - best)).sum() == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize("deviations", ["ex_interim", "all"])
@pytest.mark.parametrize("receiver_unit", [1e-30, 1, 1e4, 1e40])
@pytest.mark.parametrize("sender_unit", [1e-30, 1, 1e4, 1e40])
def test_values_may_have_any_scale_and_sign(receiver_unit, sender_unit, deviations):
    (receiver, sender), planner = values_of(GAME), planner_of(deviations=deviations)
    scaled = receiver_unit * (receiver - 0.02), sender_unit * (sender - 3)
    worth = []
    for slack in (0.01, 0.010001, np.inf):
        worth.append((planner.solve(*scaled, sender_unit * slack) * receiver).sum())
        assert worth[-1] == pytest.approx(solve(GAME, deviations, min(slack, 9)).value, abs=1e-9)
    if deviations == "ex_interim":
        planner.solve(*scaled, sender_unit * 0.01)
        price = planner.prices.sum() * sender_unit / receiver_unit
        assert price == pytest.approx((worth[1] - worth[0]) / 1e-6, rel=1e-5)


def with_entry(value):
    table = GOOD.copy()
    table[4, 1] = value
    return table


@pytest.mark.parametrize("solved", [False, True])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((GOOD.T, GOOD), r"receiver_values has shape \(3, 21\).*\(21, 3\)"),
        ((GOOD, [GOOD, GOOD]), "sender_values has shape"),
        ((GOOD[0], GOOD[0]), "has shape"),
        ((GOOD[None, None],) * 2, "has shape"),
        ((GOOD[None][:0],) * 2, "has shape"),
        ((with_entry(np.nan), GOOD), r"receiver_values\[4, 1\] is nan"),
        ((GOOD, with_entry(-np.inf)), r"sender_values\[4, 1\] is -inf"),
        ((GOOD, with_entry(1e300)), "finite numbers, up to"),
        ((np.array([GOOD, with_entry(np.nan)]),) * 2, r"\[1, 4, 1\] is nan"),
        ((GOOD, None), "array of numbers"),
        ((GOOD * 1j, GOOD), "array of numbers"),
        (([[1], [1, 2]], GOOD), "array of numbers"),
        ((GOOD, GOOD, -1e-9), "slack holds -1e-09"),
        ((GOOD, GOOD, np.nan), "slack holds nan"),
        ((GOOD, GOOD, [0, 0, 0, 0, 0, -1]), "slack holds -1"),
        ((GOOD, GOOD, [0.1]), "each of the 6 deviations"),
        ((GOOD, GOOD, "0.1"), "array of numbers"),
        ((*(np.array([GOOD, GOOD]),) * 2, [0.1, 0.2]), r"one a lane, give \(2, 1\)"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(arguments, message, solved):
    planner = planner_of()
    if solved:
        planner.solve(*values_of(GAME))
    before = pickle.dumps(planner)
    with pytest.raises(InputError, match=message):
        planner.solve(*arguments)
    assert pickle.dumps(planner) == before


def test_other_misuse():
    problem = InfoAcqEnv(GAME).problem
    for call, message in [
        (lambda: planner_of().prices, "Call solve"),
        (lambda: planner_of().gains(GOOD, GOOD), "must be a distribution"),
        (lambda: planner_of().moves(with_entry(np.nan)), "is nan"),
        (lambda: planner_of(deviations="all").solve(GOOD, GOOD, np.arange(6)), "share one slack"),
        (lambda: Planner(GAME), "env.unwrapped.problem"),
        (lambda: Planner(dataclasses.replace(problem, n_classes=5)), "disagree"),
        (lambda: Planner(dataclasses.replace(problem, deviations=((0, 1, 7),))), "has 7"),
        (lambda: Totals(dataclasses.replace(problem, n_states=9)), "disagree"),
        (lambda: problem.class_probabilities([0.5, 0.5]), "rows of 3"),
    ]:
        with pytest.raises(InputError, match=message):
            call()


def test_inputs_stay_and_results_are_fresh():
    planner, (receiver, sender) = planner_of(), values_of(GAME)
    forms = np.asfortranarray(receiver * 1e6), (sender * 1e6).tolist()
    first = planner.solve(*forms)
    planner.solve(sender, receiver)
    assert np.array_equal(forms[0], receiver * 1e6)
    assert (first * receiver).sum() == pytest.approx(solve(GAME).value)


@pytest.mark.parametrize("feedback", ["full", "bandit"])
def test_totals_follow_their_definitions(feedback):
    envs = [InfoAcqEnv(GAME, feedback=feedback) for _ in range(2)]
    totals, rounds = Totals(envs[0].problem, 2), []
    assert not totals.add(*(env.reset(seed=seed)[0] for seed, env in enumerate(envs)))
    assert not totals.values.any()
    for t in range(300):
        rounds.append([env.step(random_mechanism(GAME, t))[0] for env in envs])
        totals.add(*rounds[-1])
        totals.counts[:] = totals.values[:] = -1
    sums, plays = np.zeros((2, 21, 3)), np.zeros((21, 3))
    for _, seen in rounds:
        c, a = seen["profile_class"], seen["chosen_action"]
        plays[c, a] += 1
        if feedback == "full":
            sums[:, c] += GAME.receiver_utility[seen["theta"]], GAME.sender_utility[seen["theta"]]
        else:
            sums[:, c, a] += seen["utilities"]
    if feedback == "bandit":
        assert np.array_equal(totals.counts[1], plays) and np.allclose(totals.sums[:, 1], sums)
        sums *= plays.sum(axis=1, keepdims=True) / np.maximum(plays, 1)
    else:
        with pytest.raises(InputError, match="Only bandit feedback"):
            _ = totals.means
    assert totals.rounds == 300 and np.allclose(totals.values[:, 1], sums / 300)
    with pytest.raises(InputError, match="one a lane"):
        totals.add(rounds[0][0])


@pytest.mark.parametrize("covariance", [np.eye(8), np.negative])
def test_what_is_no_covariance_is_refused(covariance):
    env = InfoAcqEnv("jury-3")
    values = (env.game.joint.T @ u for u in (env.game.receiver_utility, env.game.sender_utility))
    with pytest.raises(InputError, match="covariance"):
        Planner(env.problem).solve_safely(*values, covariance, 2)


def test_a_lane_that_is_left_out_keeps_its_answer():
    env = InfoAcqEnv("jury-3")
    planner, game = Planner(env.problem), env.game
    values = [[game.joint.T @ u] * 2 for u in (game.receiver_utility, game.sender_utility)]
    exact = planner.solve(*values)
    loose = planner.solve(*values, 1.0, lanes=[True, False])
    assert np.array_equal(loose[1], exact[1]) and not np.allclose(loose[0], exact[0])
    with pytest.raises(InputError, match="True or False for each lane"):
        planner.solve(*values, lanes=[0, 1])
