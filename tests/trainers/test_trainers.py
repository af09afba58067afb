"""Other libraries, which `make test-trainers` installs in an environment of their own."""

import os
from pathlib import Path

import pandas as pd
import pytest
from conftest import ROOT, python

UNIFORM = 0.839333333 - 0.75  # the loss a round at which each policy starts


@pytest.mark.parametrize(
    ("example", "options", "rounds"),
    [
        ("tianshou", ["--rounds=8000"], 8000),
        ("torchrl", ["--episodes=16", "--horizon=500"], 8000),
        ("rl_zoo3", ["--rounds=20000"], 20_000),
        ("rl_zoo3", ["--rounds=20000", "--algo=sac"], 20_000),
    ],
)
def test_it_learns_through_record(example, options, rounds, tmp_path):
    python(ROOT / "examples" / f"train_{example}.py", *options, "--out=out", cwd=tmp_path)
    before, last = pd.read_csv(tmp_path / "out" / "results.csv").iloc[[-3, -1]].itertuples()
    assert (last.round, last.training, last.privileged) == (rounds, "online", "no")
    sums = [row.cumulative_positive_regret + row.cumulative_cost for row in (before, last)]
    assert (sums[1] - sums[0]) / (last.round - before.round) < 0.85 * UNIFORM


ON_OLD_GYMNASIUM = """
import gymnasium as gym, pickle
from gymnasium.utils.env_checker import check_env
from infoacq_gym.agents import from_policy
from infoacq_gym.benchmarks import bench, compare, record
from infoacq_gym.wrappers import Lagrangian, SafetyStep

print(gym.__version__)
for name in ("Full", "Bandit", "FullFlat", "BanditFlat"):
    env = gym.make(f"InfoAcq{name}-v0", horizon=50, estimated_cost=True, statistics=True)
    check_env(pickle.loads(pickle.dumps(env)).unwrapped)
    env = SafetyStep(Lagrangian(record(env, out="out", agent=name, seed=0)))
    env.reset()
    for _ in range(50):
        env.step(env.action_space.low)
    bench(agents=from_policy(lambda seen: [0] * 8, env), horizon=5, seeds=1)
print(round(compare("out").query("round == 50").cumulative_regret.max(), 4))
try:
    gym.make_vec("InfoAcqFull-v0", 2, "custom" if gym.__version__ < "1" else None)
except ImportError as error:
    print(error)
"""


@pytest.mark.parametrize("version", ["0.29.1", "1.0.0"])
def test_single_environments_on_older_gymnasium(version, tmp_path):
    folder = Path(os.environ["OLD_GYMNASIUM"], version).resolve()
    lines = python("-c", ON_OLD_GYMNASIUM, cwd=tmp_path, PYTHONPATH=str(folder)).splitlines()
    assert lines[0] == version and float(lines[1]) >= round(50 * UNIFORM, 4)
    assert "needs Gymnasium 1.1 or later" in lines[2]
