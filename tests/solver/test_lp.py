import numpy as np
import pytest

from infoacq_gym import families, load_game, solve
from infoacq_gym.model.deviations import build_operator
from infoacq_gym.solver.lp import batch


@pytest.mark.parametrize("deviations", ["ex_interim", "ex_ante", "all"])
def test_both_solvers_agree_while_the_data_drift(deviations, monkeypatch):
    game, rng = load_game("three-signals"), np.random.default_rng(0)
    operator = build_operator(game.classes, 3, deviations)
    own = batch.LPBatch(operator, (21, 3))
    monkeypatch.setattr(batch, "MAX_ROWS", 0)
    highs = batch.LPBatch(operator, (21, 3))
    values = rng.random((2, 21, 3)) / 21
    for step in range(150):
        values *= rng.uniform(0.9, 1.1, values.shape)
        for lp in (own, highs):
            lp.objective[0], lp.sender_values[0] = values
            lp.slack[:] = 0.001 * (step % 3)
            lp.solve()
        value = (own.mechanisms * values[0]).sum()
        assert value == pytest.approx((highs.mechanisms * values[0]).sum(), abs=1e-9)
        assert value == pytest.approx(highs.bounds[0], abs=1e-9)
    assert (own.fallbacks[0], highs.fallbacks[0]) == (0, 150)


def test_an_answer_without_a_certificate_is_never_silent(monkeypatch):
    monkeypatch.setattr(batch, "MAX_ROWS", 0)
    monkeypatch.setattr("infoacq_gym.solver.lp.highs.GAP_TOLERANCE", 1e-300)
    with pytest.warns(RuntimeWarning, match="certify"):
        found = solve(families.random_game(5, n_senders=9, n_signals=3, n_actions=4))
    assert found.upper_bound == pytest.approx(found.value)
