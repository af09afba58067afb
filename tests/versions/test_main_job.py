"""What must work under every version that we name. `run`, beside this file, supplies them."""

import pickle
import warnings
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from conftest import IDS
from gymnasium.utils.env_checker import check_env

from infoacq_gym.agents import from_policy
from infoacq_gym.benchmarks import bench, compare, record
from infoacq_gym.wrappers import Lagrangian, SafetyStep

UNIFORM = 0.839333333 - 0.75  # its regret a round on jury-3
HAS_VECTORS = hasattr(gym.vector, "AutoresetMode")
ANNOTATED = """
class Agent:
    rounds: int = 0

    def __init__(self, problem: "Problem", seed: int | None = None) -> None:
        self.shape: tuple[int, int] = problem.n_classes, problem.n_actions

    def act(self) -> list[list[float]]:
        return [[1 / self.shape[1]] * self.shape[1]] * self.shape[0]

    def observe(self, observation: dict) -> None:
        self.rounds += 1
"""


def regret(rows, agent):
    return rows[(rows.agent == agent) & (rows["round"] == 50)].cumulative_regret.tolist()


@pytest.mark.filterwarnings("error::FutureWarning")
def test_single_environments_are_recorded_frozen_and_compared(tmp_path):
    for name in IDS:
        env = gym.make(name, horizon=50, estimated_cost=True, statistics=True)
        check_env(pickle.loads(pickle.dumps(env)).unwrapped)
        env = SafetyStep(Lagrangian(record(env, out=tmp_path, agent=name, seed=0, online=True)))
        env.reset()
        for _ in range(50):
            env.step(env.action_space.low)
        frozen = {"frozen": from_policy(lambda seen: [0] * 8, env)}
    bench(agents=frozen, horizon=50, seeds=1, out=tmp_path, report=False)
    rows = compare(tmp_path)
    for agent in (*IDS, "frozen"):
        assert regret(rows, agent) == pytest.approx([50 * UNIFORM])


@pytest.mark.skipif(not HAS_VECTORS, reason="needs Gymnasium 1.1")
def test_a_vector_environment_is_recorded_under_the_wrappers(tmp_path):
    envs = gym.make_vec(IDS[0], 5, horizon=10, estimated_cost=True)
    envs = SafetyStep(
        Lagrangian(record(envs, out=tmp_path, agent="lanes", seed=0, online=True, horizon=50))
    )
    envs.reset()
    for _ in range(10):
        envs.step(np.zeros((5, 4, 2)))
    assert regret(pd.read_csv(tmp_path / "results.csv"), "lanes") == pytest.approx([50 * UNIFORM])


@pytest.mark.skipif(HAS_VECTORS, reason="is about older Gymnasium")
def test_make_vec_names_the_version_that_it_needs():
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "make_vec")
        with pytest.raises((ImportError, UserWarning), match=r"needs Gymnasium 1\.1 or later"):
            gym.make_vec(IDS[0], 2)
        assert gym.make_vec(IDS[0], 2, "sync").reset(seed=0)[0]["progress"].shape == (2, 1)


def test_an_annotated_agent_is_played_by_workers_and_resumed(infoacq):
    Path("mine.py").write_text(ANNOTATED)
    command = "bench", "--agent", "mine:Agent", "--horizon", 50, "--out", "out", "--no-report"
    for options in (["--seeds", 2, "--workers", 2], ["--seeds", 3], ["--seeds", 4]):
        status, _, errors = infoacq(*command, *options)
        assert status == 0 and "Warning" not in errors, errors
    assert regret(pd.read_csv("out/results.csv"), "mine:Agent") == pytest.approx([50 * UNIFORM] * 4)


@pytest.mark.parametrize("command", ["compare", "report", "fit", "decide"])
def test_a_missing_argument_is_refused(command, infoacq):
    status, _, errors = infoacq(command)
    assert status == 2 and "Missing argument" in errors
