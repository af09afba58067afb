"""Other libraries, which `make test-trainers` installs in an environment of their own."""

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
