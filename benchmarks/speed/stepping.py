"""How fast the environments step and start."""

import importlib.util
import tempfile
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

from infoacq_gym import solve
from infoacq_gym._support.jit import Bound
from infoacq_gym.benchmarks.recording import record
from infoacq_gym.envs.loops import hold
from infoacq_gym.envs.simulator import Simulator
from infoacq_gym.model.tally import Tally

from .timing import Timing, race, run_python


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
    yield Timing("env.step, against CartPole", *race([_stepper(e, 20_000) for e in envs], 20_000))
    lanes = gym.make_vec("InfoAcqFull-v0", 1024, game="jury-5"), gym.make_vec("CartPole-v1", 1024)
    times = race([_stepper(env, 2000) for env in lanes], 2000)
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
        yield Timing("InfoAcqVecEnv of 64 lanes, against DummyVecEnv", *race(runs, len(actions)))


def equilibrium() -> Iterator[Timing]:
    kinds = "equilibrium", "truthful"
    envs = [gym.make("InfoAcqFull-v0", game="jury-5", senders=kind) for kind in kinds]
    times = race([_stepper(env, 20_000) for env in envs], 20_000)
    yield Timing("env.step with senders in equilibrium, against truthful ones", *times)
    for name in ("jury-3", "jury-5", "rte", "dog"):
        holds = []
        for kind in kinds:
            simulator = Simulator.seeded([0], game=name, senders=kind, horizon=10**9)
            simulator.submit(solve(name, epsilon=1).mechanism, simulator.shape)
            simulator.play()
            tally = Tally(simulator.problem(), simulator.seen, simulator.nature.utilities)
            holds.append(Bound(hold, simulator.world, tally.state, 10**6))
        what = f"a held round in equilibrium of the best rule without IC on {name}"
        yield Timing(f"{what}, against a truthful one", *race(holds, 10**6))


def recording() -> Iterator[Timing]:
    makers: dict[str, Any] = {
        "env.step": gym.make,
        "a vector step of 64 lanes": partial(gym.make_vec, num_envs=64),
    }
    for what, make in makers.items():
        with tempfile.TemporaryDirectory() as folder:
            plain, other = (make("InfoAcqFull-v0", game="jury-5") for _ in range(2))
            recorded = record(other, out=folder, agent="speed", seed=0, online=True, horizon=10**9)
            times = race([_stepper(env, 10_000) for env in (recorded, plain)], 10_000)
            with warnings.catch_warnings(action="ignore"):  # that the run is unfinished
                recorded.close()
        yield Timing(f"{what} through record, against without", *times)


def _cold(*arguments: str) -> None:
    with tempfile.TemporaryDirectory() as cache:
        run_python(*arguments, NUMBA_CACHE_DIR=cache)


def start() -> Iterator[Timing]:
    first_step = (
        "import infoacq_gym, gymnasium; env = gymnasium.make('InfoAcqFull-v0'); "
        "env.reset(); env.step(env.action_space.sample())"
    )
    imports = "import gymnasium, numba, scipy.optimize"
    times = race([partial(run_python, "-c", code) for code in (first_step, imports)], turns=3)
    yield Timing("import and first step, against three imports", *times)
    command = "-m", "infoacq_gym.cli"
    uses: dict[str, tuple[str, ...]] = {"import and first step": ("-c", first_step)}
    uses |= {
        f"infoacq {c}": (*command, *c.split()) for c in ("audit jury-3 plurality", "solve jury-3")
    }
    for what, arguments in uses.items():
        times = race([partial(run, *arguments) for run in (_cold, run_python)], turns=3)
        yield Timing(f"{what}, with an empty cache against a warm one", *times)
