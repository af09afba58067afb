"""What a referee reads: the right score, the seeds, borrowed names, and games drawn anew."""

import json
import re
import warnings
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from conftest import python

from infoacq_gym import InputError, load_game, solve
from infoacq_gym._support import compiling
from infoacq_gym.agents import Learner, agent_names, make_agent
from infoacq_gym.benchmarks import bench, record, report
from infoacq_gym.benchmarks.reporting.styles import styles_of
from infoacq_gym.benchmarks.results.store import Store
from infoacq_gym.benchmarks.sweeps.reading import games_of, read_sweep

pytestmark = pytest.mark.slow


def page_of(folder):
    return re.sub(r"<[^>]*>", "", Path(folder, "report.html").read_text())


def test_under_lies_the_rank_is_by_what_the_receiver_got(infoacq):
    agents = "--agent=tight-full", "--agent=safe-full", "--agent=uniform"
    options = "--senders=best_response", "--horizon=3000", "--seeds=3", "--out=out"
    output = infoacq("bench", *agents, *options)[1]
    last = pd.read_csv("out/results.csv").query("round == 3000").groupby("agent")
    got, loss = last.cumulative_strategic_regret.mean(), last.loss.mean()
    order = got.sort_values().index.tolist()
    assert order != loss.sort_values().index.tolist()
    key = json.loads(Path("out/scores-full-best_response.json").read_text())
    assert sorted(key["agents"], key=lambda name: key["agents"][name]["rank"]) == order
    with np.load("out/scores-full-best_response.npz") as scores:
        assert scores["safe-full"].mean() == pytest.approx(1 - got["safe-full"] / 3000)
    latex = Path("out/leaderboard-full-best_response.tex").read_text()
    assert "agent & regret after lies & relative" in latex
    for text in (output, page_of("out"), latex):
        assert f"the order differs: {'; '.join(loss.sort_values().index)}." in text
        assert re.search(f"{order[0]} (wins, with a|has the least) regret after lies", text)
    assert "the value that the receiver really got" in page_of("out")


@pytest.mark.parametrize(
    "other", ["uniform", "tight-full,delta=0.5", partial(make_agent, "greedy")]
)
def test_a_built_ins_name_on_another_agent_is_marked_in_every_table(other, infoacq):
    with pytest.warns(UserWarning, match="name of a built-in agent"):
        table = bench(agents={"tight-full": other}, horizon=5, seeds=[3, 17, 18, 19], out="out")
    assert set(table.agent) == {"tight-full"}
    texts = [infoacq("report", "out")[1], page_of("out")]
    texts += [Path("out", name).read_text() for name in ("leaderboard-full.tex", "results.csv")]
    assert all("not the built-in" in text for text in texts)
    assert all("3, 17 to 19" in text for text in texts[:3])
    assert "not the built-in" in Path("out/scores-full.json").read_text()


def test_a_recorded_run_is_warned_of_a_built_ins_name_and_the_built_ins_are_not(tmp_path):
    with pytest.warns(UserWarning, match="name of a built-in agent"):
        record(gym.make("InfoAcqFull-v0"), out=tmp_path, agent="paper-full", seed=0, online=True)
    with warnings.catch_warnings(action="error"):
        table = bench(agents=["paper-full", "paper-full,delta=0.5"], horizon=2, seeds=1)
    assert "remarks" not in table


class Memoriser(Learner):
    """It knows the generated games by their utilities, and may play badly at first to hide that."""

    feedbacks = ("full",)

    def __init__(self, problem, seed=None, hiding=0):
        super().__init__(problem, seed)
        self.hiding = hiding

    def plan(self):
        hides = self.rounds < self.hiding
        self.hold(self.hiding if hides else self.problem.horizon)
        for game in () if hides else games_of("generated-v2")[0].values():
            if np.array_equal(game.sender_utility, self.problem.sender_utility):
                return solve(game).mechanism
        return np.full(self.shape[1:], 1 / self.problem.n_actions)


def test_an_agent_that_knows_the_games_is_doubted_and_fails_on_a_new_draw(infoacq):
    agents = {"knows": Memoriser, "hides": partial(Memoriser, hiding=1), "tight": "tight-full"}
    settings = {"suite": "generated-v2", "horizon": 5000, "seeds": 2, "report": False}
    for out, draw in (("suite", None), ("anew", 7)):
        bench(["conflicted-small-0", "juries-0"], agents, out=out, redraw=draw, **settings)
    known, anew = infoacq("report", "suite")[1], infoacq("report", "anew")[1]
    assert "knows has the least loss, 0, but it is too good to have learned." in known
    assert "hides is too good" in known and "tight is too good" not in known
    assert "tight wins" in anew and "too good" not in anew and "draw 7." in page_of("anew")


def test_a_stored_run_that_shared_state_is_not_said_to_win(infoacq):
    bench(agents=["greedy", "uniform"], horizon=500, workers=1, out="out", report=False)
    for path in Path("out/runs").iterdir():
        marked = [run | {"shares_state": True} for run in json.loads(path.read_text())]
        path.write_text(json.dumps(marked))
    assert "but it shares state between runs" in infoacq("report", "out")[1]


def test_agents_on_different_games_are_told_why_none_is_ranked(infoacq):
    for game, agent in (("jury-3", "uniform"), ("jury-5", "greedy")):
        bench(game, agent, horizon=2, seeds=1, out="out", report=False)
    assert "none has played every game on one seed" in infoacq("report", "out")[1]


def test_a_new_draw_keeps_groups_and_sizes_and_repeats():
    def sizes(game):
        return game.n_senders, game.n_states, game.n_signals, game.n_actions

    old, new, other = (read_sweep("generated-v2", {}, draw) for draw in (None, 0, 1))
    assert list(old.groups.values()) == list(new.groups.values())
    for trio in zip(*(sweep.games.values() for sweep in (old, new, other)), strict=True):
        assert len({sizes(game) for game in trio}) == 1
        assert len({(g.joint.tobytes(), g.sender_utility.tobytes()) for g in trio}) == 3
    alone = read_sweep("generated-v2", {"games": ["juries-3"]}, 0)
    assert alone.games == {"juries-3-draw-0": new.games["juries-3-draw-0"]}
    for suite in (None, "presets-v3"):
        with pytest.raises(InputError, match="cannot be drawn anew"):
            bench(suite=suite, redraw=1)


def test_a_suites_games_are_listed_and_picked_by_name(infoacq):
    listed = json.loads(infoacq("games", "--suite=generated-v2", "--json")[1])
    assert len(listed) == 40 and "knife-edges" in infoacq("games", "--suite=generated-v2")[1]
    bench(["juries-0", "rte"], "uniform", suite="generated-v2", horizon=2, out="out", report=False)
    manifest = Store("out").manifest
    assert solve(manifest["games"]["juries-0"]).value == solve(load_game(listed["juries-0"])).value
    assert manifest["groups"] == {"juries-0": "juries"}
    assert "--suite" in infoacq("bench", "--game=juries-0")[2]
    assert "juries-0" in infoacq("bench", "--suite=generated-v2", "--game=jurie-0")[2]


def test_the_data_frame_has_the_options_and_the_file_ends_in_the_loss(tmp_path):
    mine = partial(Memoriser, hiding=np.int64(3))
    agents = {"a": "paper-full,slack_scale=1/2", "b": "greedy", "c": mine}
    table = bench(agents=agents, horizon=1, seeds=1, out=tmp_path, report=False)
    assert table[["slack_scale", "hiding"]].fillna(-1).values.tolist() == [
        [0.5, -1],
        [-1, -1],
        [-1, 3],
    ]
    assert list(pd.read_csv(tmp_path / "results.csv"))[-2:] == ["privileged", "loss"]


def test_a_repeated_option_is_not_dropped_in_silence(infoacq):
    options = "--horizon=3", "--horizon", "4", "--agent=uniform", "--agent=greedy", "--no-report"
    with warnings.catch_warnings(action="always"):
        status, _, errors = infoacq("bench", *options)
    assert status == 0 and "--horizon was given 2 times" in errors and "--agent" not in errors


def test_a_folder_that_is_left_out_is_told_its_own_horizon(tmp_path):
    for horizon in (3, 4):
        bench(agents="uniform", horizon=horizon, out=tmp_path / str(horizon), report=False)
    with pytest.raises(InputError, match="4 was left out, since it has horizon 4, not 3"):
        report(tmp_path / "3", tmp_path / "4", out=tmp_path / "both")


def test_the_time_a_round_leaves_out_compiling(tmp_path, monkeypatch):
    """On a clock that only compiling moves."""
    clock, load = [0.0], compiling.Compilation.load_or_compile

    def slowly(self, arguments):
        clock[0] += 100
        load(self, arguments)

    monkeypatch.setattr(compiling, "_known", {})
    monkeypatch.setattr(compiling.Compilation, "load_or_compile", slowly)
    monkeypatch.setattr("time.perf_counter", lambda: clock[0])
    bench(agents="uniform", horizon=2000, seeds=1, out=tmp_path, report=False)
    (run,) = Store(tmp_path).runs.values()
    assert clock[0] >= 100 and run["seconds_a_round"] == pytest.approx(0, abs=1e-9)


def test_a_colour_follows_the_name_alone():
    colours = [styles_of([name])[name]["color"] for name in (*agent_names(), "ppo", "sac", "mine")]
    assert len(set(colours)) == len(colours)
    code = (
        f"from {styles_of.__module__} import styles_of; print(styles_of(['mine'])['mine']['color'])"
    )
    assert python("-c", code, PYTHONHASHSEED="7").strip() == colours[-1]
