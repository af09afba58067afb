import importlib
import json
import os
import shutil
import signal
import subprocess
import sys
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import pytest
from conftest import STORED, python
from pandas.testing import assert_frame_equal

from infoacq_gym import InputError
from infoacq_gym.agents import make_agent
from infoacq_gym.benchmarks import AgentError, bench, report
from infoacq_gym.benchmarks.results.store import Store

pytestmark = pytest.mark.slow

FIXED = """
import functools, importlib, threading
import numba, numpy as np

class Fixed:
    def __init__(self, problem, seed=None):
        self.mechanism = np.tile([1 - share(), share()], (problem.n_classes, 1))
    def act(self): return self.mechanism
    def observe(self, observation): pass
"""
# Each defines share(), with the number that an edit changes at {}.
HIDING_PLACES = {
    "constant": "SHARE = {}\ndef share(): return SHARE",
    "cached": "@functools.lru_cache\ndef share(): return {}",
    "jitted": "@numba.njit\ndef share(): return {}",
    "object": "class Share:\n    def __call__(self): return {}\nshare = Share()",
    "dict": "TABLE = dict(a=lambda: {})\ndef share(): return TABLE['a']()",
    "partial": "def scaled(by): return by * {}\nshare = functools.partial(scaled, 1)",
    "sourceless": "exec('class C:\\n  def f(self): return {}')\nshare = C().f",
    "array": "W = np.zeros(5000); W[2500] = {}\ndef share(): return W[2500]",
    "default": "def share(*, x={}): return x",
    "property": "class C:\n    @property\n    def x(self): return {}\ndef share(): return C().x",
    "module": "import helper\ndef share(): return helper.SHARE",
}


def edit(share, place="constant"):
    """Write the agent, and load it anew."""
    Path("mine.py").write_text(FIXED + HIDING_PLACES.get(place, place).format(share))
    Path("helper.py").write_text(f"SHARE = {share}")
    Path("share.txt").write_text(str(share))
    shutil.rmtree("__pycache__", ignore_errors=True)
    for name in ("mine", "helper"):
        sys.modules.pop(name, None)
    importlib.invalidate_caches()


def play(out="out", agent="mine:Fixed", **settings):
    settings = {"horizon": 1, "seeds": 2, "report": False} | settings
    bench("jury-3", agent, out=out, **settings)


def last_shares(folder="out"):
    return {run["mechanism"][0][1] for run in Store(folder).runs.values()}


@pytest.mark.parametrize("place", HIDING_PLACES)
def test_an_edit_is_noticed_wherever_it_is(place, infoacq):
    edit(0.25, place)
    play()
    stamps = {path: path.stat().st_mtime_ns for path in Path("out/runs").iterdir()}
    edit(0.25, place)
    with warnings.catch_warnings(action="error", category=UserWarning):
        play()
    assert stamps == {path: path.stat().st_mtime_ns for path in Path("out/runs").iterdir()}
    edit(0.75, place)
    with pytest.raises(InputError, match=r"another agent called 'mine:Fixed'.*--replace"):
        play()
    play(replace=True, seeds=1)
    assert last_shares() == {0.75} and last_shares("out/replaced/1") == {0.25}


def test_compare_takes_the_option_that_its_refusal_names(infoacq):
    play(agent="uniform")
    edit(0.25)
    assert infoacq("compare", "out", "--agent=mine:Fixed")[0] == 0
    edit(0.75)
    status, _, error = infoacq("compare", "out", "--agent=mine:Fixed")
    assert status == 2 and "--replace" in error
    assert infoacq("compare", "out", "--agent=mine:Fixed", "--replace")[0] == 0
    assert 0.75 in last_shares() and last_shares("out/replaced/1") == {0.25}


def test_a_folder_extends_from_another_process_and_past_comments(infoacq):
    edit(0.25, "\n".join(HIDING_PLACES.values()).replace("{}", "0.25"))
    arguments = "bench", "--agent=mine:Fixed", "--horizon=3", "--out=out", "--no-report"
    assert infoacq(*arguments, "--seeds=1")[0] == 0
    Path("mine.py").write_text("# a remark\n\n" + Path("mine.py").read_text())
    python("-m", "infoacq_gym.cli", *arguments, "--seeds=2", PYTHONHASHSEED="7")
    assert len(Store("out").runs) == 2 and not Path("out/replaced").exists()


BEYOND_THE_SOURCE = {
    "lock": "L = threading.Lock()\ndef share():\n    with L: return __import__('helper').SHARE",
    "import": "def share(): return importlib.import_module('helper').SHARE",
    "lazy import": "def share():\n    from helper import SHARE\n    return SHARE",
    "data file": "def share(): return float(open('share.txt').read())",
    "variable": "def share(): return float(os.environ['SHARE'])",
    "newest file": "def share(): return float(max(glob.glob('0.*')))",
}


@pytest.mark.parametrize("place", BEYOND_THE_SOURCE)
def test_a_replay_notices_what_the_source_does_not_show(place, infoacq, monkeypatch):
    def change_to(share):
        edit(share, "import glob, os\n" + BEYOND_THE_SOURCE[place])
        monkeypatch.setenv("SHARE", str(share))
        Path(str(share)).touch()

    change_to(0.25)
    play()
    with warnings.catch_warnings(action="error", category=UserWarning):
        play(seeds=3)
    change_to(0.75)
    with pytest.warns(UserWarning, match="no longer plays as it did.*round 1 of seed 0"):
        play(seeds=1)
    assert last_shares() == {0.75} and len(Store("out/replaced/1").runs) == 3


def test_one_whole_run_is_replayed_and_covers_an_agent_that_comes_with_a_new_game(
    infoacq, monkeypatch
):
    rounds = []
    monkeypatch.setattr(np, "played", rounds.append, raising=False)
    code = "import os\ndef share(): return float(os.environ['SHARE'])\n"
    edit(0, code + "Fixed.observe = lambda self, observation: np.played(1)")
    monkeypatch.setenv("SHARE", "0.25")
    on_birds = partial(
        bench, "bluebirds", "mine:Fixed", horizon=5000, seeds=2, out="out", report=False
    )
    on_birds()
    rounds.clear()
    on_birds()
    assert len(rounds) == 5000
    monkeypatch.setenv("SHARE", "0.75")
    with pytest.warns(UserWarning, match="no longer plays"):
        play(horizon=5000, seeds=1)
    assert last_shares() == {0.75}


@pytest.mark.parametrize(
    ("code", "reason"),
    [
        (
            "def share(): return 0\n"
            "Fixed.act = lambda self: np.random.default_rng().dirichlet([1, 1], 4)",
            "does not repeat",
        ),
        ("import os\ndef share(): return 0.5 / os.path.exists('share.txt')", "now fails"),
    ],
)
def test_runs_that_cannot_be_checked_stay_with_a_mark(code, reason, infoacq):
    edit(0, code)
    play()
    Path("share.txt").unlink()
    with pytest.warns(UserWarning, match=f"cannot be checked, since it {reason}"):
        play()
    assert len(Store("out").runs) == 2 and "code of: mine:Fixed." in report("out").read_text()


@pytest.mark.parametrize("release", [True, False])
def test_a_built_in_agent_that_has_changed_plays_again(release, tmp_path):
    """Its stored rows are made to differ: early in this release, and late in an earlier one."""
    settings = {"agents": "greedy", "horizon": 3000, "seeds": 2, "out": tmp_path, "report": False}
    fresh = bench(**settings)
    (path,) = tmp_path.glob("runs/*")
    runs = json.loads(path.read_text())
    for run in runs:
        run["cumulative_cost"][5 if release else -1] += 1
        run["release"] = run["release"] if release else None
    path.write_text(json.dumps(runs))
    with pytest.warns(UserWarning, match="greedy no longer plays as it did"):
        assert_frame_equal(bench(**settings), fresh)


LATE = """
import dataclasses, typing
class Rates(typing.NamedTuple):
    early: float = 0.5
@dataclasses.dataclass
class Late:
    problem: object
    seed: int | None = None
    rounds: int = 0
    def act(self) -> np.ndarray:
        {doc}
        share = Rates().early if self.rounds < 2000 else {share}  {comment}
        assert share >= 0, f"{{share:>{{self.rounds}}.2f}} {{'is'!r}} negative"
        return np.tile([1 - share, share], (self.problem.n_classes, 1))
    def observe(self, observation): self.rounds += 1
"""


def write_late(share, doc="", comment=""):
    edit(
        0, LATE.format(share=share, doc=doc, comment=comment).replace("{", "{{").replace("}", "}}")
    )


def test_the_source_shows_an_edit_that_acts_late_and_no_remark(infoacq):
    write_late(0.25)
    play(agent="mine:Late", horizon=3000, seeds=1)
    with warnings.catch_warnings(action="error", category=UserWarning):
        Path("mine.py").write_text("# not yet loaded\n\n" + Path("mine.py").read_text())
        play(agent="mine:Late", horizon=3000, seeds=1)
        write_late(0.25, '"""A docstring."""', "# a comment")
        play(agent="mine:Late", horizon=3000, seeds=1)
    write_late(0.75)
    with pytest.raises(InputError, match="--replace"):
        play(agent="mine:Late", horizon=3000, seeds=1)


def test_a_change_outside_the_source_that_acts_late_is_noticed(infoacq, monkeypatch):
    write_late("float(__import__('os').environ['SHARE'])")
    arguments = "bench", "--agent=mine:Late", "--horizon=3000", "--seeds=2", "--out=out"
    for share, reused in (("0.25", 0), ("0.25", 2), ("0.75", 0)):
        monkeypatch.setenv("SHARE", share)
        assert f"Reused {reused} of the 2 runs" in infoacq(*arguments, "--no-report")[2]
        assert last_shares() == {float(share)}


def test_a_copied_project_is_the_same_agent(infoacq, tmp_path):
    edit(0.25, "import helper, pathlib\nHERE = pathlib.Path(__file__)\ndef share(): return 0.25")
    play()
    shutil.copytree(tmp_path, copy := tmp_path.with_name(f"{tmp_path.name}-copy"))
    arguments = (
        "bench",
        "--agent=mine:Fixed",
        "--horizon=1",
        "--seeds=3",
        "--out=out",
        "--no-report",
    )
    python("-m", "infoacq_gym.cli", *arguments, cwd=copy)
    assert len(Store(copy / "out").runs) == 3 and not (copy / "out/replaced").exists()


def test_another_python_never_makes_another_agent(infoacq):
    edit(0.25)
    play(horizon=2000)
    manifest = json.loads(Path("out/manifest.json").read_text())
    manifest["agents"]["mine:Fixed"] |= {"python": "3.0", "sources": "as that Python wrote it"}
    Path("out/manifest.json").write_text(json.dumps(manifest))
    play(horizon=2000, seeds=3)
    assert len(Store("out").runs) == 3


def test_an_agent_may_start_processes_in_a_worker(infoacq):
    code = """import multiprocessing
def share():
    child = multiprocessing.get_context("fork").Process(target=int)
    child.start(), child.join(20), child.kill(), child.join()
    return 0.5 + child.exitcode / 100"""
    edit(0, code)
    play(seeds=1, time_limit=100)
    assert last_shares() == {0.5}


def test_workers_play_the_code_that_this_process_holds(infoacq):
    for share in (0.25, 0.75):
        edit(share)
        play(str(share), workers=2)
        assert last_shares(str(share)) == {share}
    sys.modules["mine"].SHARE = 0.5
    play(workers=2)
    assert last_shares() == {0.5}


class Counting:
    def __init__(self, problem, seed=None, *, memory):
        self.memory = memory

    def act(self):
        self.memory[0] += 0.1
        return np.tile([1 - self.memory[0], self.memory[0]], (4, 1))

    def observe(self, observation):
        pass


def enclosing():
    memory = np.zeros(1)
    return lambda problem, seed: Counting(problem, memory=memory)


class Maker:
    def __init__(self):
        self.memory = [0]

    def __call__(self, problem, seed):
        return Counting(problem, memory=self.memory)


@pytest.mark.parametrize(
    "agent",
    [
        partial(Counting, memory=np.zeros(1)),
        f"{__name__}:Counting,memory=[0]",
        enclosing(),
        lambda problem, seed, memory=[0]: Counting(problem, memory=memory),
        Maker(),
        Maker().__call__,
    ],
)
def test_seeds_share_no_arguments(agent, tmp_path):
    bench(agents=agent, horizon=3, seeds=3, workers=1, out=tmp_path, report=False)
    assert list(last_shares(tmp_path)) == [pytest.approx(0.3)]


def test_a_folder_of_the_first_release_extends(tmp_path):
    folder = shutil.copytree(STORED / "results-v1-own-agents", tmp_path / "old")
    agents = {"own": partial(make_agent, "greedy"), "paper": "paper-full"}
    table = bench(agents=agents, horizon=20, seeds=2, out=folder, report=False)
    marks = table.groupby(["agent", "seed"]).last()[["training", "privileged"]]
    assert marks.loc["ppo", 0].tolist() == ["unknown", "yes"]
    assert marks.loc["own"].values.tolist() == [["unknown", "unknown"], ["online", "no"]]
    page = report(folder).read_text()
    assert "loss minus paper<" in page
    with pytest.raises(InputError, match="another agent called 'own'"):
        bench(agents={"own": partial(make_agent, "uniform")}, horizon=20, out=folder)


HANGING = """
import os, re, time
def share():
    open(f"{{os.getpid()}}.pid", "w").close()
    {}
"""


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL])
def test_workers_end_with_the_command(stop, infoacq):
    edit("re.match('(a*)*b', 'a' * 99)", HANGING)  # it never lets go of the interpreter
    options = "--agent=mine:Fixed", "--workers=2"
    with subprocess.Popen([sys.executable, "-m", "infoacq_gym.cli", "bench", *options]) as command:
        while len(list(Path().glob("*.pid"))) < 2 and command.poll() is None:
            time.sleep(0.05)
        workers = [psutil.Process(int(path.stem)) for path in Path().glob("*.pid")]
        os.kill(command.pid, stop)
    left = psutil.wait_procs(workers, timeout=3)[1]
    left = [worker for worker in left if worker.status() != psutil.STATUS_ZOMBIE]
    for worker in left:
        worker.kill()
    assert len(workers) == 2 and not left


@pytest.mark.parametrize(
    ("fault", "message"), [("time.sleep(600)", "time limit"), ("os._exit(9)", r"EXIT\(9\)")]
)
def test_a_run_that_hangs_or_crashes_fails_alone(fault, message, infoacq):
    edit(fault, HANGING)
    with pytest.raises(AgentError, match=f"mine:Fixed failed 1 run.*{message}") as failure:
        bench(agents=["mine:Fixed", "uniform"], horizon=5, seeds=1, workers=1, time_limit=2)
    assert_frame_equal(failure.value.table, bench(agents="uniform", horizon=5, seeds=1))


def test_modules_that_exit_or_hide(infoacq):
    edit(0, "import sys; sys.exit()")
    status, _, errors = infoacq("bench", "--agent=mine:Fixed")
    assert status == 2 and "calls sys.exit" in errors
    for folder in ("code", "ours"):
        Path(folder).mkdir()
        Path(folder, "mine.py").write_text(FIXED + "def share(): return 0\nfactory = Fixed")
    assert "Rename" in infoacq("bench", "--agent=code.mine:factory")[2]
    advice = infoacq("bench", "--agent=ours/mine.py:factory")[2].split(", or ")[1].split()[0]
    assert infoacq("bench", f"--agent={advice}", "--horizon=2", "--no-report")[0] == 0
    assert advice in json.loads(Path("results/horizon-2/manifest.json").read_text())["agents"]
    del sys.modules["ours"]


def test_an_agent_that_draws_from_a_global_generator_can_be_replayed(infoacq, monkeypatch):
    act = "lambda self: np.random.dirichlet([1, float(os.environ['SHARE'])], 4)"
    edit(0, f"import os\ndef share(): return 0\nFixed.act = {act}")
    monkeypatch.setenv("SHARE", "0.1")
    play()
    monkeypatch.setenv("SHARE", "0.9")
    with pytest.warns(UserWarning, match="no longer plays"):
        play()
    assert len(last_shares()) == 2
