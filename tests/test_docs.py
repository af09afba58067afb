import json
import re
import shlex
from pathlib import Path

import nbformat
import pytest
from conftest import ROOT
from nbclient import NotebookClient

from infoacq_gym import load_game, preset_names, solve

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("docs/environments/*.md")])
KIT = ROOT / "docs/kit.md"  # its learners take long to compile
PAGES[PAGES.index(KIT)] = pytest.param(KIT, marks=pytest.mark.slow)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_the_docs_run_and_link(page, infoacq):
    """Python blocks run in order, and so do `console` blocks. `sh` blocks take too long."""
    text, names = page.read_text("utf-8"), {}
    for language, code in re.findall(
        r"^```(python|console|toml|json)\n(.*?)^```", text, re.S | re.M
    ):
        if named := re.match(r"# (\w+\.(py|toml))\n", code):
            Path(named[1]).write_text(code)
        elif language == "json":
            load_game(json.loads(code))
        elif language == "python":
            exec(code, names)
        for command, shown in re.findall(r"^\$ infoacq (.*)\n((?:[^$\n].*\n)*)", code, re.M):
            status, output, errors = infoacq(*shlex.split(command))
            assert status == 0, errors
            assert all(line in output + errors for line in shown.splitlines()), output
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    for path in re.findall(r"`((?:agents|benchmarks|docs|examples|tests)/[\w./-]+)`", text):
        assert (ROOT / path).exists() or (ROOT / "infoacq_gym" / path).exists(), path


def test_the_table_of_presets_has_every_preset_with_its_values():
    section = (ROOT / "docs/games.md").read_text("utf-8").split("## Presets")[1].split("##")[0]
    listed = {}
    for line in re.findall(r"^\| (.*) \|$", section, re.M)[2:]:
        names, *columns = (cell.split(", ") for cell in line.split(" | ")[:4])
        listed |= {
            name: [float(x) for x in row] for name, *row in zip(names, *columns, strict=True)
        }
    assert sorted(listed) == sorted(preset_names())
    for name, figures in listed.items():
        game = load_game(name)
        without_ic = (game.joint.T @ game.receiver_utility).max(axis=1).sum()
        assert figures == pytest.approx([game.n_classes, solve(game).value, without_ic], abs=6e-5)


def shown(notebook):
    """The words and the numbers that its cells print, without the warnings."""
    outputs = [out for cell in notebook.cells for out in cell.get("outputs", ())]
    texts = [
        out.get("text") or out.data["text/plain"] for out in outputs if out.get("name") != "stderr"
    ]
    parts = re.split(r"(\d+\.?\d*)", " ".join(texts))
    return " ".join(parts[::2]).split(), [float(part) for part in parts[1::2]]


@pytest.mark.slow
def test_the_tutorial_runs_and_prints_what_it_shows(tmp_path):
    notebook = nbformat.read(ROOT / "docs/tutorial.ipynb", as_version=4)
    words, numbers = shown(notebook)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    assert shown(notebook) == (words, pytest.approx(numbers, rel=0.1))
    assert "mine" in (tmp_path / "results/tutorial/report.html").read_text("utf-8")
