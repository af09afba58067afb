from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from infoacq_gym import InputError, families
from infoacq_gym.benchmarks import bench, report


def make(out, games="jury-3", agents="greedy", **settings):
    return bench(games, agents, out=out, **{"horizon": 9, "seeds": 2, "report": False} | settings)


def contents(*folders):
    return {p: p.read_bytes() for f in folders for p in Path(f).rglob("*") if p.is_file()}


def test_folders_that_agree_are_pooled_and_stay_as_they_are(infoacq):
    make("a", agents=["greedy", "uniform"])
    make("b", seeds=[1, 2, 3])
    make("c", agents="uniform", seeds=[2, 3])
    before = contents("a", "b", "c")
    for _ in range(2):
        status, output, _ = infoacq("report", "a", "b", "c")
        (table,) = Path("results").glob("joined-*/results.csv")
        assert status == 0 and "wins" in output and contents("a", "b", "c") == before
        assert_frame_equal(pd.read_csv(table), make(None, agents=["greedy", "uniform"], seeds=4))


def test_conflicts_are_named_and_left_out(infoacq):
    make("a")
    make("horizon", horizon=8, agents="uniform")
    make("game", games={"jury-3": families.jury(4)}, seeds=[5])
    make("agent", agents={"greedy": "uniform"}, seeds=[5])
    make("run")
    (path,) = Path("run/runs").iterdir()
    path.write_text(
        path.read_text().replace('"cumulative_misreports": [0.0', '"cumulative_misreports": [1')
    )
    make("fine", seeds=[7])
    status, _, errors = infoacq(
        "report", "a", "horizon", "game", "agent", "run", "fine", "--out=all"
    )
    causes = ["horizon 8, not 9", "another game called 'jury-3'", "another agent called 'greedy'"]
    causes += ["another result of greedy with seed 0 on jury-3"]
    lines = [line for line in errors.splitlines() if line.startswith("Error")]
    assert status == 2 and all(c in line for c, line in zip(causes, lines, strict=True))
    assert_frame_equal(pd.read_csv("all/results.csv"), make(None, seeds=[0, 1, 7]))
    Path("own").mkdir()
    Path("own/results.csv").write_text("mine")
    with pytest.raises(InputError, match="not a result folder"):
        report("a", "fine", out="own")
    assert Path("own/results.csv").read_text() == "mine"
