"""The interior-point method, on games small enough for one plain LP."""

from itertools import permutations

import numpy as np
import pytest
from brute import Profiles

from infoacq_gym import Game, audit, families
from infoacq_gym.solver.lp import batch, highs, interior
from infoacq_gym.solver.offline import _pose, optimum
from infoacq_gym.solver.unseen import suggested_values


@pytest.fixture
def answers(monkeypatch):
    """Sends every LP that it can take to the method, and lists what it returned."""
    found = []
    monkeypatch.setattr(batch, "MAX_ACTIVE", 0)
    monkeypatch.setattr(highs, "COSTLY", 0)
    monkeypatch.setattr(highs, "EFFORT", 0)
    monkeypatch.setattr(
        highs, "solve_menu", lambda menu: found.append(interior.solve_menu(menu)) or found[-1]
    )
    return found


def drawn(seed, n_states=5, n_actions=6, n_signals=14, n_senders=1):
    sizes = {"n_states": n_states, "n_actions": n_actions, "n_signals": n_signals}
    return families.random_game(seed, n_senders=n_senders, alignment=0.4, **sizes)


def plain_optimum(game, epsilon):
    signals = range(game.n_signals)
    swaps = [[r if s == held else s for s in signals] for held, r in permutations(signals, 2)]
    return Profiles(game).optimum(swaps, epsilon)


def awkward(seed, n_signals=14):
    """A signal never comes, one is very rare, two are alike, and so are two actions."""
    game = drawn(seed, n_signals=n_signals)
    signaling, sender = game.signaling.copy(), game.sender_utility.copy()
    signaling[:, :3] = signaling[:, 3:4] * [0, 1e-12, 1]
    sender[:, 0] = sender[:, 1]
    signaling /= signaling.sum(axis=1, keepdims=True)
    tables = {"receiver_utility": game.receiver_utility, "sender_utility": sender}
    return Game(1, prior=game.prior, signaling=signaling, **tables)


@pytest.mark.parametrize("epsilon", [0, 1e-4])
@pytest.mark.parametrize(
    "game",
    [drawn(3), drawn(1, n_states=2), drawn(2, n_actions=3), drawn(3, 12, 9), *map(awkward, (5, 7))],
)
def test_a_lone_senders_optimum_is_that_of_the_definitions(game, epsilon, answers):
    best = optimum.__wrapped__(game, "ex_interim", epsilon)
    assert len(answers) == 1 and answers[0] is not None
    expected = plain_optimum(game, epsilon)
    assert (game.prior @ game.receiver_utility).max() + 1e-4 < expected
    assert expected < plain_optimum(game, 1) - 1e-5
    assert (best.value, best.upper_bound) == pytest.approx((expected,) * 2, abs=1e-8)
    assert audit(game, best.mechanism).violation <= epsilon + 1e-12


@pytest.mark.parametrize("seed", [5, 7])
def test_signals_that_are_alike_do_not_cost_the_certificate(seed, answers):
    game = awkward(seed, n_signals=80)
    best = optimum.__wrapped__(game, "ex_interim")
    assert answers[0] is not None and audit(game, best.mechanism).violation == 0


@pytest.mark.parametrize("seed", [13, 16, 18, 20])
def test_a_signal_that_never_comes_is_settled_as_by_the_first_solver(seed, request):
    game = awkward(seed)
    usual = optimum.__wrapped__(game, "ex_interim", settled=True)
    request.getfixturevalue("answers")
    best, suggested = optimum.__wrapped__(game, "ex_interim", settled=True), suggested_values(game)
    assert np.vdot(suggested, best.mechanism - usual.mechanism) == pytest.approx(0, abs=1e-3)
    assert best.value == pytest.approx(usual.value, abs=1e-9)


def test_a_coalitions_prices_prove_the_optimum_of_the_first_solver(request):
    game = drawn(11, n_signals=3, n_senders=3)
    usual = optimum.__wrapped__(game, "collusion")
    answers, lp = request.getfixturevalue("answers"), _pose(game, "collusion", 0.0)
    lp.solve()
    assert answers[0] is not None
    np.testing.assert_allclose(lp.mechanisms[0], usual.mechanism, atol=1e-6)
    scores, classes = lp.objective[0].copy(), lp.operator.cells[:, 0] // game.n_actions
    for (held, report), price in zip(classes[lp.operator.swaps[:, 1:]], lp.prices[0], strict=True):
        scores[[held, report]] += np.outer([price, -price], lp.sender_values[0, 0, held])
    assert scores.max(axis=1).sum() == pytest.approx(usual.value, abs=1e-9)


@pytest.mark.parametrize(
    ("n_senders", "deviations"), [(2, "ex_interim"), (1, "ex_ante"), (1, "all")]
)
def test_other_lps_stay_with_highs(n_senders, deviations, answers):
    best = optimum.__wrapped__(drawn(0, n_signals=5, n_senders=n_senders), deviations, 1e-4)
    assert not answers and best.upper_bound == pytest.approx(best.value, abs=1e-9)


def test_highs_goes_on_when_the_method_fails(answers, monkeypatch):
    monkeypatch.setattr(interior, "MOST_STEPS", 2)
    monkeypatch.setattr(highs, "FEW_ENTRIES", 0)
    best = optimum.__wrapped__(drawn(3), "ex_interim")
    assert answers == [None]
    assert best.value == pytest.approx(plain_optimum(drawn(3), 0), abs=1e-8)
