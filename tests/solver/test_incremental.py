import numpy as np
import pytest

from infoacq_gym import families
from infoacq_gym.benchmarks.speed.reference import PlainLP
from infoacq_gym.model.deviations import build_operator
from infoacq_gym.solver.lp import incremental
from infoacq_gym.solver.lp.batch import LPBatch
from infoacq_gym.solver.lp.incremental import UNCHANGED, UNSOLVED, incremental_lp, solve


@pytest.mark.parametrize("seed", range(6))
def test_the_favourite_rule_is_answered_exactly_when_it_is_within_the_slack(seed, monkeypatch):
    """The values drift, and the slack crosses the favourite rule's violation again and again."""
    n_actions, rng = 2 + seed % 3, np.random.default_rng(seed)
    game = families.random_game(seed, n_senders=3, n_signals=2 + seed % 2, n_actions=n_actions)
    shape, plain = (game.n_classes, n_actions), PlainLP(game.classes, n_actions)
    mechanisms, values = np.zeros((1, *shape)), rng.random((2, *shape))
    batch = LPBatch(build_operator(game, "ex_interim"), shape)
    lp, checks, centre = incremental_lp(batch, mechanisms), [], incremental.centre
    monkeypatch.setattr(incremental, "centre", lambda *given: checks.append(1) or centre(*given))
    changed, outcomes = list(np.ndindex(shape)), []
    for step in range(400):
        for c, a in changed:
            incremental.set_values(lp, 0, 0, c, a, *values[:, c, a])
        favourite = np.eye(n_actions)[values[0].argmax(axis=1)]
        violation = max((plain.rows(values[1]) @ favourite.ravel()).max(), 0) / 7
        slack, before = max(violation + rng.uniform(-0.01, 0.1), 0), mechanisms.copy()
        outcomes.append(solve(lp, 0, slack, 1 / 7, step > 0))
        assert (outcomes[-1] == UNSOLVED) == (violation > slack + 1e-15)
        assert outcomes[-1] == UNSOLVED or np.array_equal(mechanisms[0], favourite)
        assert outcomes[-1] != UNCHANGED or np.array_equal(mechanisms, before)
        changed = [tuple(rng.integers(shape))]
        values[:, *changed[0]] += rng.normal(0, [0.2, 0.05])
    assert len(set(outcomes)) == 3 and len(checks) < 250
