"""Play a job: one agent on one game, for a batch of seeds."""

import time
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from infoacq_gym._support.types import Floats
from infoacq_gym.agents.kit.learner import Learner
from infoacq_gym.agents.registry import is_privileged, make_learner
from infoacq_gym.benchmarks.results.runs import FIGURES, Key, Record, checkpoints
from infoacq_gym.envs import InfoAcqEnv
from infoacq_gym.envs.simulator import Arena
from infoacq_gym.model.deviations import Deviations
from infoacq_gym.model.game import Game

from .entrants import Entrant

Tick = Callable[[int], None]  # told how many more rounds were played, over all lanes


@dataclass(frozen=True)
class Job:
    key: Key
    game: Game
    entrant: Entrant
    horizon: int
    deviations: Deviations
    seeds: tuple[int, ...]

    def settings(self) -> dict[str, Any]:
        """The arguments of its environment."""
        return {
            "game": self.game,
            "horizon": self.horizon,
            "deviations": self.deviations,
            "feedback": self.key.feedback,
            "senders": self.key.senders,
        }

    def learner(self, arena: Arena) -> Learner:
        """The batch of a built-in agent."""
        name = self.entrant.target
        truth = {"game": self.game} if is_privileged(name) else {}
        return make_learner(name, arena.problem(), self.seeds, self.entrant.options | truth)

    def failed(self, error: BaseException) -> list[Record]:
        """The records of its runs, if this error ended them."""
        message = "".join(traceback.format_exception_only(error)).strip()
        frames = traceback.extract_tb(error.__traceback__)
        if frames and "infoacq_gym" not in frames[-1].filename:
            message += f" ({frames[-1].filename}, line {frames[-1].lineno})"
        return [self.key._asdict() | {"seed": seed, "error": message} for seed in self.seeds]


def seeded_arena(seeds: Sequence[int], **settings: Any) -> Arena:
    """An arena whose lanes draw what an environment draws after `reset(seed=...)`."""
    arena = Arena(len(seeds), **settings)
    arena.reset(np.arange(len(seeds)), [np.random.default_rng(seed) for seed in seeds])
    return arena


def advance(arena: Arena, learner: Learner, n_rounds: int) -> None:
    """Play rounds on the batched path. The learner gets the observations and nothing else."""
    actions = arena.lanes.actions.reshape(-1, *arena.shape)
    (draws, utilities), (seen_draws, seen_utilities) = arena.seen, learner.seen
    plan, play, learn, bandit = learner.plan, arena.play, learner.learn, arena.feedback == "bandit"
    for _ in range(n_rounds):
        actions[...] = plan()
        play()
        seen_draws[...] = draws
        if bandit:
            seen_utilities[...] = utilities
        learner.rounds += 1
        learn()


def _spans(stops: Iterable[int], longest: int = 5000) -> Iterator[tuple[int, bool]]:
    """Numbers of rounds that add up to each stop in turn, and whether a stop is reached."""
    done = 0
    for stop in stops:
        while done < stop:
            span = min(stop - done, longest)
            done += span
            yield span, done == stop


def _record(job: Job, arena: Arena, step: Callable[[int], None], tick: Tick | None) -> list[Record]:
    stops = checkpoints(job.horizon)
    history: list[Floats] = []
    started = time.perf_counter()
    for span, reached in _spans(stops):
        step(span)
        if reached:
            history.append(arena.lanes.figures.copy())
        if tick is not None:
            tick(span * len(job.seeds))
    seconds = (time.perf_counter() - started) / job.horizon / len(job.seeds)
    figures = np.array(history)
    return [
        job.key._asdict()
        | {"seed": seed, "round": stops, "seconds_a_round": seconds}
        | {name: figures[:, row, lane].tolist() for name, row in FIGURES.items()}
        | {"mechanism": arena.lanes.played[lane].reshape(arena.shape).tolist()}
        for lane, seed in enumerate(job.seeds)
    ]


def _play_built_in(job: Job, tick: Tick | None) -> list[Record]:
    arena = seeded_arena(job.seeds, **job.settings())
    learner = job.learner(arena)
    records = _record(job, arena, lambda span: advance(arena, learner, span), tick)
    return [
        record | {"privileged": is_privileged(job.entrant.target), "fallbacks": int(fallbacks)}
        for record, fallbacks in zip(records, learner.fallbacks, strict=True)
    ]


def _play_users(job: Job, tick: Tick | None) -> list[Record]:
    (seed,) = job.seeds
    env = InfoAcqEnv(**job.settings(), strict=True)
    env.reset(seed=seed)
    agent = job.entrant.load()(env.problem, seed=seed, **job.entrant.options)

    def step(span: int) -> None:
        for _ in range(span):
            agent.observe(env.step(agent.act())[0])

    (record,) = _record(job, env._arena, step, tick)
    return [record | {"privileged": bool(getattr(agent, "privileged", False)), "fallbacks": 0}]


def play(job: Job, tick: Tick | None = None) -> list[Record]:
    """One record a seed. An agent's failure is a record too. A user's agent has one seed a job."""
    try:
        return (_play_built_in if job.entrant.built_in else _play_users)(job, tick)
    except (Exception, SystemExit) as error:
        return job.failed(error)
