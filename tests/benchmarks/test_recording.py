import copy
import gc
import json
import subprocess
import sys
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from gymnasium.vector import AutoresetMode
from pandas.testing import assert_frame_equal
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecNormalize

from infoacq_gym import InputError, benchmarks, families
from infoacq_gym.agents import make_agent
from infoacq_gym.benchmarks import bench, compare
from infoacq_gym.benchmarks.results.locks import locked
from infoacq_gym.benchmarks.results.store import Store
from infoacq_gym.sb3 import InfoAcqVecEnv
from infoacq_gym.wrappers import Lagrangian, SafetyStep

ID = "infoacq_gym:InfoAcqFullFlat-v0"
make = partial(gym.make, ID, horizon=7)
record = partial(benchmarks.record, online=True)


def rows_of(folder):
    return pd.read_csv(Path(folder, "results.csv"), float_precision="round_trip")


def play(env, steps):
    env.reset(seed=5)
    for _ in range(steps):
        if any(env.step(np.zeros(env.action_space.shape))[-3:-1]):
            env.reset(seed=5)
    return env


def finish(out, env=None, agent="mine", seed=0, horizon=20, **options):
    play(
        record(env or make(), out=out, agent=agent, seed=seed, horizon=horizon, **options), horizon
    )


@pytest.mark.parametrize("senders", ["truthful", "best_response", "learning", "equilibrium"])
@pytest.mark.parametrize("kind", ["Full", "Bandit"])
def test_a_single_environment_gives_the_rows_of_bench(kind, senders, tmp_path):
    """Short episodes and a trainer that reseeds each of them change nothing."""
    make, name = partial(gym.make, f"InfoAcq{kind}-v0", senders=senders), f"tight-{kind.lower()}"
    env = record(make(horizon=64), out=tmp_path, agent="mine", seed=3, horizon=5000)
    agent = make_agent(name, make(horizon=5000).unwrapped.problem, seed=3)
    env.reset(seed=99)
    for _ in range(5000):
        assert not (tmp_path / "results.csv").exists()
        observation, _, ended, _, _ = env.step(agent.act())
        agent.observe(observation)
        if ended:
            env.reset(seed=99)
    expected = bench(agents={"mine": name}, horizon=5000, seeds=[3], senders=senders)
    assert_frame_equal(rows_of(tmp_path), expected, check_exact=True)
    play(env, 70)
    assert len(Store(tmp_path).runs) == 1 and not list(tmp_path.glob("unfinished/*"))


VECTORS = {
    "native": partial(gym.make_vec, ID, 3, horizon=7),
    "same step": partial(gym.make_vec, ID, 3, horizon=7, autoreset_mode=AutoresetMode.SAME_STEP),
    "sync": lambda: gym.wrappers.vector.NormalizeObservation(
        gym.make_vec(ID, 3, "sync", horizon=7)
    ),
    "async": partial(gym.vector.AsyncVectorEnv, [make] * 3, context="fork"),
    "sb3": lambda: VecNormalize(InfoAcqVecEnv(ID, 3, horizon=7)),
    "dummy": partial(DummyVecEnv, [make] * 3),
    "subproc": partial(SubprocVecEnv, [make] * 3, start_method="fork"),
}


@pytest.mark.parametrize("kind", VECTORS)
def test_a_vector_counts_the_first_rounds_of_all_lanes(kind, tmp_path):
    envs = record(VECTORS[kind](), out=tmp_path, agent="mine", seed=0, horizon=200)
    rng, regrets = np.random.default_rng(0), []
    envs.reset()
    while len(regrets) < 200:
        assert not (tmp_path / "results.csv").exists()
        info = envs.step(rng.uniform(-1, 1, (3, 8)))[-1]
        lanes = info.get("final_info", info)["regret"] if isinstance(info, dict) else None
        regrets += [x for x in ([i["regret"] for i in info] if lanes is None else lanes) if x]
    envs.close()
    table = rows_of(tmp_path)
    assert table.cumulative_regret.tolist() == np.cumsum(regrets)[table["round"] - 1].tolist()
    assert table["round"].max() == 200 and set(table.privileged) == {"no"}


@pytest.mark.filterwarnings("ignore:The run of")
def test_no_two_lanes_or_seeds_share_their_draws(tmp_path):
    draws = set()
    for seed, kind in enumerate(["native", "sync", "native"]):
        envs = gym.make_vec("InfoAcqFull-v0", 3, "sync" if kind == "sync" else None, game="web")
        envs = record(envs, out=tmp_path, agent="mine", seed=seed)
        for _ in range(2):
            envs.reset(seed=0)
            steps = [envs.step(envs.action_space.sample())[0]["profile_class"] for _ in range(9)]
            draws |= set(zip(*steps, strict=True))
        envs.close()
    assert len(draws) == 18


class Twice(gym.Wrapper):
    def step(self, action):
        self.env.step(action)
        return *self.env.step(action)[:4], {}


def test_wrappers_cannot_hide_rounds(tmp_path):
    play(record(Twice(make(horizon=8)), out=tmp_path, agent="over", seed=0, horizon=60), 30)
    play(Twice(record(make(horizon=8), out=tmp_path, agent="under", seed=0, horizon=60)), 30)
    table = rows_of(tmp_path).query("round == 60")
    assert table.cumulative_regret.tolist() == pytest.approx([60 * (0.839333333 - 0.75)] * 2)


def test_privilege_and_practice_are_noted(tmp_path):
    start = partial(record, out=tmp_path, seed=0, horizon=20)
    finish(tmp_path, make(violation_penalty=1), "penalty")
    finish(tmp_path, SafetyStep(make()), "over")
    play(Lagrangian(start(make(), agent="under")), 20)
    late = play(start(make(), agent="late"), 5)
    for penalty in (1, 0):
        late.set_wrapper_attr("violation_penalty", penalty)
    play(late, 15)
    finish(tmp_path, agent="stated", privileged=True)
    finish(tmp_path, Lagrangian(make(violation_penalty=1, estimated_cost=True)), "legal")
    finish(tmp_path, agent="warm", practice_rounds=500)
    table = rows_of(tmp_path).groupby("agent").last()
    assert set(table.query("privileged == 'no'").index) == {"legal", "warm"} and len(table) == 7
    assert table.loc["warm", ["training", "practice_rounds"]].tolist() == ["pretrained", 500]


def test_an_unfinished_run_is_shown_and_gives_way(infoacq):
    finish("out", seed=1)
    start = partial(record, out="out", agent="mine", seed=0, horizon=20)
    play(start(make()), 13)
    gc.collect()
    status, output, _ = infoacq("report", "out")
    assert (
        status == 0 and "seed 0 on jury-3 under full feedback is unfinished, at 13 of 20" in output
    )
    assert "is unfinished" in Path("out/report.html").read_text() and set(rows_of("out").seed) == {
        1
    }
    interrupted = play(start(make()), 5)
    play(start(make()), 20)
    assert set(rows_of("out").seed) == {0, 1} and "unfinished" not in infoacq("report", "out")[1]
    with pytest.raises(InputError, match="gave way"):
        play(interrupted, 1)


def test_refusals_come_before_training(tmp_path):
    finish(tmp_path)
    bench("jury-3", "greedy", horizon=20, seeds=1, out=tmp_path, report=False)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.json")}
    for env, change, message in [
        (make(), {"seed": 0}, "already has a finished run"),
        (make(), {"horizon": None}, "horizon 20, not 7"),
        (make(), {"agent": "greedy"}, "another agent called 'greedy'"),
        (make(), {"seed": -1}, "seed must be"),
        (make(), {"agent": None}, "name in the results"),
        (make(deviations="all"), {}, "deviations ex_interim, not all"),
        (make(game=families.jury(4).replace(name="jury-3")), {}, "another game"),
        (make(game=families.random_game), {}, "on one game"),
        (DummyVecEnv([make, partial(make, senders="learning")]), {}, "must share"),
        (gym.make("CartPole-v1"), {}, "no environment of ours"),
    ]:
        with pytest.raises(InputError, match=message):
            record(env, **{"out": tmp_path, "agent": "mine", "seed": 1, "horizon": 20} | change)
    assert before == {path: path.read_bytes() for path in tmp_path.rglob("*.json")}
    with pytest.raises(InputError, match="another agent called 'mine'"):
        bench("jury-3", {"mine": "greedy"}, horizon=20, seeds=2, out=tmp_path)


def test_lanes_recorded_one_by_one_are_noticed(tmp_path):
    def lanes(agent, seeds):
        start = partial(record, out=tmp_path, agent=agent, horizon=50)
        envs = DummyVecEnv([lambda s=seed: start(make(), seed=s) for seed in seeds])
        envs.reset()
        for _ in range(5):
            envs.step(np.zeros((2, 8)))
        return envs

    with pytest.raises(InputError, match="once, on the whole"):
        lanes("same", [0, 0])


def test_no_copy_shows_the_coming_draws(tmp_path):
    env = record(make(), out=tmp_path, agent="planner", seed=0)
    for part in (env, env.env, env.unwrapped):
        with pytest.raises(TypeError, match="cannot be copied"):
            copy.deepcopy(part)
    assert copy.deepcopy(play(env, 7).unwrapped).horizon == 7


RECORDER = """
import sys, gymnasium as gym, infoacq_gym
from infoacq_gym.benchmarks import record
for seed in map(int, sys.argv[2:]):
    env = gym.make("InfoAcqFull-v0", horizon=30, game=["rte", "dog"][seed % 2])
    env = record(env, out=sys.argv[1], agent=f"agent-{seed % 3}", seed=seed)
    env.reset()
    for _ in range(30):
        env.step(env.action_space.sample())
"""


@pytest.mark.slow
def test_processes_record_side_by_side_and_beside_a_sweep(tmp_path):
    held = record(make(game="rte"), out=tmp_path, agent="agent-0", seed=600, horizon=30)
    command = [sys.executable, "-c", RECORDER, tmp_path]
    with locked(tmp_path):
        seeds = [*(range(first, 30, 3) for first in range(3)), [600]]
        runs = [subprocess.Popen([*command, *map(str, s)], stderr=subprocess.PIPE) for s in seeds]
        errors = [run.communicate()[1].decode() for run in runs]
    assert [run.returncode for run in runs] == [0, 0, 0, 1], errors
    assert "Another process is recording agent-0 with seed 600" in errors[3]
    held.close()
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    assert set(rows_of(tmp_path).seed) == set(range(30)) == set(manifest["seeds"]) - {600}
    assert (len(manifest["agents"]), len(manifest["games"])) == (3, 2)


def test_compare_plays_the_baselines_on_the_folders_terms(infoacq):
    unnamed = families.jury(4)
    for seed in (2, 9):
        finish("out", make(game=unnamed), seed=seed)
    finish("out", gym.make("InfoAcqBandit-v0", game="rte", senders="learning"), seed=4)
    bench(
        "rte",
        {"paper": "paper-bandit"},
        horizon=20,
        seeds=[4],
        senders="learning",
        out="out",
        report=False,
    )
    status, output, _ = infoacq("compare", "out", "--agent=greedy", "--agent=paper-full,delta=0.5")
    assert status == 0 and all(word in output for word in ("mine", "tight-full", "loss minus"))
    table = rows_of("out")
    assert {
        key: set(rows.agent) for key, rows in table.groupby(["feedback", "senders", "seed"])
    } == {
        ("bandit", "learning", 4): {
            "mine",
            "paper",
            "tight-bandit",
            "tight-bandit-v2",
            "safe-bandit",
            "greedy",
        },
        **{
            ("full", "truthful", seed): {
                "mine",
                "paper-full",
                "tight-full",
                "greedy",
                "paper-full,delta=0.5",
            }
            for seed in (2, 9)
        },
    }
    assert table.game.nunique() == 2 and "lies minus paper<" in Path("out/report.html").read_text()
    assert_frame_equal(compare("out").drop(columns="delta"), table)
    assert infoacq("compare", "absent")[0] == 2


def test_earlier_play_in_the_environment_is_not_taken_for_none(tmp_path):
    with pytest.warns(UserWarning, match="has played 3 rounds"):
        play(record(play(make(), 3), out=tmp_path, agent="warm", seed=0), 7)
    play(record(play(make(), 3), out=tmp_path, agent="checked", seed=0, pretrained=False), 7)
    training = rows_of(tmp_path).groupby("agent").training.first()
    assert training.to_dict() == {"checked": "online", "warm": "unknown"}


def test_closing_an_unfinished_run_says_so(tmp_path):
    with pytest.warns(UserWarning, match="unfinished, at 3 of 7"):
        play(record(make(), out=tmp_path, agent="short", seed=0), 3).close()
