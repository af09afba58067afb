"""The ledgers of a run's environments, in this process or in a vector's workers."""

import itertools
import os
import tempfile
from typing import Any, NamedTuple

import numpy as np

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.pickling import refill
from infoacq_gym._support.types import Floats
from infoacq_gym.envs.ledger import Arrays, Clock, Ledger, mapped
from infoacq_gym.envs.reach import Facts, ask, token_of

from .entry import Place
from .progress import Progress

MOST_ROUNDS = 100_000  # between two readings. The ledgers have room for ten times as many


class _Start(NamedTuple):
    """Where one environment's lanes begin."""

    first_lane: int  # among all lanes of the run
    clock: Clock
    arrays: Arrays  # that an earlier try left, if the run goes on from there
    path: str | None


def open_ledgers(
    env: Any, all_facts: list[Facts], place: Place, progress: Progress
) -> list[Arrays]:
    """Start the run, or go on from its progress. Returns the `arrays` of each `Ledger`."""
    n_envs, sizes = len(all_facts), [facts.n_lanes for facts in all_facts]
    firsts = itertools.accumulate([sum(sizes) * place.worker, *sizes])
    played = progress.rounds * place.workers + place.worker
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:  # a map outlives it
        starts = {
            facts.token: _Start(
                first_lane,
                Clock(played + k * place.workers, n_envs * place.workers, place.horizon),
                progress.arrays[k] if progress.arrays else {},
                None if facts.token[0] == os.getpid() else os.path.join(folder, str(k)),
            )
            for k, (facts, first_lane) in enumerate(zip(all_facts, firsts, strict=False))
        }
        answers = ask(env, _open, place.seed, starts, 10 * MOST_ROUNDS // n_envs + max(sizes))
        pairs = zip(starts.values(), answers, strict=True)
        return [mapped(start.path, answer) if start.path else answer for start, answer in pairs]


def _open(base: Any, seed: int, starts: dict[tuple[int, int], _Start], capacity: int) -> Any:
    """From now on the draws go on across resets. The run's first lane draws what `bench` does."""
    simulator, (first, clock, arrays, path) = base._simulator, starts[token_of(base)]
    lanes = range(first, first + len(simulator.games))
    seeds = [np.random.SeedSequence(seed, spawn_key=(3, lane) if lane else ()) for lane in lanes]
    simulator.begin_run(map(np.random.default_rng, seeds))
    refill(simulator.lasting_arrays(), arrays)
    base.np_random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(4, first)))
    state = {f"lasting {name}": array for name, array in simulator.lasting_arrays().items()}
    state |= {"mechanism": simulator.played[0].reshape(simulator.shape)}
    state |= {"penalty": simulator.lanes["penalty"]}
    simulator.ledger = ledger = Ledger(
        simulator.lanes, simulator.figures, state, clock, capacity, path
    )
    simulator.after_round = ledger.note
    base._mark()
    return ledger.layout if path else ledger.arrays


def new_rounds(ledgers: list[Arrays], read: list[int]) -> tuple[Floats, list[int]]:
    """[round, FIGURES] beyond those that were `read`, and how many are read then.

    First comes every environment's first new round, then every one's second, and so on.
    """
    ends = [int(ledger["rounds"][0]) for ledger in ledgers]
    parts = []
    for ledger, first, end in zip(ledgers, read, ends, strict=True):
        if end - first > len(ledger["entries"]):
            raise InputError(
                f"{end - first:,} rounds went past the environment that record() returned, which "
                "is more than can be counted. Step that one."
            )
        parts.append(ledger["entries"].take(np.arange(first, end), axis=0, mode="wrap"))
    turns = np.concatenate([np.arange(len(part)) for part in parts])
    rounds = np.concatenate(parts)[turns.argsort(kind="stable")]
    return np.column_stack([rounds[:, :2], np.maximum(rounds[:, :2], 0), rounds[:, 2:]]), ends


def lasting_arrays(ledger: Arrays) -> Arrays:
    """From which another try can go on."""
    names = (name for name in ledger if name.startswith("lasting "))
    return {name.removeprefix("lasting "): ledger[name].copy() for name in names}
