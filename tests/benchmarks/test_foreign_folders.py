"""Result folders and suite files that come from other people, or lie on other systems."""

import errno
import fcntl
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from infoacq_gym import InputError
from infoacq_gym._support import files
from infoacq_gym.benchmarks import bench, paper, record, report


def sweep(out, seeds=1, **options):
    return bench("jury-3", "uniform", horizon=10, seeds=seeds, out=out, **options)


def recorded(out, **options):
    env = record(
        gym.make("InfoAcqFull-v0", horizon=10),
        out=out,
        agent="mine",
        seed=0,
        online=True,
        **options,
    )
    env.reset()
    return env


@pytest.mark.parametrize("name", ["runs", "figures", "unfinished", "replaced", ".lock", ".turn"])
def test_nothing_is_written_through_a_link(name, tmp_path):
    out, outside = tmp_path / "out", tmp_path / "outside"
    sweep(out, report=False)
    outside.mkdir()
    (outside / "mine").write_text("precious")
    if (out / name).exists():
        (out / name).rename(tmp_path / "was")
    (out / name).symlink_to(outside / "mine" if name[0] == "." else outside)
    for write in (lambda: sweep(out, 2), lambda: report(out), lambda: paper(out, quick=True)):
        with pytest.raises(InputError, match=f"{name} is a link"):
            write()
    if name != ".lock":  # which recorders do not take
        with pytest.raises(InputError, match=f"{name} is a link"):
            recorded(out)
    assert [(path.name, path.read_text()) for path in outside.iterdir()] == [("mine", "precious")]


def test_a_link_in_place_of_a_file_is_replaced_and_the_folder_itself_may_be_one(tmp_path):
    out, mine = tmp_path / "out", tmp_path / "mine"
    sweep(out, report=False)
    mine.write_text("precious")
    (out / "results.csv").unlink()
    (out / "results.csv").symlink_to(mine)
    (tmp_path / "link").symlink_to(out)
    assert set(sweep(tmp_path / "link", 2, report=False).seed) == {0, 1}
    assert mine.read_text() == "precious"


@pytest.mark.filterwarnings("ignore:.*stops unfinished")
def test_the_files_that_macos_adds_are_ignored(tmp_path):
    sweep(tmp_path, report=False)
    recorded(tmp_path).close()
    added = [path.with_name(f"._{path.name}") for path in tmp_path.rglob("*.json")]
    for path in added:
        path.write_bytes(b"\x00\x05\x16\x07\x00\x02\x00\x00Mac OS X")
    assert report(tmp_path).exists() and set(sweep(tmp_path, 2, report=False).seed) == {0, 1}
    assert all(path.exists() for path in added)


def test_a_disk_without_locks_is_named(tmp_path, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", flock)
    with pytest.raises(OSError, match="another disk"):
        sweep(tmp_path)


def test_a_suite_names_a_module_before_it_is_imported(infoacq):
    Path("theirs.py").write_text("import sys\nprint('imported', file=sys.stderr)\nsys.exit(3)")
    Path("suite.toml").write_text('agents = ["greedy", "theirs:make,x=1"]\nhorizon = 5')
    errors = infoacq("bench", "--suite", "suite.toml")[2]
    assert errors.index("suite.toml") < errors.index("'theirs'") < errors.index("imported")
    status, _, errors = infoacq("bench", "--suite", "suite.toml", "--agent", "uniform")
    assert status == 0 and "theirs" not in errors


@pytest.mark.filterwarnings("ignore:.*stops unfinished")
@pytest.mark.parametrize("method", ["replace", "read_bytes", "unlink"])
def test_a_file_that_another_process_has_open_is_waited_for(method, tmp_path, monkeypatch):
    """Windows refuses to replace, read or delete it for that moment."""
    real, refusals = getattr(Path, method), []

    def busy_every_other_time(path, *arguments, **options):
        if path.parent.name == "unfinished" and path.suffix != ".lock":
            refusals.append(path)
            if len(refusals) % 2:
                raise PermissionError(errno.EACCES, "It is being used by another process")
        return real(path, *arguments, **options)

    monkeypatch.setattr(files, "BUSY_SECONDS", 1)
    monkeypatch.setattr(Path, method, busy_every_other_time)
    for _ in range(2):
        env = recorded(tmp_path, resume=True)
        for _ in range(5):
            env.step(np.zeros((4, 2)))
        env.close()
    rows = sweep(tmp_path, report=False).query("agent == 'mine' and round == 10")
    assert refusals and rows.training.tolist() == ["online"]
