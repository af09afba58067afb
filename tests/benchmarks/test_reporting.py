import json
import re
from functools import partial
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from infoacq_gym import InputError, families
from infoacq_gym.agents import make_agent
from infoacq_gym.benchmarks import AgentError, bench, report
from infoacq_gym.benchmarks.reporting.scores import boards_of
from infoacq_gym.benchmarks.reporting.statistics import bootstrap
from infoacq_gym.benchmarks.results.store import Store

GAME, AGENT = "<script>$\\frac{$ ../x</script>", "_a & 100% <b>$x^2$</b> \\input{x}"


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def boards_in(folder):
    store = Store(folder)
    return boards_of(store.runs.values(), store.manifest)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    games = {GAME: families.jury().replace(actions=["<i>no", "yes"]), "rte": "rte"}
    agents = {"paper-full": "paper-full", AGENT: "tight-full", "oracle": "oracle"}
    table = bench(games, agents, horizon=500, seeds=6, out=folder)
    last = table[table["round"] == 500]
    assert last.loss.equals(last.cumulative_positive_regret + last.cumulative_cost)
    return folder, last.pivot(index=["agent", "seed"], columns="game", values="loss")


def test_the_page_stands_alone_and_keeps_names_as_text(results):
    folder, _ = results
    page = Page((folder / "report.html").read_text())
    assert not page.tags & {"script", "i", "iframe"}
    assert all(text in page.text for text in (GAME, AGENT, "<i>no", "privileged", "optimum"))
    assert all(link.startswith(("data:", "#")) for link in page.links)
    figures = list((folder / "figures").iterdir())
    assert sorted(path.suffix for path in figures) == [".pdf"] * 12 + [".png"] * 12
    assert all(re.fullmatch(r"[\w-]+", path.stem) for path in figures)


def test_the_report_is_rebuilt_as_it_was(results, infoacq):
    folder, _ = results
    before = {path: path.read_bytes() for path in folder.rglob("*.*")}
    for name in ("report.html", "results.csv", "scores-full.npz"):
        (folder / name).unlink()
    assert infoacq("report", folder)[0] == 0
    assert before == {path: path.read_bytes() for path in folder.rglob("*.*")}
    with pytest.raises(InputError, match="no manifest"):
        report(folder / "figures")


def test_latex_and_scores(results):
    folder, loss = results
    latex = (folder / "leaderboard-full.tex").read_text()
    assert r"\_a \& 100\% \textless{}b\textgreater{}\$x\textasciicircum{}2\$" in latex
    assert r"\textbackslash{}input\{x\}" in latex and r"oracle$^\dagger$" in latex
    with np.load(folder / "scores-full.npz") as scores:
        assert set(scores) == {"paper-full", AGENT, "oracle"}
        np.testing.assert_allclose(scores[AGENT], 1 - loss.loc[AGENT] / 500)


def test_the_leaderboard_sums_games_and_pairs_seeds(results):
    folder, loss = results
    (board,) = boards_in(folder)
    assert [row.agent for row in board.rows] == [AGENT, "paper-full", "oracle"]
    own, reference = (loss.loc[agent].sum(axis=1).to_numpy() for agent in (AGENT, "paper-full"))
    assert board.rows[0].estimates["loss"] == pytest.approx(bootstrap(own))
    assert board.rows[0].difference == pytest.approx(bootstrap(own - reference))


def test_an_agent_that_lacks_a_game_is_not_ranked(results):
    store = Store(results[0])
    runs = (r for r in store.runs.values() if (r["agent"], r["game"]) != ("oracle", "rte"))
    (board,) = boards_of(runs, store.manifest)
    assert board.unranked == ["oracle"] and len(board.rows) == 2
    assert len(board.of_game(GAME).rows) == 3


def test_the_bootstrap_is_seeded_and_agrees_with_scipy():
    samples = np.random.default_rng(0).exponential(size=30)
    expected = stats.bootstrap([samples], np.mean, method="percentile", rng=1).confidence_interval
    assert bootstrap(samples) == pytest.approx([samples.mean(), *expected], rel=0.04)
    assert (
        bootstrap(samples).tolist() == bootstrap(samples).tolist() != bootstrap(samples, 1).tolist()
    )


def test_one_seed_one_round_and_lying_senders(tmp_path):
    table = bench(agents="greedy", horizon=1, seeds=1, senders="best_response", out=tmp_path)
    text = Page((tmp_path / "report.html").read_text()).text
    assert "best-response senders" in text and "regret after lies" in text and "nan" not in text
    assert table.senders.tolist() == ["best_response"]


def test_the_papers_learner_is_found_by_what_it_is(tmp_path):
    agents = {"paper-full": "greedy", "tuned": "paper-full,slack_scale=0"}
    for label, agent in [
        (None, None),
        ("z", partial(make_agent, "paper-full")),
        ("a", "paper-full"),
    ]:
        agents |= {label: agent} if label else {}
        bench(agents=agents, horizon=9, seeds=2, out=tmp_path, report=False)
        (board,) = boards_in(tmp_path)
        assert board.reference == label
        assert all((row.difference is None) == (label in (None, row.agent)) for row in board.rows)


def test_only_online_agents_with_all_their_runs_are_ranked(infoacq):
    def marked(name, **marks):
        def factory(problem, seed):
            agent = make_agent("oracle", problem, game="jury-3")
            vars(agent).update({"privileged": False} | marks)
            return agent if name != "flaky" or seed == 0 else None

        return factory

    marks = {
        "warm": {"practice_rounds": 600_000},
        "vague": {"pretrained": True, "privileged": None},
    }
    agents = {name: marked(name, **marks.get(name, {})) for name in ("warm", "vague", "flaky")}
    with pytest.raises(AgentError):
        bench(agents=agents | {"o": "oracle", "u": "uniform"}, horizon=9, seeds=16, out="out")
    latex = Path("out/leaderboard-full.tex").read_text()
    assert latex.index("right u &") < latex.index("Not ranked") < latex.index("right flaky")
    for text in (latex, infoacq("report", "out")[1], Path("out/report.html").read_text()):
        remarks = [
            "pretrained for 600,000 rounds",
            "pretrained, privilege unknown",
            "15 runs failed",
        ]
        assert all(remark in text for remark in remarks)
    key = json.loads(Path("out/scores-full.json").read_text())["agents"]
    assert {agent for agent in key if key[agent]["rank"]} == {"u"}
    table = pd.read_csv("out/results.csv").groupby("agent").last()
    assert table.loc["vague", ["training", "privileged"]].tolist() == ["pretrained", "unknown"]
    assert table.practice_rounds.fillna(-1).to_dict() == {
        "flaky": 0,
        "o": 0,
        "u": 0,
        "vague": -1,
        "warm": 6e5,
    }
