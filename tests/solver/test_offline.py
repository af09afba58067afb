import tracemalloc

import numpy as np
import pytest
from brute import Profiles, maps_of, random_mechanism, small_game

from infoacq_gym import Game, InputError, audit, families, solve
from infoacq_gym.benchmarks.speed.reference import PlainLP
from infoacq_gym.model.gains import class_values

# The optimum ex interim, ex ante and without IC, and the violation of the last.
KNOWN = {
    "jury-3": (0.839333333, 0.839333333, 0.892000000, 0.042000),
    "jury-5": (0.884357647, 0.884357647, 0.918460000, 0.026460),
    "jury-12": (0.956799894, 0.956799894, 0.960887605, 0.003019),
    "jury-aligned": (0.918460000, 0.918460000, 0.918460000, 0.0),
    "impossibility-x": (0.5, 0.5, 0.9, 0.05),
    "impossibility-y": (0.95, 0.95, 0.95, 0.0),
    "lower-bound-x": (1.0, 1.0, 1.0, 0.0),
    "lower-bound-y": (0.666666667, 0.666666667, 1.0, 0.025),
    "delegation": (0.984, 1.0, 1.0, 0.005556),
    "three-signals": (0.649947283, 0.660492890, 0.724671850, 0.029130),
    "rte": (0.848877397, 0.848877397, 0.859125387, 0.040251),
    "bluebirds": (0.745651560, 0.745651560, 0.752939351, 0.026301),
    "dog": (0.770396974, 0.790953791, 0.790953791, 0.009590),
    "web": (0.673900703, 0.677049091, 0.677049091, 0.003068),
}


def deviation_sets(game, seed):
    maps = np.random.default_rng(seed).integers(game.n_signals, size=(2, game.n_signals))
    return ["ex_interim", "ex_ante", "all", maps.tolist()]


@pytest.mark.parametrize("name", KNOWN)
def test_known_values(name):
    interim, ante, free, violation = KNOWN[name]
    for found, expected in [(solve(name), interim), (solve(name, "ex_ante"), ante)]:
        assert found.value == pytest.approx(expected, abs=6e-10)
        assert 0 <= found.upper_bound - found.value <= 1e-9
    favourite = solve(name, epsilon=1)
    assert favourite.value == pytest.approx(free, abs=6e-10)
    if name != "jury-12":  # where a tied jury leaves the favourite open
        assert audit(name, favourite.mechanism).violation == pytest.approx(violation, abs=6e-7)


def test_the_best_rule_for_three_jurors_is_no_threshold():
    np.testing.assert_allclose(solve("jury-3").mechanism[:, 1], [2 / 3, 0, 1, 1], atol=1e-12)


@pytest.mark.parametrize("correlated", [False, True])
@pytest.mark.parametrize("seed", range(24))
def test_the_symmetric_optimum_is_the_optimum_of_all_mechanisms(seed, correlated):
    game = small_game(seed, correlated)
    brute = Profiles(game)
    for deviations in deviation_sets(game, seed):
        for epsilon in (0, 0.004):
            found = solve(game, deviations, epsilon)
            assert found.value == pytest.approx(brute.optimum(deviations, epsilon), abs=1e-8)
            assert found.value == pytest.approx(brute.value(found.mechanism), abs=1e-12)
            assert brute.violation(found.mechanism, deviations) <= epsilon + 1e-11
            assert 0 <= found.upper_bound - found.value <= 1e-9


@pytest.mark.parametrize("correlated", [False, True])
@pytest.mark.parametrize("seed", range(24))
def test_audit_against_all_profiles(seed, correlated):
    game = small_game(seed, correlated)
    brute, mechanism = Profiles(game), random_mechanism(game, seed)
    for deviations in deviation_sets(game, seed):
        found = audit(game, mechanism, deviations)
        assert found.value == pytest.approx(brute.value(mechanism), abs=1e-13)
        assert found.regret == pytest.approx(brute.optimum(deviations) - found.value, abs=1e-8)
        assert found.violation == pytest.approx(brute.violation(mechanism, deviations), abs=1e-13)
        assert brute.gain(mechanism, found.deviation) == pytest.approx(found.violation, abs=1e-11)
        assert list(found.deviation) in np.array(maps_of(deviations, game.n_signals)).tolist()
    swap, every = (audit(game, mechanism, d).violation for d in ("ex_interim", "all"))
    assert swap <= every <= game.n_signals * swap + 1e-15  # Proposition 2.1


@pytest.mark.parametrize("epsilon", [10.0**-k for k in range(2, 12)])
@pytest.mark.parametrize("deviations", ["ex_interim", "ex_ante", "all"])
def test_knife_edges(epsilon, deviations):
    for game, value in [
        (families.impossibility("x", epsilon), 0.5),
        (families.impossibility("y", epsilon), 1 - epsilon),
        (families.lower_bound("x", epsilon), 1),
        (families.lower_bound("y", epsilon), 2 / 3),
    ]:
        found = solve(game, deviations)
        assert (found.value, found.upper_bound) == pytest.approx((value, value), abs=1e-12)


def test_aligned_jurors_are_truthful_only_at_the_best_threshold():
    """Austen-Smith and Banks."""
    game = families.jury(12, sender_threshold=0.5)
    assert [k for k in range(1, 13) if audit(game, f"{k}-of-12").violation < 1e-15] == [6, 7]
    assert audit(game, "unanimity").violation == pytest.approx(0.001483, abs=5e-7)


@pytest.mark.parametrize(("states", "cost"), [(20, 0.005625), (40, 0.006891)])
def test_the_cost_of_delegation(states, cost):
    assert 1 - solve(families.delegation(states, bias=0.1)).value == pytest.approx(cost, abs=5e-7)


@pytest.mark.parametrize("accuracy", [0.7, 0.505])
def test_a_jury_of_ten_thousand(accuracy):
    game = families.jury(10_000, accuracy=accuracy)
    found = solve(game)
    assert found.upper_bound - found.value <= 1e-9
    assert audit(game, found.mechanism).violation <= 1e-12
    assert 0.75 < found.value <= audit(game, "plurality").value + 1e-12
    assert found.mechanism[[0, -1]].tolist() == [[1, 0], [0, 1]] or accuracy < 0.7


def test_a_game_of_45_000_classes_needs_no_square_array():
    game = families.random_game(2, n_senders=299, n_states=6, n_signals=3, n_actions=5)
    solve("jury-3")
    tracemalloc.start()
    found = solve(game)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert game.n_classes == 45_150 and peak < 200e6
    assert found.upper_bound - found.value <= 1e-9
    rows = PlainLP(game.classes, 5).rows(class_values(game.joint, game.sender_utility))
    assert (rows @ found.mechanism.ravel()).max() <= 1e-11


def test_degenerate_games():
    assert solve(Game(1, [1], [[1]], [[0.3]], [[0.9]]), "all", 0.1).value == pytest.approx(0.3)
    game = Game(2, [0.5, 0.5, 0], [[1, 0, 0], [0, 1, 0], [0, 0, 1]], np.eye(3), np.eye(3))
    assert solve(game).value == 1


def test_the_lie_is_named():
    found = audit("jury-3", "plurality")
    assert (found.deviation, found.lie) == ((0, 0), 'report "innocent" on seeing "guilty"')
    assert audit("jury-3", solve("jury-3").mechanism).lie == "tell the truth"
    for same in ([{"guilty": "innocent"}], [["innocent", "innocent"]]):
        assert audit("jury-3", "plurality", same).violation == found.violation


def test_a_solution_is_the_callers_own():
    solve("jury-3").mechanism[:] = 0
    assert solve("jury-3").mechanism.sum() == pytest.approx(4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: solve("jury-3", "ex-interim"), "Did you mean 'ex_interim'"),
        (lambda: solve("jury-3", [[0, 2]]), "deviations row 0 has 2"),
        (lambda: solve("jury-3", [[0]]), "one report a signal"),
        (lambda: solve("jury-3", []), "must be a list"),
        (lambda: solve("jury-3", epsilon=-1), "epsilon must be"),
        (lambda: audit("jury-3", np.ones((4, 2))), "mechanism row 0 sums to 2"),
        (lambda: audit("jury-3", np.ones((3, 2)) / 2), "one row a class"),
        (lambda: audit("jury-3", np.ones((4, 1))), "one probability an action"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call()
