"""One run from several tries, or from several workers, has the rows of a run in one piece."""

import errno
import multiprocessing
import os
import signal
import sys
import time
import warnings
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from conftest import python
from pandas.testing import assert_frame_equal
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import SubprocVecEnv

from infoacq_gym import InputError
from infoacq_gym.benchmarks import record
from infoacq_gym.benchmarks.recording.progress import Progress
from infoacq_gym.benchmarks.results.store import Store
from infoacq_gym.families import jury
from infoacq_gym.wrappers import Lagrangian

pytestmark = pytest.mark.slow

ID = "infoacq_gym:InfoAcqFullFlat-v0"
make = partial(gym.make, ID, senders="learning", estimated_cost=True, violation_penalty=1)
start = partial(record, agent="mine", seed=3, horizon=100, online=True)
Async = partial(gym.vector.AsyncVectorEnv, context="fork")
pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning", "ignore:.*senders of its own", "ignore:.*stops unfinished"
)


def rows_of(folder):
    return pd.read_csv(Path(folder, "results.csv"))


def play(env, steps, state=0.0):
    """Each action follows from the last rewards, and so from the draws, lies and estimate."""
    lanes = (env.num_envs,) if hasattr(env, "num_envs") else ()
    env.reset()
    for _ in range(steps):
        action = np.sin(np.multiply.outer(np.broadcast_to(state, lanes) + 1, np.arange(8)))
        state = env.step(action.astype(np.float32))[1]
    return state


def killed(job):
    """Run it in a process that ends with no clean-up."""

    def run():
        held = job()
        os._exit(held is None)

    process = multiprocessing.get_context("fork").Process(target=run)
    process.start()
    process.join()
    assert process.exitcode == 0


@pytest.mark.parametrize("build", [make, lambda: Async([make] * 2)])
def test_a_resumed_run_has_the_rows_of_one_that_was_never_stopped(build, tmp_path):
    play(whole := start(build(), out=tmp_path / "whole"), 100)
    whole.close()
    state = 0.0
    for steps in (13, 20):
        state = play(env := start(build(), out=tmp_path / "parts", resume=True), steps, state)
        with pytest.warns(UserWarning, match="stops unfinished"):
            env.close()
    play(env := start(build(), out=tmp_path / "parts", resume=True), 67, state)
    env.close()
    assert_frame_equal(rows_of(tmp_path / "parts"), rows_of(tmp_path / "whole"), check_exact=True)
    assert not list(tmp_path.glob("parts/unfinished/*"))
    with pytest.warns(UserWarning, match="No more is recorded"):
        play(again := start(make(), out=tmp_path / "parts", resume=True), 5)
    again.save_progress()


@pytest.mark.parametrize(
    ("by_hand", "resume", "doubt"),
    [
        (True, True, None),
        (True, 30, None),
        (False, 1, None),
        (False, 0, None),
        (False, True, "was killed"),
        (False, 30, "more rounds than the earlier try had saved"),
        (True, False, "earlier try at this run stopped unfinished"),
    ],
)
def test_a_killed_run_is_online_only_if_no_round_is_missing(
    by_hand, resume, doubt, tmp_path, monkeypatch
):
    def job():
        play(env := start(make(), out=tmp_path), 30)
        if by_hand:
            env.save_progress()
        play(env, 5)
        return env

    monkeypatch.setattr("infoacq_gym.benchmarks.recording.recorder.SAVE_EVERY", 1e6)
    killed(job)
    with pytest.warns(UserWarning, match=doubt) if doubt else warnings.catch_warnings():
        play(start(make(), out=tmp_path, resume=resume), 100)
    assert set(rows_of(tmp_path).training) == {"unknown" if doubt else "online"}


def test_progress_is_saved_when_python_exits(tmp_path):
    script = f"from test_parts_of_a_run import *; play(env := start(make(), out='{tmp_path}'), 30)"
    script = f"import sys; sys.stderr = sys.stdout; {script}"
    assert "unfinished, at 30 of 100" in python("-c", script, PYTHONPATH=os.pathsep.join(sys.path))
    assert [run["rounds"] for run in Store(tmp_path).unfinished.values()] == [30]
    play(start(make(), out=tmp_path, resume=True), 70)
    assert set(rows_of(tmp_path).training) == {"online"}


def test_resuming_keeps_the_marks_and_needs_the_same_environment(tmp_path):
    with pytest.warns(UserWarning, match="stops unfinished"):
        play(env := start(make(), out=tmp_path, privileged=True, practice_rounds=9), 10)
        env.close()
    with pytest.raises(InputError, match="with statistics=False, not statistics=True"):
        start(make(statistics=True), out=tmp_path, resume=True)
    with pytest.warns(
        UserWarning, match="began with violation_penalty=1, and goes on with violation_penalty=3"
    ):
        play(start(make(violation_penalty=3), out=tmp_path, resume=True), 90)
    assert rows_of(tmp_path).iloc[-1][["practice_rounds", "privileged"]].tolist() == [9, "yes"]


@pytest.mark.parametrize("change", [{"prior": 0.2}, {"deviations": "ex_ante"}])
def test_a_run_is_not_resumed_on_another_game_or_other_deviations(change, tmp_path):
    def build(prior=0.5, **settings):
        return make(game=jury(prior_guilty=prior).to_dict() | {"name": "edited"}, **settings)

    with pytest.warns(UserWarning, match="stops unfinished"):
        play(env := start(build(), out=tmp_path), 10)
        env.close()
    with pytest.raises(InputError, match="another game or other deviations"):
        start(build(**change), out=tmp_path, resume=True)
    play(start(build(), out=tmp_path, resume=True), 90)
    assert set(rows_of(tmp_path).training) == {"online"}


@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_bytes(b"PK\3\4")])
def test_a_checkpoint_without_its_progress_is_unknown(damage, tmp_path):
    killed(lambda: (env := start(make(), out=tmp_path), play(env, 10)))
    damage(*tmp_path.glob("unfinished/*.npz"))
    with pytest.warns(UserWarning, match="no progress to resume from"):
        play(start(make(), out=tmp_path, resume=True), 100)
    assert set(rows_of(tmp_path).training) == {"unknown"}


def test_a_model_of_stable_baselines_goes_on_from_its_checkpoint(tmp_path):
    first = start(make(), out=tmp_path, resume=True)
    PPO("MlpPolicy", first, n_steps=64, n_epochs=1).learn(64).save(tmp_path / "model")
    first.save_progress()
    model = PPO.load(tmp_path / "model", env=start(make(), out=tmp_path, resume=True))
    model.learn(100 - model.num_timesteps, reset_num_timesteps=False)
    assert set(rows_of(tmp_path).training) == {"online"}


class Signals(gym.Wrapper):
    """Sends the trainer's process a signal in the middle of a step, and may then die."""

    def __init__(self, env, dies):
        super().__init__(env)
        self.trainer, self.dies, self.steps = os.getppid(), dies, 0

    def step(self, action):
        self.steps += 1
        if self.steps == 21:
            os.kill(self.trainer, signal.SIGUSR1)
            time.sleep(60 if self.dies else 0.2)
        return self.env.step(action)


@pytest.mark.parametrize("ends", [True, False])
@pytest.mark.parametrize("vector", [Async, partial(SubprocVecEnv, start_method="fork")])
def test_a_signal_handler_saves_while_the_workers_are_in_mid_step(vector, ends, tmp_path):
    def job():
        lanes = vector([lambda: Signals(make(), ends)] * 2)
        env = start(lanes, out=tmp_path / "parts", resume=True)

        def on_signal(*_):
            signal.signal(signal.SIGUSR1, signal.SIG_IGN)
            if ends:
                for worker in lanes.processes:
                    worker.kill()
            env.save_progress()
            if ends:
                os._exit(0)

        signal.signal(signal.SIGUSR1, on_signal)
        play(env, 50)
        env.close()
        return env

    whole = start(vector([make] * 2), out=tmp_path / "whole")
    state = play(whole, 20)
    play(whole, 30, state)
    whole.close()
    killed(job)
    if ends:
        assert [run["rounds"] for run in Store(tmp_path / "parts").unfinished.values()] == [40]
        play(env := start(vector([make] * 2), out=tmp_path / "parts", resume=True), 30, state)
        env.close()
    assert_frame_equal(rows_of(tmp_path / "parts"), rows_of(tmp_path / "whole"), check_exact=True)


def test_a_handler_may_save_in_the_middle_of_a_save(tmp_path, monkeypatch):
    env, write = start(make(), out=tmp_path), Progress.save

    def interrupted(progress, path):
        monkeypatch.undo()
        env.save_progress()
        write(progress, path)

    monkeypatch.setattr(Progress, "save", interrupted)
    play(env, 1)
    assert Progress.load(*tmp_path.glob("unfinished/*.npz")).saved_by_hand


def test_a_disk_whose_locks_would_outlive_a_job_is_refused(tmp_path, monkeypatch):
    def no_flock(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("fcntl.flock", no_flock)
    with (
        warnings.catch_warnings(action="ignore"),
        pytest.raises(OSError, match="cannot lock files"),
    ):
        start(make(), out=tmp_path)


def test_a_restored_multiplier_survives_the_seeded_reset_of_a_loaded_model():
    env = Lagrangian(make())
    env.multiplier = 4.0
    assert env.reset(seed=0)[1]["multiplier"] == 4
    play(env, 1)
    assert env.reset(seed=0)[1]["multiplier"] == 1


@pytest.mark.parametrize(
    "vector", [gym.vector.SyncVectorEnv, Async, partial(SubprocVecEnv, start_method="fork")]
)
def test_workers_that_each_record_give_the_run_of_the_whole_vector(vector, tmp_path):
    def lane(worker):
        return start(make(), out=tmp_path / "parts", worker=worker, workers=3)

    for envs in (
        lambda: start(vector([make] * 3), out=tmp_path / "whole"),
        lambda: vector([partial(lane, worker) for worker in range(3)]),
    ):
        play(envs := envs(), 50)
        envs.close()
    parts, whole = Store(tmp_path / "parts"), Store(tmp_path / "whole")
    assert_frame_equal(parts.table(), whole.table(), atol=1e-12)
    assert set(parts.table().training) == {"online"} and not parts.unfinished
    assert [r["conditions"] for r in parts.runs.values()] == [
        r["conditions"] for r in whole.runs.values()
    ]


def test_a_worker_that_runs_far_ahead_has_practised(tmp_path):
    first, second = (start(make(), out=tmp_path, worker=w, workers=2) for w in range(2))
    with pytest.warns(UserWarning, match="far beyond its share"):
        play(first, 70)
    assert [run["rounds"] for run in Store(tmp_path).unfinished.values()] == [50]
    play(second, 50)
    assert set(rows_of(tmp_path).training) == {"unknown"}


def test_a_share_of_an_earlier_try_is_never_added_to_a_new_one(tmp_path):
    begin = partial(start, out=tmp_path, workers=2, pretrained=False)
    killed(lambda: [(e := begin(make(), worker=w), play(e, n)) for w, n in ((0, 50), (1, 9))])
    play(begin(make(), worker=1), 50)
    assert not Store(tmp_path).runs
    play(begin(make(), worker=0), 50)
    assert len(Store(tmp_path).runs) == 1


@pytest.mark.parametrize(
    ("settings", "horizon"),
    [
        ({"game": jury(prior_guilty=0.2).to_dict() | {"name": "jury-3"}}, 100),
        ({"deviations": "ex_ante"}, 100),
        ({"statistics": True}, 100),
        ({}, 80),
    ],
)
def test_the_shares_of_workers_that_differ_are_not_added(settings, horizon, tmp_path):
    begin = partial(start, out=tmp_path, workers=2)
    play(begin(make(), worker=0), 50)
    with pytest.warns(UserWarning, match="workers of mine differ"):
        play(begin(make(**settings), worker=1, horizon=horizon), horizon // 2)
    assert not Store(tmp_path).runs


@pytest.mark.parametrize(
    "given", [{"workers": 2}, {"worker": 1}, {"worker": 0, "workers": 101}, {"resume": "yes"}]
)
def test_bad_arguments(given, tmp_path):
    with pytest.raises(InputError, match=r"worker|horizon|resume"):
        start(make(), out=tmp_path, **given)


def test_a_run_that_was_said_not_to_be_online_stays_so(tmp_path):
    with pytest.warns(UserWarning, match="stops unfinished"):
        play(env := start(make(), out=tmp_path, online=False), 10)
        env.close()
    play(start(make(), out=tmp_path, resume=True), 90)
    assert set(rows_of(tmp_path).training) == {"unknown"}
