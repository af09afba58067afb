import ast
import gc
import runpy
import shutil
from functools import partial
from types import FunctionType, ModuleType

import numpy as np
import pytest
from conftest import ROOT
from pandas.testing import assert_frame_equal

import infoacq_gym
from infoacq_gym import Game
from infoacq_gym.agents import Learner, Planner, check_agent
from infoacq_gym.agents.registry import LEARNERS, feedbacks_of
from infoacq_gym.benchmarks import AgentError, bench
from infoacq_gym.envs import InfoAcqEnv
from infoacq_gym.envs.simulator import Simulator

Algorithm1 = runpy.run_path(str(ROOT / "examples" / "algorithm_1.py"))["Algorithm1"]


class Noisy(Learner):
    """Uses every part of the kit."""

    def __init__(self, problem, seed=None, noise=0.1):
        super().__init__(problem, seed)
        self.planner, self.noise, self.history = Planner(problem), noise, []

    def plan(self):
        draws = np.array([rng.random(self.shape[1:]) for rng in self.rngs])
        for seen in self.history[-2:]:
            draws[np.arange(self.n_lanes), seen["profile_class"], seen["chosen_action"]] = 0
        receiver, sender = self.totals.values
        return self.planner.solve(receiver + self.noise * draws, sender, 0.001)

    def learn(self):
        self.history.append(self.last_round)


def figures(agent, game="three-signals", **settings):
    table = bench(game, {"it": agent}, **{"horizon": 200, "seeds": 3, "workers": 1} | settings)
    return table.loc[:, :"privileged"]


@pytest.mark.parametrize("feedback", ["full", "bandit"])
@pytest.mark.parametrize("senders", ["truthful", "learning"])
def test_a_subclass_has_the_rows_of_the_python_loop(feedback, senders):
    table = figures(partial(Noisy, noise=0.05), feedback=feedback, senders=senders)
    for row in table[table["round"] == 200].to_dict("records"):
        env = InfoAcqEnv("three-signals", horizon=200, feedback=feedback, senders=senders)
        agent = Noisy(env.problem, seed=row["seed"], noise=0.05)
        agent.observe(env.reset(seed=row["seed"])[0])
        for _ in range(200):
            observation, _, _, _, info = env.step(agent.act())
            agent.observe(observation)
        assert all(row[key] == value for key, value in info.items() if "cumulative" in key)
    check_agent(Noisy, feedback, horizon=20)


class Reporter(Learner):
    def plan(self):
        raise RuntimeError(f"{self.n_lanes} lanes")


def test_bench_plays_64_seeds_at_once():
    with pytest.raises(AgentError, match=r"(?s)failed 6 runs.* 6 lanes") as failure:
        figures(Reporter, seeds=70)
    assert "64 lanes" in str(failure.value)


class Spy(Noisy):
    def learn(self):
        found, known = [self], {id(self)}
        for item in found:
            assert not isinstance(item, Game | Simulator)
            for other in gc.get_referents(item):
                if id(other) not in known and not isinstance(
                    other, type | ModuleType | FunctionType
                ):
                    known.add(id(other))
                    found.append(other)
        arrays = [item for item in found if isinstance(item, np.ndarray)]
        assert len(arrays) > 10 and not self.totals._seen.draws[2].any()
        assert set(self.last_round) == {"profile_class", "chosen_action", "utilities"}
        assert self.problem.sender_utility is None


def test_a_learner_cannot_reach_the_state_or_the_game():
    assert len(figures(Spy, feedback="bandit", horizon=5)) == 15


class Pooling(Algorithm1):
    def plan(self):
        values = self.totals.values
        if self.rounds > 150:
            values[:] = values.mean(axis=1, keepdims=True)
        return self.planner.solve(*values)


class OneGenerator(Noisy):
    def __init__(self, problem, seed=None):
        super().__init__(problem, seed)
        self.rng = np.random.default_rng(seed)


class Forgetful(Noisy):
    def __init__(self, problem, seed=None):
        super().__init__(problem)


class Scaled(Noisy):
    def plan(self):
        return 2 * super().plan()


class OneRow(Learner):
    def plan(self):
        return np.eye(3)[0]


@pytest.mark.parametrize(
    ("learner", "message"),
    [
        (Pooling, "otherwise in a batch than alone"),
        (OneGenerator, r"self.rngs\[lane\]"),
        (Forgetful, r"super\(\).__init__\(problem, seed\)"),
        (Scaled, "no distribution"),
        (OneRow, r"plan\(\) gave the shape \(3,\)"),
        (Learner, r"needs a method plan\(\)"),
    ],
)
def test_a_faulty_learner_gets_no_number(learner, message):
    with pytest.raises(AgentError, match=message) as failure:
        figures(learner)
    assert failure.value.table.empty


def test_check_agent_finds_lanes_that_mix():
    with pytest.raises(AssertionError, match="Keep the lanes apart"):
        check_agent(Pooling)


def test_an_overridden_act_is_not_bypassed():
    class Blurred(Algorithm1):
        def act(self):
            return np.full_like(super().act(), 1 / 3)

    assert_frame_equal(figures(Blurred), figures("uniform"))


@pytest.mark.slow
@pytest.mark.parametrize("game", ["jury-5", "rte", "three-signals"])
@pytest.mark.parametrize("scale", [1, 0.002, 0])
def test_the_example_is_algorithm_1(game, scale):
    """Rounding can break an early tie the other way, so the two also compare values."""
    env = InfoAcqEnv(game, horizon=1500)
    ours = LEARNERS["paper-full"](env.problem, slack_scale=scale)
    example = Algorithm1(env.problem, radius_scale=scale)
    env.reset(seed=0)
    for _ in range(1500):
        receiver, sender = ours.totals.values[:, 0]
        assert (receiver * (ours.act() - example.act())).sum() == pytest.approx(0, abs=1e-9)
        slack = ours.first_slack / max(ours.rounds, 1) ** 0.5
        assert ours.planner.gains(example.act(), sender).max() <= slack + 1e-10
        observation = env.step(ours.act())[0]
        ours.observe(observation)
        example.observe(observation)
    agents = partial(Algorithm1, radius_scale=scale), f"paper-full,slack_scale={scale}"
    assert_frame_equal(*(figures(agent, game, horizon=1500) for agent in agents), atol=1)


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(set(LEARNERS) - {"oracle"}))
def test_a_copy_of_a_learners_file_runs_outside_the_package(name, infoacq):
    stem, feedback = name.replace("-", "_"), feedbacks_of(name)[-1]
    shutil.copy(ROOT / "agents" / f"{stem}.py", "copied.py")
    copy = figures(f"copied:{LEARNERS[name].__name__}", feedback=feedback)
    assert_frame_equal(copy, figures(name, feedback=feedback), check_exact=True)


def test_a_copied_tight_learner_need_not_count_its_own_samples():
    """Copies of the files of release 1.0.0 do not."""
    from infoacq_gym.agents.ladder import Ladder
    from infoacq_gym.agents.tight_full import TightFull

    class Copied(TightFull):
        samples = Ladder.samples

    own, built_in = (bench("jury-3", a, horizon=50, seeds=1).loss for a in (Copied, "tight-full"))
    assert own.equals(built_in)


def test_only_learners_with_kernels_import_more_than_the_kit():
    public = {"infoacq_gym": infoacq_gym.__all__, "infoacq_gym.agents": infoacq_gym.agents.__all__}
    files = {path.stem: path.read_text() for path in (ROOT / "agents").glob("*.py")}
    plain = {stem for stem, text in files.items() if "@kernel" not in text}
    assert {"tight_full", "tight_bandit", "ladder", "safe_full"} < plain
    for stem in plain - {"__init__", "registry"}:
        for node in ast.walk(ast.parse(files[stem])):
            if isinstance(node, ast.ImportFrom) and (node.level or "infoacq" in node.module):
                sibling = node.module.removeprefix("infoacq_gym.agents.") in files
                names = {alias.name for alias in node.names}
                assert not node.level and (sibling or names <= set(public[node.module])), stem
