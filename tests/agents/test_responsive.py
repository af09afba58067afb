"""probing-full, and the adaptive learners."""

from functools import partial

import numpy as np
import pytest

from infoacq_gym import families
from infoacq_gym.agents import make_agent
from infoacq_gym.agents.kit.batched import Batch
from infoacq_gym.benchmarks import bench

MOVING = families.shifting([families.jury(prior_guilty=p) for p in (0.2, 0.8, 0.4)])


def finals(games, agents, horizon, seeds=4, **settings):
    rows = bench(games, agents, horizon=horizon, seeds=seeds, workers=1, **settings)
    return rows[rows["round"] == horizon].groupby("agent").mean(numeric_only=True)


def test_probing_beats_both_caution_and_boldness_in_equilibrium():
    agents = ["probing-full", "safe-full", "tight-full"]
    found = finals(["jury-3", "rte"], agents, 50_000, senders="equilibrium")
    regret = found.cumulative_strategic_regret
    assert regret["probing-full"] < min(0.8 * regret["safe-full"], 0.1 * regret["tight-full"])
    assert found.cumulative_misreports["probing-full"] > 0


def test_probing_finds_the_rule_on_a_knifes_edge():
    found = finals("impossibility-y", ["probing-full", "safe-full"], 20_000, senders="equilibrium")
    assert found.loss["probing-full"] < 0.1 * found.loss["safe-full"]


@pytest.mark.parametrize("reveal_rate", [1, 0.2])
def test_probing_does_not_learn_from_the_lies_that_it_provokes(reveal_rate):
    game = families.jury()
    settings = {"game": game, "horizon": 20_000, "senders": "equilibrium", "feedback": "full"}
    batch = Batch(
        partial(make_agent, "probing-full"), range(4), **settings, reveal_rate=reveal_rate
    )
    batch.advance(20_000)
    trusted = batch.learner.trusted.sum(axis=(0, 1))
    assert 40_000 < trusted.sum() < batch.learner.counted.sum() - batch.learner.on_trial.sum()
    assert trusted / trusted.sum() == pytest.approx(game.joint.sum(axis=0), abs=0.01)


def test_adaptive_bandit_recovers_from_a_shift():
    found = finals(MOVING, ["adaptive-bandit", "tight-bandit-v2"], 15_000).loss
    assert 2 * found["adaptive-bandit"] < found["tight-bandit-v2"]


@pytest.mark.parametrize("game", ["jury-3", "hawks-and-doves"])
def test_without_a_shift_adaptive_bandit_is_tight_bandit_v2(game):
    found = finals(game, ["adaptive-bandit", "tight-bandit-v2"], 3000, 2, reveal_rate=0.5).loss
    assert found["adaptive-bandit"] == pytest.approx(found["tight-bandit-v2"], rel=1e-6)


@pytest.mark.parametrize(
    ("name", "senders"),
    [
        ("adaptive-full", "truthful"),
        ("adaptive-bandit", "truthful"),
        ("probing-full", "equilibrium"),
        ("certified-full", "truthful"),
    ],
)
def test_a_lane_plays_the_same_whenever_the_others_plan(name, senders):
    settings = {"horizon": 4000, "seeds": 3, "senders": senders, "reveal_rate": 0.5, "workers": 1}
    together, alone = (bench(MOVING, name, batch_size=size, **settings) for size in (3, 1))
    assert np.array_equal(together.loss, alone.loss)


def test_a_fraction_of_a_kept_play_does_not_shrink_a_mean():
    game = families.jury().replace(receiver_utility=[[1, 0.7], [0.8, 0.9]])
    factory = partial(make_agent, "adaptive-bandit")
    batch = Batch(factory, [0], game=game, horizon=2000, feedback="bandit")
    batch.advance(2000)
    learner = batch.learner
    learner.data[:, 1:], learner.kept = 0, 1e-4 * learner.data[:, 1:]
    learner._estimate()
    assert learner.means[0].min() >= 0.7 - 1e-9
