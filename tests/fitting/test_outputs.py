"""No command loses a file."""

import shutil
from pathlib import Path

import pytest
from conftest import CASES

COMMANDS = {
    "fit": "fit log.csv --sender-utility u.json",
    "solve": "solve game.json",
    "decide": "decide game.json rule.csv log.csv",
}
INPUTS = [("fit", "log.csv"), ("fit", "u.json"), ("solve", "game.json")]
INPUTS += [("decide", name) for name in ("log.csv", "rule.csv", "game.json")]


@pytest.fixture
def run(infoacq, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    shutil.copy(CASES / "wide_raters.csv", "log.csv")
    Path("u.json").write_text("[[1, 0], [0, 1]]")
    assert infoacq("fit", "log.csv")[0] == infoacq("solve", "game.json", "--out=rule.csv")[0] == 0
    return lambda command, *more: infoacq(*COMMANDS[command].split(), *more)


@pytest.mark.parametrize(("command", "name"), INPUTS)
def test_no_input_is_replaced_under_any_spelling_even_by_force(run, command, name):
    before = Path(name).read_bytes()
    Path("soft.csv").symlink_to(name)
    Path("hard.csv").hardlink_to(name)
    for out in (name, f"./{name}", f"~/{name}", f"new/../{name}", "soft.csv", "hard.csv"):
        status, _, message = run(command, f"--out={out}", "--force")
        assert status == 2 and "would overwrite the input" in message
    assert Path(name).read_bytes() == before


@pytest.mark.parametrize(
    ("command", "out"),
    [("fit", "o.json"), ("solve", "o.csv"), ("solve", "o.json"), ("decide", "o.csv")],
)
def test_only_a_file_of_the_same_kind_is_replaced_without_force(run, command, out):
    for content in (Path("log.csv").read_bytes(), b"\xff\xfe\x00", b'{"mine": 1}', b"[[1, 2]]"):
        Path(out).write_bytes(content)
        status, _, message = run(command, "--out", out)
        assert status == 2 and "--force" in message and Path(out).read_bytes() == content
    assert run(command, "--out", out, "--force")[0] == run(command, "--out", out)[0] == 0


def test_a_default_name_is_never_replaced_without_force(run):
    assert run("decide")[0] == 0
    for command in ("fit", "decide"):
        assert "is there already" in run(command)[2] and run(command, "--force")[0] == 0


def test_decisions_with_a_column_of_the_users_own_are_kept(run):
    assert run("decide")[0] == 0
    edited = Path("decisions.csv").read_text("utf-8").replace("note", "note,reviewed")
    Path("decisions.csv").write_text(edited, "utf-8")
    assert run("decide", "--out=decisions.csv")[0] == 2


def test_a_plot_replaces_only_a_plot(run):
    Path("paper.pdf").write_bytes(b"%PDF-1.7 Matplotlib, https://matplotlib.org")
    assert (
        run("solve", "--plot=paper.pdf")[0] == run("solve", "--plot=p.svg", "--out=p.svg")[0] == 2
    )
    assert run("solve", "--plot=value.pdf")[0] == run("solve", "--plot=value.pdf")[0] == 0


@pytest.mark.parametrize(
    ("command", "name"),
    [("paper --quick", "growth.csv"), ("bench --agent uniform --horizon 9", "failures.json")],
)
def test_a_folder_of_the_users_own_files_is_refused(infoacq, command, name):
    Path("mine").mkdir()
    Path("mine", name).write_text("mine")
    assert infoacq(*command.split(), "--out=mine")[0] == 2
    assert Path("mine", name).read_text() == "mine"


def test_opposite_flags_are_refused(run):
    assert "not both" in run("fit", "--force", "--correlated", "--independent")[2]
