import pickle
from functools import partial

import numpy as np
import pytest

from infoacq_gym import InputError, families, load_game
from infoacq_gym._support.jit import kernel
from infoacq_gym.agents import make_agent
from infoacq_gym.agents.kit.batched import Batch
from infoacq_gym.agents.kit.kernel_learner import KernelLearner
from infoacq_gym.agents.paper_full import PaperFull
from infoacq_gym.benchmarks import bench
from infoacq_gym.envs import InfoAcqEnv
from infoacq_gym.solver.lp import batch as lp_batch


def assert_loop_equals_stepping(factory, n_lanes, **settings):
    compiled, stepped = batches = [Batch(factory, range(n_lanes), **settings) for _ in range(2)]
    assert compiled._loop is not None
    stepped._loop = None
    for n_rounds in (7, settings["horizon"] - 8, 1):
        for batch in batches:
            batch.advance(n_rounds)
        np.testing.assert_equal(*(batch.simulator.state()["arrays"] for batch in batches))
        np.testing.assert_equal(*(batch.learner.last_round for batch in batches))
        np.testing.assert_equal(*(batch.learner.totals.values for batch in batches))
        np.testing.assert_equal(*(batch.fallbacks() for batch in batches))
    return batches


@pytest.mark.slow
@pytest.mark.parametrize(
    ("feedback", "options"),
    [
        ("full", {"slack_scale": 1e-4}),
        ("full", {"slack_scale": 0.01}),  # the favourite rule is within the slack at first
        ("bandit", {"slack_scale": 1e-4}),
        ("bandit", {"slack_scale": 0.01, "exploration_rounds": 10}),
        ("bandit", {"slack_scale": 0, "exploration_rounds": 1}),  # with ties and restarts
    ],
    ids=str,
)
@pytest.mark.parametrize(
    ("game", "deviations", "active"),
    [
        ("dog", "ex_interim", 132),
        ("three-signals", "all", 132),
        ("jury-5", "collusion", 132),
        ("impossibility-y", "ex_interim", 132),
        ("web", "ex_ante", 132),
        ("dog", "ex_interim", 1),
        ("rte", "ex_ante", 0),
    ],
)
def test_the_compiled_loop_equals_stepping(
    feedback, options, game, deviations, active, monkeypatch
):
    monkeypatch.setattr(lp_batch, "MAX_ACTIVE", active)  # with none, each binding LP goes to HiGHS
    horizon = 100 if active <= 1 else 3000 if options["slack_scale"] else 400
    factory = partial(make_agent, f"paper-{feedback}", **options)
    settings = {"game": game, "feedback": feedback, "deviations": deviations, "horizon": horizon}
    batches = assert_loop_equals_stepping(factory, 3, **settings)
    np.testing.assert_equal(*(batch.learner.planner.prices for batch in batches))
    if options["slack_scale"] < 0.01:
        few = 3 if game == "web" else 0  # among its ties, an LP may need HiGHS
        assert (batches[0].fallbacks().sum() > few) == (active <= 1)


@pytest.mark.slow
@pytest.mark.parametrize("senders", ["best_response", "learning"])
@pytest.mark.parametrize("name", ["paper-full", "paper-bandit", "greedy", "primal-dual"])
def test_the_compiled_loop_equals_stepping_under_lies(name, senders):
    feedback = "full" if name == "paper-full" else "bandit"
    settings = {"game": "three-signals", "feedback": feedback, "senders": senders, "horizon": 1000}
    compiled, _ = assert_loop_equals_stepping(partial(make_agent, name), 2, **settings)
    assert compiled.simulator.lanes["cumulative_misreports"].all()


@pytest.mark.slow
def test_the_papers_own_slack_needs_no_simplex_method():
    batch = Batch(PaperFull, range(2), game="dog", horizon=20_000)
    batch.advance(20_000)
    assert not batch._loop._pivots


class Timid(PaperFull):
    """A subclass that does more than the kernels, and uses the planner for an LP of its own."""

    def plan(self):
        mechanisms = super().plan()
        return (mechanisms + self.planner.solve(*self.totals.values[::-1])) / 2


class TimidOnTheKit(Timid):
    def plan(self):
        values, slack = self.totals.values, self.first_slack / max(self.rounds, 1e-300) ** 0.5
        return (self.planner.solve(*values, slack) + self.planner.solve(*values[::-1])) / 2


def test_a_subclass_that_overrides_plan_is_played_through_it():
    agents = {"kernel": Timid, "kit": TimidOnTheKit, "plain": "paper-full"}
    table = bench("jury-5", agents, horizon=60, seeds=2, workers=1).query("round == 60")
    regrets = table.groupby("agent").cumulative_regret.sum()
    assert regrets["kernel"] == pytest.approx(regrets["kit"]) != regrets["plain"]


def test_rounds_that_were_added_to_the_totals_directly_count():
    env = InfoAcqEnv("jury-5")
    env.reset(seed=0)
    played, fed = PaperFull(env.problem), PaperFull(env.problem)
    fed.plan()
    for _ in range(50):
        observation = env.step(played.act())[0]
        played.observe(observation)
        fed.totals.add(observation)
    assert np.array_equal(fed.plan()[0], played.act()) and played.act()[:, 1].any()


@kernel
def spoil(own, feed, lane, rounds):
    feed.mechanisms[lane, 1, 0] = np.nan if (lane, rounds) == (1, 3) else 0.5


class Spoiled(KernelLearner):
    learn_lane = staticmethod(spoil)

    def kernel_state(self):
        self._mechanisms[...] = 0.5


def test_the_compiled_loop_refuses_a_mechanism_that_is_not_finite():
    with pytest.raises(InputError, match=r"Row 1 of the action in lane 1, \[nan"):
        Batch(Spoiled, range(3), horizon=10).advance(10)


@pytest.mark.parametrize("name", ["paper-full", "paper-bandit"])
def test_a_learner_that_was_pickled_after_the_loop_goes_on_as_it_does(name):
    settings = {"game": load_game("dog"), "feedback": name[6:], "horizon": 300}
    batch = Batch(partial(make_agent, name), [0], **settings)
    batch.advance(250)
    assert np.array_equal(pickle.loads(pickle.dumps(batch.learner)).act(), batch.learner.act())


@pytest.mark.slow
def test_thirteen_labels_stay_with_the_first_solver():
    game = families.random_game(0, n_senders=2, n_states=13, n_signals=13, n_actions=13)
    batch = Batch(partial(make_agent, "paper-full", slack_scale=0), [0], game=game, horizon=300)
    batch.advance(300)
    assert batch.fallbacks()[0] < 10
