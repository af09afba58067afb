"""Each step on which a proof in docs/proofs.md rests. Every test fails without its step."""

from functools import partial

import numpy as np
import pytest

from infoacq_gym import families, load_game, solve
from infoacq_gym.agents import ladder, make_agent
from infoacq_gym.agents.kit.batched import Batch

TIGHT = ["tight-full", "tight-bandit", "tight-bandit-v2"]


def after(name, game, rounds, lanes=8, **options):
    settings = {"game": game, "horizon": 10**6, "feedback": name.split("-")[1]}
    batch = Batch(partial(make_agent, name, **options), range(lanes), **settings)
    batch.advance(rounds)
    batch.learner.next_plan = rounds
    return batch.learner


@pytest.mark.parametrize("name", TIGHT)
def test_no_slack_exceeds_the_radius(name, monkeypatch):
    learner, radius = after(name, "jury-3", 500), np.full(8, 1e-4)
    monkeypatch.setattr(ladder, "expected_excess", lambda gains, errors: 0 * gains)
    learner.plan()
    choice = learner.descend(radius)
    assert (learner.planner.gains(choice.mechanisms, learner.values[1]) <= 1e-4 + 1e-12).all()


@pytest.mark.parametrize("name", TIGHT)
def test_the_guard_keeps_the_value_of_the_widest_slack(name):
    """On this game a little slack is worth much, and errors of 0 tempt the learner to give none."""
    game, radius = families.impossibility("x", 1e-5), np.full(8, 2e-5)
    learner = after(name, game, 500)
    learner.plan()
    values = [game.joint.T @ utility for utility in (game.receiver_utility, game.sender_utility)]
    learner.values = np.repeat(np.array(values)[:, None], 8, axis=1)
    learner.errors = lambda moves: np.zeros(moves.shape[:2])
    worth = (learner.descend(radius).mechanisms * values[0]).sum(axis=(1, 2))
    assert (worth >= solve(game).value + 0.4).all()


@pytest.mark.parametrize("alpha", [0.5, 0.9])
def test_every_action_keeps_its_uniform_share(alpha):
    mechanisms = after("tight-bandit", "jury-aligned", 20_000, alpha=alpha).plan()
    assert mechanisms.min() == pytest.approx(0.005 * 20_000 ** (alpha - 1) / 2)


def test_exploration_keeps_the_chosen_slack(monkeypatch):
    learner, chosen = after("tight-bandit", "rte", 3000), []
    descend = learner.descend
    monkeypatch.setattr(learner, "descend", lambda r: chosen.append(descend(r)) or chosen[0])
    mechanisms = learner.plan()
    assert abs(mechanisms - chosen[0].mechanisms).max() > 0.05
    assert (learner.planner.gains(mechanisms, learner.values[1]) <= chosen[0].slack + 1e-11).all()


def radius_of(learner, monkeypatch):
    seen, descend = [], learner.descend
    monkeypatch.setattr(learner, "descend", lambda r: seen.append(r) or descend(r))
    learner.plan()
    return seen[0]


@pytest.mark.parametrize("name", TIGHT)
@pytest.mark.parametrize("preset", ["rte", "dog-correlated"])
def test_the_radius_bounds_the_error_of_every_mechanism(name, preset, monkeypatch):
    game, learner = load_game(preset), after(name, preset, 4000, lanes=32)
    radius = radius_of(learner, monkeypatch)
    for values, utility in zip(
        learner.values, (game.receiver_utility, game.sender_utility), strict=True
    ):
        assert (abs(values - game.joint.T @ utility).max(axis=2).sum(axis=1) <= radius).all()


def test_the_radius_covers_an_independence_that_was_wrongly_accepted(monkeypatch):
    monkeypatch.setattr("infoacq_gym.agents.tight_full.TEST_LEVEL", 1e9)
    game, learner = load_game("dog-correlated"), after("tight-full", "dog-correlated", 40_000)
    radius = radius_of(learner, monkeypatch)
    errors = abs(learner.joint - game.joint).sum(axis=(1, 2))
    assert (errors <= radius).all() and (errors > learner.sampling_radius(80)).all()


@pytest.mark.parametrize("name", TIGHT)
def test_plans_are_few_and_never_stale(name):
    learner, rounds = after(name, "jury-3", 1, lanes=1), [1]
    while rounds[-1] < 10**6:
        learner.totals._rounds, learner.replan = rounds[-1], lambda: None
        learner.plan()
        rounds.append(learner.next_plan)
    assert len(rounds) - 1 <= 0.05 * np.exp(learner.confidence)  # the union bound
    assert (np.array(rounds[1:]) - 1 <= 1.1 * np.array(rounds[:-1]) + 1e-6).all()
