"""A recorded run is online if its author says so and no fact objects. It pools with its like."""

import json
import multiprocessing
import shutil
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path

import gymnasium as gym
import joblib
import numpy as np
import pandas as pd
import pytest
from conftest import STORED
from gymnasium import wrappers
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import EvalCallback
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from infoacq_gym import InputError, benchmarks
from infoacq_gym.benchmarks import compare, report
from infoacq_gym.benchmarks.results.store import Store
from infoacq_gym.sb3 import InfoAcqVecEnv
from infoacq_gym.wrappers import Lagrangian

pytestmark = pytest.mark.slow

ID = "infoacq_gym:InfoAcqFullFlat-v0"
make = partial(gym.make, ID, horizon=20, estimated_cost=True)
Async = partial(gym.vector.AsyncVectorEnv, context="fork")
record = partial(benchmarks.record, online=True)
silent = partial(warnings.catch_warnings, action="error", category=UserWarning)


def play(env, steps=20):
    lanes = (env.num_envs,) if hasattr(env, "num_envs") else ()
    env.reset()
    for _ in range(steps):
        env.step(np.tile(np.float32([1, 0, 1, 0, 0, 1, 0, 1]), (*lanes, 1)))
    return env


def standings(folder):
    last = pd.read_csv(Path(folder, "results.csv")).groupby(["agent", "seed"]).last()
    return list(zip(last.training, last.privileged, strict=True))


def ranks(folder, board="full"):
    report(folder)
    agents = json.loads(Path(folder, f"scores-{board}.json").read_text())["agents"]
    return {name: agent["rank"] for name, agent in agents.items()}


def honest(out, seed):
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        env = wrappers.NormalizeObservation(Lagrangian(make()))
        env = wrappers.TransformReward(env, lambda reward: np.clip(reward, -10, 10))
        env = wrappers.RecordEpisodeStatistics(env) if seed else env
        play(record(env, out=out, agent="mine", seed=seed))


def test_honest_seeds_stay_online_however_they_are_run(tmp_path):
    job, fork = partial(honest, tmp_path), multiprocessing.get_context("fork")
    list(map(job, (0, 1)))
    with fork.Pool(2) as pool:
        pool.map(job, (2, 3))
    with ProcessPoolExecutor(2, fork) as pool:
        list(pool.map(job, (4, 5)))
    with ThreadPoolExecutor(1) as pool:
        list(pool.map(job, (6, 7)))
    env = make()
    for seed in (8, 9):  # one environment for several seeds
        with silent():
            env = play(record(env, out=tmp_path, agent="bare", seed=seed))
    assert standings(tmp_path) == [("online", "no")] * 10
    assert set(ranks(tmp_path)) == {"bare", "mine"}


def test_honest_seeds_under_joblib_stay_online(tmp_path):
    joblib.Parallel(2)(joblib.delayed(honest)(tmp_path, seed) for seed in range(2))
    assert standings(tmp_path) == [("online", "no")] * 2


CONDITIONS = {
    "violation_penalty=5": lambda: make(violation_penalty=5),
    "episode=30": lambda: make(horizon=30),
    "statistics=True": lambda: make(statistics=True),
    "lanes=2": lambda: gym.make_vec(ID, 2, horizon=20, estimated_cost=True),
    "wrappers=Lagrangian(cost_limit=0.1,": lambda: Lagrangian(make(), cost_limit=0.1),
    "wrappers=NormalizeReward(gamma=0.5": lambda: wrappers.NormalizeReward(make(), gamma=0.5),
    "release=9": make,
}


@pytest.mark.parametrize("condition", CONDITIONS)
def test_runs_under_other_conditions_get_names_of_their_own(condition, tmp_path, monkeypatch):
    start = partial(record, out=tmp_path, agent="mine", horizon=20)
    for seed in range(2):
        play(start(make(), seed=seed))
    if "release" in condition:
        monkeypatch.setattr("infoacq_gym.__version__", "9")
    with pytest.warns(UserWarning, match="not seeds of one agent"):
        play(start(CONDITIONS[condition](), seed=2))
    names = pd.read_csv(tmp_path / "results.csv").groupby("seed").agent.first()
    assert names[0] == names[1] != names[2] and names[2].startswith(f"mine [{condition}")
    assert set(ranks(tmp_path)) == set(names)


def test_joined_folders_are_kept_apart_too(tmp_path):
    for seed, limit in enumerate((0.1, 0.2)):
        env = Lagrangian(make(), cost_limit=limit)
        play(record(env, out=tmp_path / str(seed), agent="mine", seed=seed))
    report(tmp_path / "0", tmp_path / "1", out=tmp_path / "both")
    assert len(ranks(tmp_path / "both")) == 2


def test_runs_without_stored_conditions_are_not_pooled_with_new_ones(tmp_path):
    folder = shutil.copytree(STORED / "results-v1-recorded", tmp_path / "old")
    with pytest.warns(UserWarning, match="no stored conditions"):
        env = record(gym.make(ID, horizon=40), out=folder, agent="single", seed=7)
        play(env, 40)
    assert {"single [no stored conditions]", "single [stored conditions]"} <= set(ranks(folder))


def test_without_a_statement_a_run_is_scored_but_not_ranked(tmp_path):
    with pytest.warns(UserWarning, match="will not be ranked. Give online=True") as caught:
        env = benchmarks.record(make(), out=tmp_path, agent="silent", seed=0, pretrained=False)
    with silent():
        play(env)
        play(record(gym.Wrapper(make()), out=tmp_path, agent="honest", seed=0))
        play(record(make(), out=tmp_path, agent="not online", seed=0, online=False))
    table = compare(tmp_path).groupby("agent").last()
    assert len(caught) == 1 and table.loss["silent"] == table.loss["honest"] > 0
    found = ranks(tmp_path)
    assert found["honest"] and found["silent"] is found["not online"] is None
    assert "statement: honest, not online, silent" in report(tmp_path).read_text()


@pytest.mark.parametrize("name", ["online", "privileged", "pretrained"])
def test_a_statement_must_be_a_bool(name, tmp_path):
    with pytest.raises(InputError, match=name):
        record(make(), out=tmp_path, agent="mine", seed=0, **{name: "False"})


def test_a_seed_that_was_pruned_leaves_the_next_one_online(tmp_path):
    pruned = play(record(make(), out=tmp_path, agent="mine", seed=0), 5)
    with silent():
        play(record(make(), out=tmp_path, agent="mine", seed=1))
    assert standings(tmp_path) == [("online", "no")]
    with pytest.warns(UserWarning, match="stops unfinished"):
        pruned.close()


@pytest.mark.parametrize(
    "build",
    [
        lambda: Lagrangian(make()),
        lambda: Lagrangian(gym.make_vec(ID, 2, estimated_cost=True)),
        lambda: Async([lambda: Lagrangian(make())] * 2),
        lambda: Lagrangian(InfoAcqVecEnv(ID, 2, estimated_cost=True)),
    ],
)
def test_a_lagrangian_that_has_played_is_practice(build, tmp_path):
    env, start = build(), partial(record, out=tmp_path, agent="mine", horizon=20)
    with silent():
        first = play(start(env, seed=0))
        play(first)
    with pytest.warns(UserWarning, match="has learned from earlier rounds"):
        play(start(env, seed=1)).close()
    assert standings(tmp_path) == [("online", "no"), ("unknown", "no")]


@pytest.mark.parametrize("record_first", [True, False])
def test_vec_normalize_and_eval_callback_train_in_either_order(record_first, tmp_path):
    start, lanes = partial(record, out=tmp_path, agent="ppo", seed=0), DummyVecEnv([make] * 2)
    env = VecNormalize(start(lanes)) if record_first else start(VecNormalize(lanes))
    other = VecNormalize(DummyVecEnv([lambda: Monitor(make())]), training=False)
    check = EvalCallback(other, eval_freq=32, n_eval_episodes=1, verbose=0)
    with silent():
        model = PPO("MlpPolicy", env, n_steps=32, n_epochs=1).learn(64, callback=check)
    assert other.obs_rms.count == model.get_vec_normalize_env().obs_rms.count > 60
    env.save(tmp_path / "statistics.pkl")
    assert standings(tmp_path) == [("online", "no")]


@pytest.mark.parametrize("build", [make, partial(gym.make_vec, ID, 2), partial(InfoAcqVecEnv, ID)])
def test_a_notebooks_cell_can_be_run_again(build, tmp_path):
    start, env = partial(record, out=tmp_path, seed=0, horizon=20), build()
    env = play(start(env, agent="a"), 3)
    with pytest.warns(UserWarning, match="earlier try.*resume=True.*pretrained=False"):
        env = play(start(env, agent="a"))
    env = play(start(env, agent="b"), 3)
    with silent():
        play(start(env, agent="b", pretrained=False))
    env = play(start(env, agent="c"), 3)
    with pytest.warns(UserWarning, match="has played .* rounds before"):
        play(start(env, agent="renamed"))
    assert [training for training, _ in standings(tmp_path)] == ["unknown", "online", "unknown"]


def test_learning_senders_on_several_lanes_share_no_ranking(tmp_path):
    def run(lanes):
        envs = gym.make_vec(ID, lanes, senders="learning", horizon=20)
        play(record(envs, out=tmp_path, agent=f"on {lanes}", seed=0))

    with silent():
        run(1)
    with pytest.warns(UserWarning, match="learning senders of its own"):
        run(4)
    assert ranks(tmp_path, "full-learning") == {"on 1": 1, "on 4": None}
    assert Store(tmp_path).table().remarks.dropna().unique().tolist() == ["on 4 lanes"]
