import warnings

import numpy as np
import pytest
from brute import Profiles
from conftest import CASES
from scipy.optimize import OptimizeResult, linprog

from infoacq_gym import audit, families, load_game, solve
from infoacq_gym._support import jit
from infoacq_gym.benchmarks import bench
from infoacq_gym.benchmarks.speed.reference import PlainLP
from infoacq_gym.model.deviations import build_operator
from infoacq_gym.solver.lp import batch, engine, highs
from infoacq_gym.solver.offline import optimum


@pytest.mark.parametrize("deviations", ["ex_interim", "ex_ante", "all"])
def test_both_solvers_agree_while_the_data_drift(deviations, monkeypatch):
    game, rng = load_game("three-signals"), np.random.default_rng(0)
    operator = build_operator(game, deviations)
    own = batch.LPBatch(operator, (21, 3))
    monkeypatch.setattr(batch, "MAX_ACTIVE", 0)
    second = batch.LPBatch(operator, (21, 3))
    values = rng.random((2, 21, 3)) / 21
    for step in range(150):
        values *= rng.uniform(0.9, 1.1, values.shape)
        for lp in (own, second):
            lp.objective[0], lp.sender_values[0] = values
            lp.slack[:] = 0.001 * (step % 3)
            lp.solve()
        value = (own.mechanisms * values[0]).sum()
        assert value == pytest.approx((second.mechanisms * values[0]).sum(), abs=1e-9)
        assert value == pytest.approx(second.bounds[0], abs=1e-9)
    assert own.fallbacks[0] == 0 and second.fallbacks[0] > 135  # in a few, no row binds


@pytest.mark.parametrize(
    ("n_senders", "n_signals", "n_actions"),
    [(6, 2, 9), (3, 4, 4), (2, 5, 3), (2, 7, 5), (2, 8, 2), (1, 9, 8)],
)
def test_a_kept_basis_leads_to_linprogs_optimum(n_senders, n_signals, n_actions):
    game = families.random_game(0, n_senders=n_senders, n_signals=n_signals, n_actions=n_actions)
    shape, rng = (len(game.classes), n_actions), np.random.default_rng(1)
    lp = batch.LPBatch(build_operator(game, "ex_interim"), shape)
    plain, values, binding = PlainLP(game.classes, n_actions), rng.random((2, *shape)) / shape[0], 0
    for step in range(40):
        values *= rng.uniform(0.8, 1.2, values.shape)
        lp.objective[0], lp.sender_values[0] = values
        lp.slack[:] = slack = 0.0005 * (step % 2)
        with jit.eagerly():
            lp.solve()
        found, rows = lp.mechanisms[0], plain.rows(values[1])
        best = (plain.solve(slack, *values) * values[0]).sum()
        scores = values[0] - (lp.prices[0] @ rows).reshape(shape)
        bound = scores.max(axis=1).sum() + slack * lp.prices.sum()
        assert [(found * values[0]).sum(), bound] == pytest.approx([best, best], abs=1e-8)
        assert (rows @ found.ravel()).max() <= slack + 1e-11 and found.min() >= 0
        assert found.sum(axis=1) == pytest.approx(1, abs=1e-14)
        binding += lp.prices.max() > 0
    assert binding > 30 and lp.fallbacks[0] == 0


def test_an_answer_without_a_certificate_is_never_silent(monkeypatch):
    monkeypatch.setattr(batch, "MAX_ACTIVE", 0)
    for name in ("highs.GAP_TOLERANCE", "certificate.GAP_TOLERANCE", "certificate.BOUND_ROUNDING"):
        monkeypatch.setattr(f"infoacq_gym.solver.lp.{name}", 1e-300)
    with pytest.warns(RuntimeWarning, match="certify"):
        found = solve(families.random_game(5, n_senders=9, n_signals=3, n_actions=4))
    assert found.upper_bound == pytest.approx(found.value)


@pytest.mark.parametrize("deviations", ["ex_interim", "ex_ante", "all"])
@pytest.mark.parametrize("seed", range(4))
def test_generated_rows_and_actions_give_the_whole_lps_optimum(seed, deviations, monkeypatch):
    game = families.random_game(seed, n_senders=2, n_states=6, n_signals=6, n_actions=6)
    expected = Profiles(game).optimum(deviations, 0) if deviations != "all" else None
    own = optimum.__wrapped__(game, deviations, 0.001 * (deviations == "all"))
    monkeypatch.setattr(batch, "MAX_ACTIVE", 0)
    monkeypatch.setattr("infoacq_gym.solver.lp.highs.FEW_ENTRIES", 0)
    grown = optimum.__wrapped__(game, deviations, 0.001 * (deviations == "all"))
    assert (grown.value, grown.upper_bound) == pytest.approx((own.value,) * 2, abs=1e-9)
    assert expected is None or own.value == pytest.approx(expected, abs=1e-8)


def test_central_prices_certify_the_optimum_of_corner_prices(monkeypatch):
    game = families.random_game(2, n_senders=1, n_states=4, n_signals=60, n_actions=20)
    monkeypatch.setattr(batch, "MAX_ACTIVE", 0)
    monkeypatch.setattr(highs, "FEW_ENTRIES", 0)
    monkeypatch.setattr(highs, "EFFORT", np.inf)
    corner = optimum.__wrapped__(game, "ex_interim")
    found, find = [], highs._central_prices
    monkeypatch.setattr(highs, "COSTLY", 0)
    monkeypatch.setattr(highs, "_central_prices", lambda p: found.append(find(p)) or found[-1])
    central = optimum.__wrapped__(game, "ex_interim")
    assert any(prices is not None for prices in found)
    assert (central.value, central.upper_bound) == pytest.approx((corner.value,) * 2, abs=1e-9)
    assert audit(game, central.mechanism).violation == 0


def test_thirty_labels_are_certified():
    game = families.random_game(0, n_senders=2, n_states=30, n_signals=30, n_actions=30)
    best = solve(game)
    assert best.upper_bound - best.value <= 1e-9 and audit(game, best.mechanism).violation == 0


def test_nearly_parallel_rows_are_certified():
    with warnings.catch_warnings(action="error"):
        table = bench(CASES / "uncertified.json", "plug-in", horizon=100_000, seeds=4, workers=1)
    assert len(table.query("round == 100_000")) == 4


def test_the_first_solver_gives_up_when_its_effort_is_spent(monkeypatch):
    game = families.random_game(0, n_senders=2, n_states=4, n_signals=4, n_actions=4)
    values, fallbacks = [], []
    for effort in (engine.MOST_EFFORT, 0):
        monkeypatch.setattr(engine, "MOST_EFFORT", effort)
        monkeypatch.setattr(engine, "FEW_STEPS", 2)
        lp = batch.LPBatch(build_operator(game, "ex_interim"), (10, 4))
        lp.objective[0] = game.joint.T @ game.receiver_utility
        lp.sender_values[0] = game.joint.T @ game.sender_utility
        lp.solve()
        values.append((lp.objective * lp.mechanisms).sum())
        fallbacks.append(lp.fallbacks[0])
    assert fallbacks == [0, 1] and values[0] == pytest.approx(values[1], abs=1e-9)


def test_a_part_that_presolve_calls_infeasible_is_still_solved(monkeypatch):
    def wary(*problem, method, options):
        if options["presolve"]:
            return OptimizeResult(x=None, status=2, message="infeasible")
        return linprog(*problem, method=method, options=options)

    monkeypatch.setattr(batch, "MAX_ACTIVE", 0)
    monkeypatch.setattr("infoacq_gym.solver.lp.highs.linprog", wary)
    assert optimum.__wrapped__(load_game("jury-3"), "ex_interim").value == pytest.approx(
        0.839333333
    )
