import runpy

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT

from infoacq_gym.agents import agent_names
from infoacq_gym.benchmarks import bench
from infoacq_gym.benchmarks.published.summary import EARLY, FILE, summarise
from infoacq_gym.benchmarks.published.sweeps import sweeps
from infoacq_gym.benchmarks.reporting.relative import OVERALL
from infoacq_gym.benchmarks.sweeps.compare import STRONGEST
from infoacq_gym.benchmarks.sweeps.play import Job, play
from infoacq_gym.benchmarks.sweeps.reading import read_sweep

RESULTS = pd.read_csv(FILE)
TOTALS = RESULTS[RESULTS.game == OVERALL]
SETTING = ["feedback", "senders", "reveal_rate", "shifts"]


def test_the_manuals_tables_are_those_of_the_file():
    tables = runpy.run_path(str(ROOT / "docs/tables.py"))
    texts = [page.read_text("utf-8") for page in tables["PAGES"]]
    for text in texts:
        assert tables["with_tables"](text) == text, "Run python docs/tables.py"
    assert all(f"<!-- table: {name} -->" in "".join(texts) for name in tables["TABLES"])


def test_a_summary_has_the_means_of_the_rows(tmp_path):
    rows = bench(["jury-3", "rte"], ["greedy", "uniform"], horizon=2000, seeds=3, out=tmp_path)
    summary = pd.DataFrame(summarise(tmp_path, by_game=True)).set_index(["game", "agent"])
    for (game, agent), found in summary.iterrows():
        own = rows[(rows.agent == agent) & ((rows.game == game) | (game == OVERALL))]
        early = own[(own["round"] == EARLY) & (own.game == own.game.min())]
        assert found.loss == pytest.approx(own[own["round"] == 2000].loss.sum() / 3, rel=1e-3)
        assert found.early_loss == pytest.approx(early.loss.mean(), rel=1e-3)
    assert len(summary) == 6


@pytest.mark.parametrize(("feedback", "senders"), STRONGEST)
def test_compare_plays_an_agent_as_strong_as_any_that_is_published(feedback, senders):
    """Up to the interval of the best one."""
    score = "loss" if senders == "truthful" else "regret_after_lies"
    ranked = TOTALS.query("feedback == @feedback and senders == @senders and agent != 'oracle'")
    for suite in ("presets", "generated"):
        board = ranked[ranked.sweep.str.startswith(suite) & (ranked.rounds == 100_000)].sort_values(
            score
        )
        assert (
            board[board.agent.isin(STRONGEST[feedback, senders])][score].min()
            <= (board.score_high.iloc[0])
        ), board[["agent", score]]


def replay(name, arguments):
    """The first rounds of every seed of every built-in agent, on each setting's first game."""
    sweep, firsts = read_sweep(arguments.pop("suite", None), arguments), {}
    for key, spec in sorted(sweep.specs().items()):
        shifts = len(sweep.games[key.game].phases) > 1
        setting = key.feedback, key.senders, key.reveal_rate, shifts
        firsts.setdefault((*setting, key.agent), (key, spec))
    for row, (key, spec) in firsts.items():
        game, seeds = sweep.games[key.game], tuple(sweep.seeds)
        runs = play(Job(key, game, spec, sweep.horizon, sweep.deviations, seeds, until=EARLY))
        parts = [
            (run["cumulative_positive_regret"][-1], run["cumulative_cost"][-1]) for run in runs
        ]
        yield name, *row, sweep.horizon, len(seeds), np.mean(parts, axis=0).sum()


@pytest.mark.slow
def test_a_short_replay_agrees_with_the_file():
    """Another processor moves a few rows far. A changed agent or sweep moves most of its rows."""
    keys = ["sweep", *SETTING, "agent", "rounds", "seeds"]
    rows = [row for sweep in sweeps().items() for row in replay(*sweep)]
    played = pd.DataFrame(rows, columns=[*keys, "loss"]).set_index(keys).loss
    published = TOTALS[TOTALS.agent.isin(agent_names())].set_index(keys).early_loss
    assert sorted(played.index) == sorted(published.index)
    gaps = abs(played - published) / np.maximum(published, 1)
    assert gaps.max() < 0.25, gaps.nlargest(5)
    for part in ("agent", "sweep"):
        assert (usual := gaps.groupby(part).median()).max() < 0.01, usual
