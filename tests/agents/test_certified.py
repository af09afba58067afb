"""The guarantee of certified-full, and each step of its proof."""

from functools import partial

import numpy as np
import pytest
from scipy.optimize import linprog

from infoacq_gym import InputError, audit, families, load_game
from infoacq_gym.agents import certified_full, make_agent
from infoacq_gym.agents.confidence_set import ConfidenceSet
from infoacq_gym.agents.kit.batched import Batch
from infoacq_gym.benchmarks import bench
from infoacq_gym.envs import InfoAcqEnv


def holds(laws, law):
    within = (laws.low <= law).all() and (law <= laws.high).all()
    return within and (laws.staked @ law <= laws.limit).all()


@pytest.mark.parametrize("delta", [0.1, 0.4])
def test_the_true_law_stays_in_the_set_as_often_as_promised(delta):
    """Small fair bets on two opposite events make Ville's inequality nearly tight."""
    rng, law, left = np.random.default_rng(0), np.array([0.5, 0.3, 0.19, 0.01]), 0
    bets = 0.15 * np.array([[1, -1, -1, -1], [-1, 1, 1, 1]])
    for _ in range(300):
        laws = ConfidenceSet(2, 4, delta)
        for new in rng.multinomial(8, law, size=60):
            laws.update(new, bets)
            if not holds(laws, law):
                left += 1
                break
    assert delta / 4 < left / 300 <= delta


def test_the_bound_covers_every_law_in_the_set():
    rng = np.random.default_rng(1)
    for _ in range(20):
        laws, gains = ConfidenceSet(1, 5, 0.05), rng.uniform(-1, 1, (1, 5))
        laws.update(rng.multinomial(300, rng.dirichlet(np.ones(5))), 0.2 * gains + 0.02)
        box = np.column_stack([laws.low, laws.high])
        worst = -linprog(-gains[0], laws.staked, laws.limit, bounds=box).fun
        bounds = [laws.bound(gains, np.array([w]))[0] for w in np.linspace(-0.01, 0.05, 601)]
        assert worst - 1e-9 <= min(bounds) <= worst + 0.01


@pytest.mark.parametrize("deviations", ["ex_interim", "ex_ante", [[1, 1]]])
@pytest.mark.parametrize("name", ["jury-3", "hawks-and-doves"])
def test_its_gains_are_those_of_an_audit(name, deviations):
    game = load_game(name)
    learner = make_agent("certified-full", InfoAcqEnv(game, deviations=deviations).problem)
    for mechanism in np.random.default_rng(2).dirichlet([1, 1], (10, game.n_classes)):
        gains = learner._gains(mechanism) @ game.joint.ravel()
        violation = audit(game, mechanism, deviations).violation
        assert max(*gains, 0) == pytest.approx(max(violation, 0))


def test_an_lp_that_answers_wrongly_is_not_played(monkeypatch):
    plurality = np.eye(2)[[0, 0, 1, 1]]
    monkeypatch.setattr(
        certified_full.CertifiedFull, "_propose", lambda *_: (plurality, np.ones(2))
    )
    batch = Batch(partial(make_agent, "certified-full"), [0], horizon=3000, feedback="full")
    batch.advance(3000)
    assert (batch.learner.mechanisms == 0.5).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("game", "settings"),
    [
        (families.group_game("correlated", 500), {"senders": "equilibrium"}),
        ("hawks-and-doves", {"senders": "best_response", "reveal_rate": 0.5}),
        ("jury-3", {"senders": "colluding", "deviations": "collusion"}),
        ("rte", {"senders": "best_response", "deviations": "all"}),
    ],
)
def test_it_learns_and_nobody_lies(game, settings):
    rows = bench(
        game, ["certified-full", "uniform"], horizon=20_000, seeds=2, workers=1, **settings
    )
    found = rows[rows["round"] == 20_000].groupby("agent").mean(numeric_only=True)
    assert found.cumulative_misreports["certified-full"] == 0
    assert found.loss["certified-full"] < 0.9 * found.loss["uniform"]


def test_a_game_that_is_too_large_is_refused_by_name():
    with pytest.raises(InputError, match="certified-full takes up to"):
        make_agent("certified-full", InfoAcqEnv("web", deviations="collusion").problem)


def test_each_bet_is_made_before_the_rounds_that_settle_it(monkeypatch):
    settled, update = [], ConfidenceSet.update
    monkeypatch.setattr(
        ConfidenceSet, "update", lambda *a: settled.append(a[2].copy()) or update(*a)
    )
    env = InfoAcqEnv("jury-3")
    learner, _ = make_agent("certified-full", env.problem), env.reset(seed=0)
    for _ in range(900):
        before, updates = learner.bets[0].copy(), len(settled)
        learner.observe(env.step(learner.act())[0])
        assert all(np.array_equal(bets, before) for bets in settled[updates:])
    assert np.any(settled)
