import math
import pickle
from functools import partial

import numpy as np
import pytest

from infoacq_gym import InputError, families
from infoacq_gym.agents import Learner, Planner, make_agent
from infoacq_gym.agents.kit import batched, fused
from infoacq_gym.agents.kit.batched import Batch
from infoacq_gym.benchmarks import bench
from infoacq_gym.envs import InfoAcqEnv
from infoacq_gym.envs.accounts import PLAIN_ROUNDS
from infoacq_gym.envs.lanes import REGRET, SUM_REGRET, SUM_VIOLATION, VIOLATION
from infoacq_gym.envs.simulator import SENDERS
from infoacq_gym.solver.lp import batch as lp_batch


class Forgetful(Learner):
    """Plans on its last stretch alone, and holds for longer each time."""

    def __init__(self, problem, seed=None):
        super().__init__(problem, seed)
        self.planner, self.values, self.stretches = Planner(problem), self.totals.values, []

    def plan(self):
        self.hold(1 + self.rounds // 2)
        return 0.9 * self.planner.solve(*self.values, 0.01) + 0.1 / self.problem.n_actions

    def learn(self):
        self.values = self.stretch.values
        assert (self.stretch.counts.sum(axis=(1, 2)) == self.stretch.rounds).all()
        self.stretches.append(self.stretch.rounds)


@pytest.mark.parametrize("feedback", ["full", "bandit"])
@pytest.mark.parametrize("senders", SENDERS)
def test_held_rows_are_those_of_stepping(feedback, senders):
    settings = {"horizon": 900, "feedback": feedback, "senders": senders}
    table = bench("three-signals", Forgetful, seeds=2, **settings).query("seed == 0")
    env = InfoAcqEnv("three-signals", **settings)
    agent, infos = Forgetful(env.problem, seed=0), []
    env.reset(seed=0)
    for t in range(900):
        observation, _, _, _, info = env.step(agent.act())
        agent.observe(observation)
        infos.append(info)
        agent = pickle.loads(pickle.dumps(agent)) if t == 500 else agent
    for row in table.to_dict("records"):
        assert all(row[k] == v for k, v in infos[row["round"] - 1].items() if "cumulative" in k)
    assert agent.stretches[:6] == [1, 1, 2, 3, 4, 6]


def test_a_held_stretch_stays_out_of_python(monkeypatch):
    batch, calls = Batch(Forgetful, [0], horizon=10**6), []
    play = batch.simulator.play
    monkeypatch.setattr(batch.simulator, "play", lambda: calls.append(1) or play())
    batch.advance(10**6)
    assert len(calls) == len(batch.learner.stretches) + 1 < 40
    with pytest.raises(InputError, match="rounds to hold"):
        batch.learner.hold(0)


@pytest.mark.parametrize("feedback", ["full", "bandit"])
def test_held_sums_are_those_of_stepping_where_they_begin_to_be_corrected(feedback, monkeypatch):
    batches = [Batch(Forgetful, [0, 1], horizon=10**7, feedback=feedback) for _ in range(2)]
    for batch in batches:
        batch.simulator.lanes.rounds[:] = PLAIN_ROUNDS - 300
        batch.advance(700)
        monkeypatch.setattr(batched, "WORTH_HOLDING", math.inf)
    np.testing.assert_equal(*(batch.simulator.state()["arrays"] for batch in batches))
    assert batches[0].simulator.lanes.errors.any() and "_hold" not in vars(batches[1])


@pytest.mark.parametrize("rounds", [5 * 10**7, pytest.param(10**9, marks=pytest.mark.slow)])
def test_sums_keep_their_digits(rounds):
    class Fixed(Learner):
        def plan(self):
            self.hold(rounds)
            return [[0.9, 0.1], [0.7, 0.3], [0.3, 0.7], [0.1, 0.9]]

    batch = Batch(Fixed, [0], horizon=rounds)
    batch.advance(rounds)
    figures = batch.simulator.lanes.figures[:, 0]
    for part, total in ((REGRET, SUM_REGRET), (VIOLATION, SUM_VIOLATION)):
        assert math.isclose(figures[total], rounds * figures[part], rel_tol=2e-11) and figures[part]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("feedback", "n_lanes", "options"),
    [
        ("full", 3, {"slack_scale": 1e-4}),
        ("bandit", 3, {"slack_scale": 1e-4}),
        ("bandit", 4, {"slack_scale": 1e-4}),  # half a gang
        ("bandit", 11, {"slack_scale": 0, "exploration_rounds": 1}),  # with ties and restarts
    ],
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
def test_the_compiled_loop_equals_the_ordinary_one(
    feedback, n_lanes, options, game, deviations, active, monkeypatch
):
    monkeypatch.setattr(fused, "WORTHWHILE", 0)
    monkeypatch.setattr(lp_batch, "MAX_ACTIVE", active)  # with none, each round goes to HiGHS
    horizon = 100 if active <= 1 else 3000 if options["slack_scale"] else 400
    factory = partial(make_agent, f"paper-{feedback}", **options)
    settings = {"game": game, "feedback": feedback, "deviations": deviations, "horizon": horizon}
    batches = [kind(factory, range(n_lanes), **settings) for kind in (Batch, fused.FusedBatch)]
    for span in (7, horizon - 8, 1):
        for batch in batches:
            batch.advance(span)
        np.testing.assert_equal(*(batch.simulator.state()["arrays"] for batch in batches))
        np.testing.assert_equal(*(batch.learner.last_round for batch in batches))
        np.testing.assert_equal(*(batch.learner.totals.values for batch in batches))
        if feedback == "bandit" and batches[0].learner.planner._lanes:
            np.testing.assert_equal(*(batch.learner.planner.prices for batch in batches))
    assert batches[1]._loop is not None and np.array_equal(*(b.fallbacks() for b in batches))
    few = game == "web" and not options["slack_scale"]  # among its ties, one LP needs HiGHS
    assert (batches[1].fallbacks().sum() > few) == (active <= 1)


@pytest.mark.slow
def test_thirteen_labels_stay_with_the_first_solver():
    game = families.random_game(0, n_senders=2, n_states=13, n_signals=13, n_actions=13)
    batch = Batch(partial(make_agent, "paper-full", slack_scale=0), [0], game=game, horizon=300)
    batch.advance(300)
    assert batch.fallbacks()[0] < 10
