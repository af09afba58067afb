"""Play a job: one agent on one game, for a batch of seeds."""

import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import infoacq_gym
from infoacq_gym._support.jit import warm_up_seconds
from infoacq_gym._support.noise import own_noise
from infoacq_gym._support.types import Floats
from infoacq_gym.agents.kit.batched import Batch, WitnessedBatch
from infoacq_gym.agents.registry import is_privileged, is_the_papers, make_agent
from infoacq_gym.benchmarks.results.runs import FIGURES, Key, Run, checkpoints
from infoacq_gym.benchmarks.results.standing import Standing
from infoacq_gym.envs.observations import observer_of
from infoacq_gym.envs.simulator import Simulator
from infoacq_gym.model.deviations import Deviations
from infoacq_gym.model.game import Game

from .rollouts import Rollout
from .sources import isolated
from .specs import AgentSpec, Factory

PROMPT = 0.1  # the seconds between two looks at Ctrl-C and the progress bar
Tick = Callable[[int], None]  # told how many more rounds were played, over all lanes


@dataclass(frozen=True)
class Job:
    key: Key
    game: Game
    spec: AgentSpec
    horizon: int
    deviations: Deviations
    seeds: tuple[int, ...]
    until: int | None = None  # for a replay, which stops at the last checkpoint up to this round

    def settings(self) -> dict[str, Any]:
        """The arguments of its environment."""
        return {
            "game": self.game,
            "horizon": self.horizon,
            "deviations": self.deviations,
            "feedback": self.key.feedback,
            "senders": self.key.senders,
            "reveal_rate": self.key.reveal_rate,
        }

    def factory(self) -> Factory:
        """What makes its agents, from `(problem, seed=...)`."""
        spec = self.spec
        if not spec.built_in:
            shared = partial(spec.load(), **spec.options)
            return lambda problem, seed: isolated(shared)(problem, seed=seed)
        truth: dict[str, Any] = {"game": self.game} if is_privileged(spec.target) else {}
        return partial(make_agent, spec.target, **spec.options | truth)

    def batch(self) -> Batch:
        """Its seeds as the lanes of one learner."""
        kind = Batch if self.spec.built_in else WitnessedBatch
        return kind(self.factory(), self.seeds, **self.settings())

    def failed(self, error: BaseException) -> list[Run]:
        """Its runs, if this error ended them."""
        message = "".join(traceback.format_exception_only(error)).strip()
        frames = traceback.extract_tb(error.__traceback__)
        if frames and "infoacq_gym" not in frames[-1].filename:
            message += f" ({frames[-1].filename}, line {frames[-1].lineno})"
        return [self.key._asdict() | {"seed": seed, "error": message} for seed in self.seeds]


def _measure(
    job: Job, simulator: Simulator, step: Callable[[int], Floats], tick: Tick | None
) -> list[Run]:
    """`step` plays some rounds, and returns the figures [FIGURE_NAMES, lane] of the run so far."""
    stops = [stop for stop in checkpoints(job.horizon) if stop <= (job.until or stop)]
    history: list[Floats] = []
    started = time.perf_counter() - warm_up_seconds()
    done, longest = 0, 16
    for stop in stops:
        while done < stop:
            span, begun = min(stop - done, longest), time.perf_counter()
            latest = step(span)
            done += span
            fitting = int(span * PROMPT / max(time.perf_counter() - begun, 1e-6))
            longest = max(min(fitting, 4 * span), 1)
            if tick is not None:
                tick(span * len(job.seeds))
        history.append(latest.copy())
    seconds = (time.perf_counter() - warm_up_seconds() - started) / done / len(job.seeds)
    figures = np.array(history)
    return [
        job.key._asdict()
        | {"seed": seed, "round": stops, "seconds_a_round": seconds}
        | {name: figures[:, row, lane].tolist() for name, row in FIGURES.items()}
        | {"mechanism": simulator.last_mechanism(lane).tolist()}
        for lane, seed in enumerate(job.seeds)
    ]


def _marks(job: Job, agent: Any) -> dict[str, Any]:
    """What the agent was given, and whether it is the paper's learner with the paper's options."""
    factories = [] if job.spec.built_in else job.spec.factories()
    return Standing.of_agent(agent, *factories)._asdict() | {
        "reference": is_the_papers(agent),
        "keywords": job.spec.keywords(),
        "release": infoacq_gym.__version__,
    }


def _play_batch(job: Job, tick: Tick | None) -> list[Run]:
    batch = job.batch()

    def step(span: int) -> Floats:
        batch.advance(span)
        return batch.simulator.figures

    runs = _measure(job, batch.simulator, step, tick)
    return [
        run | _marks(job, batch.learner) | {"fallbacks": int(fallbacks)}
        for run, fallbacks in zip(runs, batch.fallbacks(), strict=True)
    ]


def _play_alone(job: Job, tick: Tick | None) -> list[Run]:
    simulator = Simulator.seeded(job.seeds, **job.settings(), strict=True)
    observer = observer_of(simulator)
    noise = partial(own_noise, job.seeds[0], {})
    with noise():
        agent = job.factory()(simulator.problem(), seed=job.seeds[0])

    def step(span: int) -> Floats:
        with noise():
            for _ in range(span):
                simulator.submit(agent.act(), simulator.shape)
                simulator.play()
                agent.observe(observer.single())
        return simulator.figures

    (run,) = _measure(job, simulator, step, tick)
    return [run | _marks(job, agent) | {"fallbacks": 0}]


def _play_frozen(job: Job, tick: Tick | None) -> list[Run]:
    policy: Any = job.spec.load()
    rollout = Rollout(policy, job.seeds, **job.settings())
    runs = _measure(job, rollout.simulator, rollout.advance, tick)
    marks = _marks(job, policy) | {"fallbacks": 0, "shares_noise": rollout.shares_noise}
    return [run | marks for run in runs]


def play(job: Job, tick: Tick | None = None) -> list[Run]:
    """One run a seed, which holds an error if the agent failed."""
    if tick is not None:
        tick(0)
    try:
        if job.spec.is_frozen:
            return _play_frozen(job, tick)
        return (_play_batch if job.spec.batched else _play_alone)(job, tick)
    except (Exception, SystemExit) as error:
        return job.failed(error)
