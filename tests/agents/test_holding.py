import math
import pickle

import numpy as np
import pytest

from infoacq_gym import InputError
from infoacq_gym.agents import Learner, Planner
from infoacq_gym.agents.kit.batched import Batch
from infoacq_gym.benchmarks import bench
from infoacq_gym.envs import InfoAcqEnv
from infoacq_gym.envs.accounts import PLAIN_ROUNDS
from infoacq_gym.envs.lanes import REGRET, SUM_REGRET, SUM_VIOLATION, VIOLATION
from infoacq_gym.envs.simulator import SENDERS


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


@pytest.mark.slow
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
def test_held_sums_are_those_of_stepping_where_their_blocks_begin(feedback):
    batches = [Batch(Forgetful, [0, 1], horizon=10**7, feedback=feedback) for _ in range(2)]
    for batch, n_rounds in zip(batches, (700, 1), strict=True):
        batch.simulator.lanes["rounds"] = PLAIN_ROUNDS - 300
        for _ in range(700 // n_rounds):
            batch.advance(n_rounds)
    np.testing.assert_equal(*(batch.simulator.state()["arrays"] for batch in batches))
    assert batches[0].simulator.lanes["earlier"].any()


@pytest.mark.parametrize("rounds", [5 * 10**7, pytest.param(10**9, marks=pytest.mark.slow)])
def test_sums_keep_their_digits(rounds):
    class Fixed(Learner):
        def plan(self):
            self.hold(rounds)
            return [[0.9, 0.1], [0.7, 0.3], [0.3, 0.7], [0.1, 0.9]]

    batch = Batch(Fixed, [0], horizon=rounds)
    batch.advance(rounds)
    figures = batch.simulator.figures[:, 0]
    for part, total in ((REGRET, SUM_REGRET), (VIOLATION, SUM_VIOLATION)):
        assert math.isclose(figures[total], rounds * figures[part], rel_tol=2e-11) and figures[part]
