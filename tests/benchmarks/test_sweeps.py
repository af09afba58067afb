import csv
import errno
import hashlib
import json
import os
import shutil
import signal
import subprocess
import sys
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import STORED
from pandas.testing import assert_frame_equal

from infoacq_gym import InputError, families, load_game
from infoacq_gym.agents import make_agent
from infoacq_gym.benchmarks import AgentError, bench, report, suite_names
from infoacq_gym.benchmarks.results.locks import locked
from infoacq_gym.benchmarks.results.store import Store
from infoacq_gym.benchmarks.sweeps.play import Job
from infoacq_gym.benchmarks.sweeps.reading import read_sweep
from infoacq_gym.benchmarks.sweeps.schedule import _split

SWEEP = {"games": ["jury-3", "dog"], "agents": ["paper-bandit", "tight-full", "tight-bandit"]}
MINE = """
import numpy as np
from helper import share

class Mine:
    def __init__(self, problem, seed=None, broken=None):
        self.problem, self.broken = problem, broken if seed == 1 else None
    def act(self):
        if self.broken == "exit":
            raise SystemExit(3)
        rows = np.full((self.problem.n_classes, self.problem.n_actions), share(self.problem))
        return {"nan": rows * np.nan, "shape": rows[1:], "sum": rows * 2}.get(self.broken, rows)
    def observe(self, observation):
        assert set(observation) == {"profile_class", "chosen_action", "progress", "theta"}
        if self.broken == "raise":
            raise KeyError("my bug")
"""


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "helper.py").write_text("def share(problem): return 1 / problem.n_actions")


def rows_of(folder):
    return pd.read_csv(Path(folder, "results.csv"))


def small(out=None, **settings):
    return bench(**SWEEP | {"horizon": 300, "seeds": 3, "report": False} | settings, out=out)


def wait_for(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_the_default_command_runs_both_of_the_papers_learners(infoacq):
    load_game("rte").replace(name=None).save("crowd.json")
    status, output, _ = infoacq("bench", "--game", "crowd.json", "--horizon", "1e3", "--seeds", 2)
    assert status == 0
    assert all(word in output for word in ("paper-full", "paper-bandit", "regret", "violation"))
    table = rows_of("results/horizon-1000")
    figures = [f"cumulative_{x}" for x in ("regret", "violation", "positive_regret", "cost")]
    assert list(table)[:9] == ["game", "feedback", "agent", "seed", "round", *figures]
    assert set(zip(table.game, table.feedback, table.agent, strict=True)) == {
        ("crowd", kind, f"paper-{kind}") for kind in ("full", "bandit")
    }
    assert {1, 10, 100, 1000} < set(table["round"]) and table["round"].nunique() < 40
    assert_frame_equal(table, bench("crowd.json", horizon=1000, seeds=2), check_exact=True)
    assert Path("results/horizon-1000/report.html").exists()


@pytest.mark.slow
def test_rows_do_not_depend_on_workers_or_batches(tmp_path):
    ways = [{"workers": 1}, {"workers": 2}, {"batch_size": 1}, {"batch_size": 2, "workers": 2}]
    for index, way in enumerate(ways):
        small(tmp_path / str(index), senders=["truthful", "learning"], **way)
    assert len({path.read_bytes() for path in tmp_path.glob("*/results.csv")}) == 1


def test_a_folder_extends_and_plays_nothing_twice(tmp_path):
    small(tmp_path, seeds=2, agents="tight-full", games="dog")
    first = {path: path.stat().st_mtime_ns for path in tmp_path.glob("runs/*")}
    assert_frame_equal(small(tmp_path), small(), check_exact=True)
    assert all(path.stat().st_mtime_ns == stamp for path, stamp in first.items())
    assert sum(len(json.loads(path.read_text())) for path in tmp_path.glob("runs/*")) == 18
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    assert (manifest["format_version"], manifest["seeds"]) == (1, [0, 1, 2])
    assert load_game(manifest["games"]["dog"]) == load_game("dog")
    assert {"infoacq-gym", "numba", "scipy"} < manifest["packages"][0].keys()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"horizon": 301}, "horizon 300, not 301"),
        ({"deviations": "all"}, "deviations ex_interim, not all"),
        ({"games": {"dog": families.jury()}}, "another game called 'dog'"),
        ({"agents": {"tight-full": "greedy"}}, "another agent called 'tight-full'"),
    ],
)
def test_other_settings_are_refused(change, message, tmp_path):
    small(tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    with pytest.raises(InputError, match=message):
        small(tmp_path, **change)
    assert before == {path: path.read_bytes() for path in tmp_path.rglob("*.*")}


def test_a_second_writer_and_a_foreign_folder_are_refused(tmp_path):
    with locked(tmp_path), pytest.raises(InputError, match="Another process"):
        small(tmp_path)
    (tmp_path / "results.csv").write_text("mine")
    with pytest.raises(InputError, match="not a result folder"):
        small(tmp_path)
    assert (tmp_path / "results.csv").read_text() == "mine"


def test_a_full_disk_or_a_damaged_file_loses_nothing_else(tmp_path, monkeypatch):
    room = iter(range(3))

    def fsync(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(os, "fsync", fsync)
        small(tmp_path)
    kept = list(tmp_path.glob("runs/*"))
    assert len(kept) == 2
    kept[0].write_text('[{"game": ')
    with pytest.raises(InputError, match="damaged"):
        report(tmp_path)
    assert_frame_equal(small(tmp_path), small(), check_exact=True)


@pytest.mark.parametrize(
    ("stop", "workers"), [(signal.SIGINT, 1), (signal.SIGINT, 2), (signal.SIGKILL, 2)]
)
@pytest.mark.slow
def test_a_stopped_command_resumes_to_the_same_rows(stop, workers, tmp_path):
    options = "--agent=paper-bandit", "--horizon=60000", "--seeds=12", "--batch-size=1"
    command = [sys.executable, "-m", "infoacq_gym.cli", "bench", *options, "--no-report"]
    command += [f"--out={tmp_path}", f"--workers={workers}"]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=partial(signal.signal, signal.SIGINT, signal.SIG_DFL),  # a shell may ignore it
    ) as run:
        wait_for(lambda: any(tmp_path.glob("runs/*.json")) or run.poll() is not None)
        os.killpg(run.pid, stop)
        errors = run.communicate()[1]
    if stop == signal.SIGINT:
        assert run.returncode == 130 and "resumes" in errors and "Traceback" not in errors
    assert 0 < len(Store(tmp_path).runs) < 12
    subprocess.run(command, check=True, capture_output=True)
    expected = bench(agents="paper-bandit", horizon=60_000, seeds=12)
    assert_frame_equal(rows_of(tmp_path), expected, check_exact=True)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_users_agent_fails_alone(infoacq, mine, workers):
    faults = {"nan": "NaN", "shape": "shape", "sum": "no distribution", "raise": "my bug"}
    faults["exit"] = "SystemExit"
    agents = ["uniform", "mine:Mine", *(f"mine:Mine,broken={fault}" for fault in faults)]
    arguments = ["bench", "--horizon=50", "--seeds=3", "--out=out", f"--workers={workers}"]
    status, _, errors = infoacq(*arguments, *(f"--agent={agent}" for agent in agents))
    assert status == 1 and "Traceback" not in errors
    page, table = Path("out/report.html").read_text(), rows_of("out")
    for fault, message in faults.items():
        assert any(f"={fault} failed 1 run" in x and message in x for x in errors.splitlines())
        assert set(table[table.agent == f"mine:Mine,broken={fault}"].seed) == {0, 2}
        assert message in page
    own, built_in = (table[table.agent == a].cumulative_regret.tolist() for a in agents[:2])
    assert own == built_in
    assert infoacq(*arguments, "--agent=mine:Mine", "--no-report")[0] == 0


def test_changed_code_is_not_mixed_in(infoacq, mine):
    arguments = "bench", "--horizon=5", "--agent=mine:Heir", "--no-report"
    Path("mine.py").write_text(MINE + "class Heir(Mine): pass\n")
    assert infoacq(*arguments)[0] == 0
    Path("mine.py").write_text(Path("mine.py").read_text().replace("my bug", "another bug"))
    del sys.modules["mine"]
    status, _, errors = infoacq(*arguments)
    assert status == 2 and "another agent called 'mine:Heir'" in errors


def test_partial_factories_are_told_apart(tmp_path):
    def weighted(name, weights, problem, seed):
        return make_agent(name, problem, seed)

    def run(*arguments):
        return small(tmp_path, agents=partial(weighted, *arguments), seeds=1)

    weights = np.zeros(5000)
    assert_frame_equal(run("greedy", weights), run("greedy", weights.copy()))
    for arguments in [("uniform", weights), ("greedy", weights + (np.arange(5000) == 2500))]:
        with pytest.raises(InputError, match="another agent called 'weighted'"):
            run(*arguments)


def test_batches_narrow_with_the_states():
    game = families.random_game(n_senders=100, n_signals=3, n_states=200)
    ((key, spec),) = read_sweep(None, {"agents": "tight-full"}).specs().items()
    jobs = _split([Job(key, game, spec, 10, "ex_interim", tuple(range(64)))], 1, None)
    tracemalloc.start()
    jobs[0].batch().advance(2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert game.n_classes == 5151 and len(jobs[0].seeds) <= 4 and peak < 1e9


def test_only_our_own_drafts_are_removed(tmp_path):
    ours, theirs = tmp_path / f".{'a' * 32}.draft", tmp_path / ".chapter.draft"
    ours.touch()
    theirs.touch()
    with locked(tmp_path):
        assert theirs.exists() and not ours.exists()


def test_the_function_raises_after_the_other_runs():
    with pytest.raises(AgentError, match=r"broken failed 2 runs.*ZeroDivisionError") as failure:
        small(agents={"broken": lambda problem, seed: 1 / 0, "fine": "greedy"}, seeds=2)
    assert set(failure.value.table.agent) == {"fine"}


def test_agents_run_under_their_own_feedback():
    def pairs(agents, feedback=None):
        sweep = read_sweep(None, {"agents": agents, "feedback": feedback})
        return [(spec.label, kind) for spec, kind in sweep.pairs]

    assert pairs("greedy") == [("greedy", "full")]
    assert pairs(["greedy", "tight-bandit"]) == [("greedy", "bandit"), ("tight-bandit", "bandit")]
    assert pairs(None, "bandit") == [("paper-bandit", "bandit")]
    assert pairs("greedy", ["full", "bandit"]) == [("greedy", "full"), ("greedy", "bandit")]


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--agent=paper-ful", "Did you mean 'paper-full'"),
        ("--agent=paper-full,delta=2", "delta must be"),
        ("--agent=paper-full,delta", "key=value"),
        ("--agent=paper-full --feedback=bandit", "needs full feedback"),
        ("--agent=absent:make", "Cannot import 'absent'"),
        ("--agent=./mine.py:Mine", "no module's name"),
        ("--agent=mine:Mien", "Did you mean 'Mine'"),
        ("--game=absent.json", "Cannot read absent.json"),
        ("--suite=quick", "Did you mean 'quick-v3'"),
        ("--seeds=0", "seeds must be"),
        ("--horizon=0.5", "horizon must be"),
        ("--workers=0", "workers must be"),
        ("--senders=liars", "Unknown senders"),
    ],
)
def test_bad_options_stop_before_anything_is_written(infoacq, mine, option, message):
    status, _, errors = infoacq("bench", *option.split())
    assert status == 2 and message in errors and not Path("results").exists()


def test_a_users_suite(tmp_path):
    families.jury(2).save(tmp_path / "games" / "pair.json")
    text = 'games = ["games/pair.json", "rte"]\nagents = ["greedy"]\nhorizon = 20\nseeds = [3, 7]'
    (tmp_path / "suite.toml").write_text(text)
    table = bench(suite=tmp_path / "suite.toml", horizon=30)
    assert (set(table.game), set(table.seed), table["round"].max()) == ({"pair", "rte"}, {3, 7}, 30)
    (tmp_path / "suite.toml").write_text("horizen = 3")
    with pytest.raises(InputError, match="Did you mean 'horizon'"):
        bench(suite=tmp_path / "suite.toml")


def test_suites_are_frozen():
    """A change to a suite, or to a preset in it, takes a new name."""
    digests = {}
    for name in suite_names():
        sweep = read_sweep(name, {})
        games = {label: game.to_dict() for label, game in sweep.games.items()}
        pairs = [(spec.label, kind) for spec, kind in sweep.pairs]
        content = games, pairs, sweep.horizon, sweep.seeds, sweep.deviations, sweep.senders
        content += (sweep.groups,) * bool(sweep.groups)
        content += (sweep.reveal_rates,) * (min(sweep.reveal_rates.values()) < [1])
        digests[name] = hashlib.sha256(json.dumps(content).encode()).hexdigest()[:16]
    assert digests == json.loads((STORED / "suites.json").read_text())


@pytest.mark.slow
@pytest.mark.parametrize("name", ["results-v1", "results-v1-without-senders"])
def test_stored_folders_open_and_extend(name, tmp_path):
    """The stored rows also pin the results of the -v0 ids, and of the agents, for a seed."""
    folder = shutil.copytree(STORED / name, tmp_path / name)
    stored = rows_of(folder)
    assert "greedy" in report(folder).read_text()
    assert_frame_equal(rows_of(folder)[list(stored)], stored, check_exact=True)
    manifest = json.loads((folder / "manifest.json").read_text())
    settings = {key: manifest[key] for key in ("games", "horizon")}
    settings |= {"agents": list(manifest["agents"]), "senders": set(rows_of(folder).senders)}
    extended = bench(**settings, seeds=2, out=folder, report=False)
    assert_frame_equal(extended, bench(**settings, seeds=2), atol=1e-7)


def test_names_never_start_a_formula(tmp_path):
    names = ["=1+1", "+a", "-b", "@c", " =d", 'e,"f"\ng']
    small(tmp_path, games=dict.fromkeys(names, "jury-3"), agents={"=agent": "greedy"})
    with (tmp_path / "results.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert {row["game"] for row in rows} == {*("'" + name for name in names[:-1]), names[-1]}
    assert {row["agent"] for row in rows} == {"'=agent"}
    assert min(float(row["cumulative_regret"]) for row in rows) < 0


@pytest.mark.slow
def test_a_cluster_with_a_killed_worker_gives_the_same_rows(infoacq, mine, tmp_path_factory):
    elsewhere, started = tmp_path_factory.mktemp("cluster"), []

    def launch(*arguments):
        local = "--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"
        command = [sys.executable, "-m", "dask", *arguments, *local, "--scheduler-file=at.json"]
        started.append(subprocess.Popen(command, cwd=elsewhere, stderr=subprocess.DEVNULL))

    options = ["bench", "--agent=paper-full", "--agent=mine:Mine", "--horizon=40000", "--no-report"]
    try:
        launch("scheduler", "--port=0")
        wait_for(lambda: any(p.read_text().endswith("}") for p in elsewhere.glob("at.json")))
        address = json.loads((elsewhere / "at.json").read_text())["address"]
        for _ in range(2):
            launch("worker", "--nthreads=1", "--no-nanny")
        from distributed import Client

        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
            command = [sys.executable, "-m", "infoacq_gym.cli", *options, "--batch-size=1"]
            started.append(subprocess.Popen([*command, "--out=far", f"--scheduler={address}"]))
            wait_for(lambda: any(Path("far").glob("runs/*.json")))
            wait_for(lambda: all(client.processing().values()))
            started[1].kill()
        assert len(Store("far").runs) < 16
        assert started[-1].wait(timeout=300) == 0
    finally:
        for process in started:
            process.kill()
            process.wait()
    assert infoacq(*options, "--out=near")[0] == 0
    assert Path("far/results.csv").read_bytes() == Path("near/results.csv").read_bytes()


def test_the_command_says_when_its_folder_has_other_games(infoacq):
    """The report would sum over them too, and so differ from what the command prints."""
    options = "bench", "--agent=uniform", "--horizon=5", "--seeds=1", "--no-report"
    assert "other game" not in infoacq(*options, "--game=jury-3")[2]
    assert "1 other game" in infoacq(*options, "--game=rte")[2]
    assert "other game" not in infoacq(*options, "--game=rte", "--game=jury-3")[2]
