"""How fast learners play, against one `linprog` call a round."""

import importlib.util
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from infoacq_gym.agents import make_agent
from infoacq_gym.benchmarks.sweeps.schedule import bench
from infoacq_gym.envs import InfoAcqEnv
from infoacq_gym.model.problem import FEEDBACKS

from .reference import PlainLearner
from .solving import label_game
from .timing import Timing, bench_time, race, run_python, seconds_of


def _loop_time(env: InfoAcqEnv, agent: Any, rounds: int, untimed: int = 200) -> float:
    def run() -> None:
        for _ in range(rounds):
            agent.observe(env.step(agent.act())[0])

    env.reset(seed=0)
    for _ in range(untimed):  # loads or compiles the kernels
        agent.observe(env.step(agent.act())[0])
    return seconds_of(run) / rounds


def _plain_time(env: InfoAcqEnv) -> float:
    return _loop_time(env, PlainLearner(env.problem, 0), 500, 20)


def _binding(feedback: str) -> dict[str, int]:
    """Options with which every round of a paper's learner solves an LP that binds."""
    return {"slack_scale": 0} | ({"exploration_rounds": 1} if feedback == "bandit" else {})


def sweep() -> Iterator[Timing]:
    """Both of the paper's learners at their defaults. The peer's time is scaled from 300 rounds."""
    games, horizon, n_seeds = ("jury-3", "jury-5", "rte", "dog"), 100_000, 64
    plain = 0.0
    for game, feedback in product(games, FEEDBACKS):
        env = InfoAcqEnv(game, horizon=horizon, feedback=feedback)
        exploring = int(horizon ** (2 / 3)) * env.problem.n_actions if feedback == "bandit" else 0
        seconds = _loop_time(env, PlainLearner(env.problem, 1), 300, 20)
        plain += seconds * (horizon - exploring) * n_seeds
    code = (
        "from infoacq_gym.benchmarks import bench; "
        f"bench({games}, ['paper-full', 'paper-bandit'], horizon={horizon}, seeds={n_seeds}, "
        "workers=1)"
    )
    with tempfile.TemporaryDirectory() as cache:
        for state in ("an empty", "a warm"):
            seconds = seconds_of(partial(run_python, "-c", code, NUMBA_CACHE_DIR=cache))
            yield Timing(f"the sweep of four games, with {state} cache", seconds, plain)


def loop() -> Iterator[Timing]:
    for game, feedback in product(("jury-5", "dog"), FEEDBACKS):
        env = InfoAcqEnv(game, horizon=10**6, feedback=feedback)
        turns = []
        for _ in range(3):
            agent = make_agent(f"paper-{feedback}", env.problem, seed=0, **_binding(feedback))
            turns.append((_loop_time(env, agent, 50_000), _plain_time(env)))
        yield Timing(f"paper-{feedback} on {game}, Python loop", *np.median(turns, axis=0))


def learners() -> Iterator[Timing]:
    for game, horizon in (("jury-5", 500_000), ("dog", 50_000)):
        for feedback in FEEDBACKS:
            env = InfoAcqEnv(game, horizon=horizon, feedback=feedback)
            name, what = f"paper-{feedback}", f"paper-{feedback} on {game}"
            options = _binding(feedback)
            label = ",".join([name, *(f"{key}={value}" for key, value in options.items())])
            size = f"--horizon={horizon}", "--seeds=64", "--workers=1"
            turns = []
            for _ in range(3):
                seconds, store = bench_time(f"--game={game}", f"--agent={label}", *size)
                turns.append((seconds, _plain_time(env)))
            seconds, plain = np.median(turns, axis=0)
            share = sum(run["fallbacks"] for run in store.runs.values()) / (64 * horizon)
            note = f"{share:.2g} of rounds by HiGHS"
            yield Timing(f"{what}, bench of 64 seeds", seconds / (64 * horizon), plain, note)


def suite() -> Iterator[Timing]:
    """Each learner plays generated-v2 once, after a short run that loads its kernels."""

    def seconds(agent: str) -> float:
        play = partial(bench, agents=agent, suite="generated-v2", workers=1)
        play(horizon=2000, seeds=1)
        return seconds_of(play)

    peer = seconds("tight-full")
    for agent in ("adaptive-full", "adaptive-bandit", "probing-full", "certified-full"):
        yield Timing(f"{agent} on generated-v2, against tight-full", seconds(agent), peer)


def reports() -> Iterator[Timing]:
    agents = "tight-full", "tight-bandit-v2", "paper-full", "paper-bandit"
    with tempfile.TemporaryDirectory() as folder:
        play = partial(bench, agents=agents, suite="generated-v2", workers=1, report=False)
        play(horizon=2000, seeds=1)
        played = seconds_of(partial(play, out=folder))
        reported = seconds_of(partial(run_python, "-m", "infoacq_gym.cli", "report", folder))
    yield Timing("infoacq report on generated-v2, against playing its runs", reported, played)


def workers() -> Iterator[Timing]:
    sweep = "--game=dog", "--game=three-signals", "--agent=plug-in", "--horizon=200000"
    two, one = (bench_time(*sweep, "--seeds=64", f"--workers={n}")[0] for n in (2, 1))
    yield Timing("bench on two workers, against one", two, one)


def example() -> Iterator[Timing]:
    if not Path("examples/algorithm_1.py").exists():
        print("Run from a clone to time examples/algorithm_1.py.")
        return
    env = InfoAcqEnv("jury-5", horizon=200_000)
    plain = _plain_time(env)
    agent = "--agent=examples.algorithm_1:Algorithm1,radius_scale=0"
    seconds = bench_time("--game=jury-5", agent, "--horizon=200000", "--seeds=64", "--workers=1")[0]
    yield Timing("examples/algorithm_1.py, bench of 64 seeds", seconds / (64 * 200_000), plain)


def one_seed() -> Iterator[Timing]:
    env = InfoAcqEnv("jury-5", horizon=10**8)
    for agent, rounds in (
        ("oracle", 10**8),
        ("tight-full", 10**8),
        ("paper-full", 10**8),
        ("paper-full,slack_scale=0", 10**7),
    ):
        what = f"{agent}, one seed and {rounds:,} rounds"
        options = "--game=jury-5", f"--agent={agent}", f"--horizon={rounds}", "--seeds=1"
        call = partial(bench, "jury-5", agent, horizon=rounds, seeds=1)
        turns = [(bench_time(*options)[0], _plain_time(env), seconds_of(call)) for _ in range(3)]
        command, plain, function = np.median(turns, axis=0)
        yield Timing(f"{what}, infoacq bench", command / rounds, plain)
        yield Timing(f"{what}, bench()", function / rounds, plain)


def frozen() -> Iterator[Timing]:
    if not importlib.util.find_spec("stable_baselines3"):
        return
    from stable_baselines3 import PPO

    from infoacq_gym.sb3 import as_agent

    env, rounds = InfoAcqEnv("jury-5", horizon=5000), 5000
    model = PPO("MultiInputPolicy", env, seed=0)

    def one_by_one() -> None:
        observation = env.reset(seed=0)[0]
        for _ in range(rounds):
            observation = env.step(model.predict(observation, deterministic=True)[0])[0]

    together = partial(bench, "jury-5", as_agent(model), horizon=rounds, seeds=64, workers=1)
    ours, peer = race([together, one_by_one], rounds, turns=3)
    yield Timing("a frozen model, bench of 64 seeds against one predict a round", ours / 64, peer)


def labels() -> Iterator[Timing]:
    games = [label_game(n_labels, n_senders=3) for n_labels in (13, 12)]
    agent, settings = "paper-full,slack_scale=0", {"horizon": 2000, "seeds": 1}
    works = [partial(bench, game, agent, **settings) for game in games]  # type: ignore[arg-type]
    yield Timing("paper-full with 3 senders at 13 labels, against 12", *race(works, 2000, turns=3))
