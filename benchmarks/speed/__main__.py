"""The speed benchmark: `python -m infoacq_gym.benchmarks.speed [PART...]`.

Every figure is a ratio to a peer that is timed in the same run. All parts but `workers` run on
one core where the system can pin one.
"""

import argparse
import importlib.util
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from infoacq_gym import families, solve
from infoacq_gym.agents import make_agent
from infoacq_gym.benchmarks.results.store import Store
from infoacq_gym.envs import InfoAcqEnv
from infoacq_gym.model.gains import class_values

from .reference import PlainLearner, PlainLP


class Timing(NamedTuple):
    """Seconds for the same work, ours and the peer's."""

    what: str
    ours: float
    peer: float
    note: str = ""


def _seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def _race(works: Sequence[Callable[[], object]], per: int = 1, turns: int = 7) -> Any:
    """The median times of ours and the peer over alternating turns, divided by `per`."""
    return np.median([list(map(_seconds, works)) for _ in range(turns)], axis=0) / per


def _stepper(env: Any, steps: int) -> Callable[[], None]:
    """Steps with a new random action each time, and resets a single environment when it ends."""
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(50)] * (steps // 50)

    def run() -> None:
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated is True or truncated is True:
                env.reset()

    return run


def steps() -> Iterator[Timing]:
    envs = gym.make("InfoAcqFull-v0", game="jury-5"), gym.make("CartPole-v1")
    yield Timing("env.step, against CartPole", *_race([_stepper(e, 20_000) for e in envs], 20_000))
    lanes = gym.make_vec("InfoAcqFull-v0", 1024, game="jury-5"), gym.make_vec("CartPole-v1", 1024)
    times = _race([_stepper(env, 2000) for env in lanes], 2000)
    yield Timing("vector step of 1,024 lanes, against CartPole", *times)
    if importlib.util.find_spec("stable_baselines3"):
        from stable_baselines3.common.vec_env import DummyVecEnv

        from infoacq_gym.sb3 import InfoAcqVecEnv

        make = partial(gym.make, "InfoAcqFull-v0", game="jury-5")
        actions = np.random.default_rng(0).uniform(-1, 1, (300, 64, 6, 2)).astype(np.float32)
        runs = []
        for env in InfoAcqVecEnv("InfoAcqFull-v0", 64, game="jury-5"), DummyVecEnv([make] * 64):
            env.reset()
            runs.append(partial(lambda e: [e.step(action)[1] for action in actions], env))
        yield Timing("InfoAcqVecEnv of 64 lanes, against DummyVecEnv", *_race(runs, len(actions)))


def _loop_time(env: InfoAcqEnv, agent: Any, rounds: int) -> float:
    def run() -> None:
        for _ in range(rounds):
            agent.observe(env.step(agent.act())[0])

    env.reset(seed=0)
    return _seconds(run) / rounds


def _python(*arguments: str) -> None:
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)


def _bench_time(*arguments: str) -> tuple[float, Store]:
    """The wall time of a whole `infoacq bench`, with its start-up and its report."""
    with tempfile.TemporaryDirectory() as folder:
        command = ("-m", "infoacq_gym.cli", "bench", "--out", folder, *arguments)
        return _seconds(partial(_python, *command)), Store(folder)


def learners() -> Iterator[Timing]:
    for game, horizon in (("jury-5", 500_000), ("dog", 100_000)):
        for feedback in ("full", "bandit"):
            env = InfoAcqEnv(game, horizon=horizon, feedback=feedback)
            name, what = f"paper-{feedback}", f"paper-{feedback} on {game}"
            # One round of exploration an action, so that all of both learners' rounds solve an LP.
            options = {"slack_scale": 0} | (
                {"exploration_rounds": 1} if feedback == "bandit" else {}
            )
            plain = _loop_time(env, PlainLearner(env.problem, 0), 2000)
            agent = make_agent(name, env.problem, seed=0, **options)
            yield Timing(f"{what}, Python loop", _loop_time(env, agent, horizon), plain)
            label = ",".join([name, *(f"{key}={value}" for key, value in options.items())])
            size = f"--horizon={horizon}", "--seeds=64", "--workers=1"
            seconds, store = _bench_time(f"--game={game}", f"--agent={label}", *size)
            share = sum(run["fallbacks"] for run in store.runs.values()) / (64 * horizon)
            note = f"{share:.2g} of rounds by HiGHS"
            yield Timing(f"{what}, bench of 64 seeds", seconds / (64 * horizon), plain, note)


def offline() -> Iterator[Timing]:
    solve("jury-3")
    large = families.random_game(0, n_senders=299, n_states=6, n_signals=3, n_actions=5)
    games = {
        f"10,000 jurors of accuracy {p}": families.jury(10_000, accuracy=p) for p in (0.7, 0.505)
    }
    for what, game in (games | {f"{large.n_classes:,} classes": large}).items():
        ours = _seconds(partial(solve, game))
        values = (class_values(game.joint, u) for u in (game.receiver_utility, game.sender_utility))
        plain = partial(PlainLP(game.classes, game.n_actions).solve, 0.0, *values)
        yield Timing(f"solve, {what}, against linprog", ours, _seconds(plain))


def start() -> Iterator[Timing]:
    first_step = (
        "import infoacq_gym, gymnasium; env = gymnasium.make('InfoAcqFull-v0'); "
        "env.reset(); env.step(env.action_space.sample())"
    )
    imports = "import gymnasium, numba, scipy.optimize"
    times = _race([partial(_python, "-c", code) for code in (first_step, imports)])
    yield Timing("import and first step, against three imports", *times)


def workers() -> Iterator[Timing]:
    sweep = "--game=dog", "--game=three-signals", "--agent=paper-full", "--horizon=500000"
    two, one = (_bench_time(*sweep, "--seeds=64", f"--workers={n}")[0] for n in (2, 1))
    yield Timing("bench on two workers, against one", two, one)


def main() -> None:
    parts = {part.__name__: part for part in (workers, steps, learners, offline, start)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    chosen = parser.parse_args().parts or parts
    if not set(chosen) <= set(parts):
        parser.error(f"choose parts from: {', '.join(parts)}")
    for name in (name for name in parts if name in chosen):
        if name != "workers" and hasattr(os, "sched_setaffinity"):
            os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
        for what, ours, peer, note in parts[name]():
            ratio = f"{ours / peer:.3g} of its time, or {peer / ours:,.2f} times as fast"
            print(f"{what}: {ratio} ({ours:.3g} s, {peer:.3g} s) {note}".rstrip(), flush=True)


if __name__ == "__main__":
    main()
