"""What the author of a paper takes from a report: its verdict, selections and LaTeX tables."""

import json
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

from infoacq_gym import InputError, families
from infoacq_gym.agents import agent_names
from infoacq_gym.benchmarks import bench, report
from infoacq_gym.benchmarks.reporting.styles import styles_of

GAMES = {f"game_{i}": families.jury(accuracy=0.6 + i / 50) for i in range(8)}
LONG = "my_package.agents:Learner,learning_rate=0.001&more"


def folder_with(leads):
    """Two agents, of which "a" has so much less loss than "b" on each game and every seed."""
    agents = {"a": "uniform", "b": "greedy"}
    bench(GAMES, agents, horizon=2, seeds=3, feedback="full", workers=1, out="out", report=False)
    for path in Path("out/runs").iterdir():
        runs = json.loads(path.read_text())
        for run in runs:
            loss = 1000 + leads[int(run["game"][-1])] * (run["agent"] == "b")
            run |= {"cumulative_positive_regret": [1, loss], "cumulative_cost": [0, 0]}
        path.write_text(json.dumps(runs))
    return "out"


@pytest.mark.parametrize(
    ("leads", "words"),
    [
        ([5] * 7 + [-1], ["a wins", "a is better on 7 of 8 games."]),
        ([-1] * 7 + [50], ["another choice of such games", "on 1 of 8", "game_7 alone makes all"]),
        ([1] * 7 + [50], ["a wins", "on 8 of 8 games, and game_7 alone makes most"]),
        ([50, 45] + [-1] * 6, ["on 2 of 8 games, and game_0 and game_1 each make over half"]),
        ([9] + [0] * 7, ["on 1 of 8 games and level on 7"]),
        ([0] * 8, ["a and b tie for the least loss, 8,000."]),
    ],
)
def test_the_verdict_holds_across_games(leads, words, infoacq):
    output = " ".join(infoacq("report", folder_with(leads))[1].split())
    assert all(text in output for text in words) and ("a wins" in output) == ("a wins" in words)


def test_equal_scores_share_a_rank_and_the_bold_face(infoacq):
    report(folder_with([0] * 8))
    agents = json.loads(Path("out/scores-full.json").read_text())["agents"]
    assert [agent["rank"] for agent in agents.values()] == [1, 1]
    assert Path("out/leaderboard-full.tex").read_text().count(r"\mathbf{8{,}000}") == 2


def test_a_selection_gets_a_folder_of_its_own(infoacq):
    folder = folder_with([5] * 8)
    before = pd.read_csv("out/results.csv")
    infoacq("report", folder, "--out=new", "--game=game_1", "--game=game_2", "--agent=b")
    rows = pd.read_csv("new/results.csv")
    assert (set(rows.game), set(rows.agent)) == ({"game_1", "game_2"}, {"b"})
    assert "2{,}010" in Path("new/leaderboard-full.tex").read_text()
    for out in (None, "out", "new"):
        with pytest.raises(InputError, match="new --out" if out else "Give --out"):
            report(folder, out=out, games="game_1")
    with pytest.raises(InputError, match="Did you mean 'game_"):
        report(folder, out="other", games=["game1"])
    assert pd.read_csv("out/results.csv").equals(before) and not Path("other").exists()


def test_a_group_selects_its_games(infoacq):
    games = ["juries-0", "juries-1", "knife-edges-0"]
    bench(games, "uniform", suite="generated-v2", horizon=2, seeds=1, out="out", report=False)
    infoacq("report", "out", "--out=new", "--game=juries")
    assert set(pd.read_csv("new/results.csv").game) == {"juries-0", "juries-1"}


@pytest.mark.parametrize("command", ["report out", "bench --horizon 2", "paper --quick"])
def test_a_file_is_no_folder_for_results(command, infoacq):
    bench("jury-3", "uniform", horizon=2, seeds=1, out="out", report=False)
    Path("notes").write_text("mine")
    status, _, errors = infoacq(*command.split(), "--out=notes")
    assert (status, Path("notes").read_text()) == (2, "mine") and "is a file" in errors


def test_many_games_keep_their_mechanisms_and_leave_no_stale_figure(infoacq):
    settings = {"horizon": 2, "seeds": 1, "feedback": "full", "out": "out"}
    bench({"game_0": GAMES["game_0"]}, "uniform", **settings)
    assert list(Path("out/figures").glob("*game_0*"))
    bench(GAMES, "uniform", **settings)
    assert not list(Path("out/figures").glob("*game_0*"))
    assert Path("out/report.html").read_text().count('class="mechanisms"') == 8


def test_no_two_agents_share_a_colour_and_a_marker():
    styles = styles_of([*agent_names(), *(f"mine-{i}" for i in range(100))])
    assert len({(s["color"], s["marker"]) for s in styles.values()}) == len(agent_names()) + 100


def test_a_few_agents_of_a_user_share_neither_colour_nor_marker():
    styles = styles_of(f"mine:Agent,rate={i}" for i in range(7)).values()
    assert len({s["color"] for s in styles}) == len({s["marker"] for s in styles}) == 7


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX")
def test_the_tables_compile_and_fit_their_columns(infoacq):
    agents = {LONG: "greedy", "tight-full": "tight-full", "oracle": "oracle"}
    agents |= {f"mine:Doubling,radius=0.0{i}": "uniform" for i in range(3)}
    settings = {"horizon": 50, "seeds": 2, "feedback": "full", "senders": "best_response"}
    bench(["juries-0", "knife-edges-0"], agents, suite="generated-v2", **settings, out="out")
    board, *others = sorted(Path("out").glob("*.tex"), key=lambda path: len(path.name))
    wide = "".join(rf"\begin{{table*}}\input{{{path}}}\end{{table*}}" for path in others)
    Path("paper.tex").write_text(
        r"\documentclass[twocolumn]{article}\usepackage{booktabs}\begin{document}"
        rf"\noindent\input{{{board}}}\par{wide}\end{{document}}"
    )
    done = subprocess.run(["pdflatex", "-halt-on-error", "paper"], capture_output=True, text=True)
    assert done.returncode == 0 and len(others) == 2, done.stdout
    assert "Overfull" not in done.stdout
