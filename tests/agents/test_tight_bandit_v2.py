from functools import partial

import numpy as np
import pytest

from infoacq_gym import InputError, families, load_game
from infoacq_gym.agents import Learner, Totals, make_agent, tight_bandit_v2
from infoacq_gym.agents.kit.batched import Batch
from infoacq_gym.benchmarks import bench
from infoacq_gym.envs import InfoAcqEnv

GAME = families.group_game("conflicted-medium", 200)


def after(name, game, rounds, lanes=8):
    settings = {"game": game, "horizon": 10**5, "feedback": "bandit"}
    batch = Batch(partial(make_agent, name), range(lanes), **settings)
    batch.advance(rounds)
    batch.learner._estimate()
    return batch


def errors(learner, game):
    posterior = game.joint / game.joint.sum(axis=0)
    truth = [posterior.T @ utility for utility in (game.receiver_utility, game.sender_utility)]
    return learner.means - np.array(truth)[:, None]


def test_outcomes_are_counted_as_they_were_observed():
    env = InfoAcqEnv("dog", feedback="bandit")
    totals, seen = Totals(env.problem, outcomes=True), []
    env.reset(seed=0)
    for _ in range(400):
        observation = env.step(np.zeros((20, 4)))[0]
        totals.add(observation)
        seen += [
            (observation["profile_class"], observation["chosen_action"], *observation["utilities"])
        ]
    outcomes = totals.outcomes
    for (_, c, a, k), count in np.ndenumerate(totals.outcome_counts):
        assert count == seen.count((c, a, *outcomes[:, 0, a, k]))
    assert totals.outcome_counts.sum() == 400 and np.isnan(outcomes).any()
    with pytest.raises(InputError, match="keeps_outcomes = True"):
        _ = Totals(env.problem).outcomes


def test_a_stretch_has_its_own_outcome_counts():
    class Holder(Learner):
        keeps_outcomes, stretches = True, 0

        def plan(self):
            self.hold(300)
            return np.full(self.shape, 1 / 3)

        def learn(self):
            stretch, self.stretches = self.stretch, self.stretches + 1
            sums = np.einsum("lcak,plak->plca", stretch.outcome_counts, stretch.outcomes)
            assert np.allclose(sums, stretch.sums) and stretch.outcome_counts.sum() == 600

    batch = Batch(Holder, [0, 1], game=GAME, horizon=900, feedback="bandit")
    batch.advance(900)
    assert batch.learner.stretches == 3


def test_it_knows_actions_that_it_hardly_plays():
    learner = after("tight-bandit-v2", GAME, 20_000, lanes=16).learner
    rare = (learner.totals.counts < 10) & (learner.chance > 0.05)
    missed = errors(learner, GAME)[:, rare]
    assert rare.sum() > 50 and abs(missed).max() < 0.05
    assert (missed / learner.variances[:, rare] ** 0.5).std() == pytest.approx(1, abs=0.25)


def test_a_wrong_order_cannot_lead_beyond_the_reach(monkeypatch):
    match = tight_bandit_v2._match
    monkeypatch.setattr(
        tight_bandit_v2, "_match", lambda counts, outcomes, b: match(counts, 1 - outcomes, b)
    )
    learner = after("tight-bandit-v2", GAME, 100_000).learner
    missed, reach = abs(errors(learner, GAME)), learner._reach()
    assert (missed <= reach).all() and (missed > reach / 2).any()


def test_without_an_injective_action_it_is_the_first_version():
    game = load_game("dog")
    old, new = (after(name, game, 3000, 2) for name in ("tight-bandit", "tight-bandit-v2"))
    assert np.allclose(old.simulator.figures, new.simulator.figures)


def test_noisy_utilities_are_not_taken_for_states():
    env, rng = InfoAcqEnv(GAME, feedback="bandit"), np.random.default_rng(0)
    agent = make_agent("tight-bandit-v2", env.problem, seed=0)
    env.reset(seed=0)
    for _ in range(300):
        observation = env.step(agent.act())[0]
        agent.observe(observation | {"utilities": observation["utilities"] * rng.uniform(0.9, 1)})
    agent._estimate()
    assert not agent._borrowed().any()


@pytest.mark.slow
def test_it_loses_far_less_on_unseen_conflicted_games():
    games = [families.group_game("conflicted-medium", seed) for seed in range(300, 305)]
    table = bench(games, ["tight-bandit", "tight-bandit-v2"], horizon=10**5, seeds=4, workers=1)
    sums = table[table["round"] == 10**5].groupby("agent").sum(numeric_only=True)
    loss = sums["cumulative_positive_regret"] + sums["cumulative_cost"]
    assert loss["tight-bandit-v2"] < 0.5 * loss["tight-bandit"]
