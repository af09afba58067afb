"""Whether an agent still behaves as it did in a folder's runs.

No reading of its code can tell, since it may load a newer checkpoint or read the environment. So
stored runs are played again: one of a user's agent to its end, and on each other game the start.
"""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import infoacq_gym
from infoacq_gym.benchmarks.results.runs import FIGURES, Key, Run
from infoacq_gym.benchmarks.results.store import Store
from infoacq_gym.model.deviations import read_deviations
from infoacq_gym.model.loading import load_game

from .play import Job
from .specs import AgentSpec

Player = Callable[[Job], list[Run]]
SECONDS = 1.0  # that a replay may take, by the stored run's time
FEWEST_ROUNDS, USUAL_ROUNDS, AFTER_AN_UPGRADE = 100, 1000, 100_000


class Finding(NamedTuple):
    """With neither a change nor an obstacle, the agent behaved as it did."""

    change: str = ""  # where it played otherwise
    obstacle: str = ""  # why that could not be told


def replay(store: Store, spec: AgentSpec, asked: set[Key], play: Player) -> Finding:
    """One seed on each game that is `asked` for, or on any game if the folder has none of them."""
    firsts: dict[Key, Run] = {}  # the run of the least seed, among the oldest
    for (key, _), run in sorted(store.runs.items(), key=lambda item: (_is_new(item[1]), item[0])):
        if key.agent == spec.label:
            firsts.setdefault(key, run)
    keys = [key for key in firsts if key in asked] or list(firsts)[:1]
    if spec.built_in:  # which reads no file, so that within a release one game will do
        keys = [key for key in keys if not _is_new(firsts[key])] or keys[:1]
    for key in keys:
        stored = firsts[key]
        job = _job_of(store, spec, key, stored)
        if key == keys[0] and not spec.built_in:
            job = dataclasses.replace(job, until=None)
        (again,) = play(job)
        if "error" in again:
            return Finding(obstacle=f"it now fails with {again['error'].rstrip('.')}")
        if (round_ := _first_difference(stored, again, spec)) is not None:
            (third,) = play(job)
            if "error" in third or _first_difference(again, third, spec) is not None:
                return Finding(
                    obstacle="it does not repeat itself, as it would by default_rng(seed)"
                )
            return Finding(f"by round {round_:,} of seed {stored['seed']} on {key.game}")
    return Finding()


def _is_new(run: Run) -> bool:
    return bool(run.get("release") == infoacq_gym.__version__)


def _job_of(store: Store, spec: AgentSpec, key: Key, stored: Run) -> Job:
    game, horizon = load_game(store.manifest["games"][key.game]), store.manifest["horizon"]
    most = max(USUAL_ROUNDS, 0 if spec.built_in else horizon // 20)
    most = most if _is_new(stored) else max(most, AFTER_AN_UPGRADE)
    affordable = most if spec.built_in else SECONDS / max(stored["seconds_a_round"], 1e-12)
    deviations = read_deviations(store.manifest["deviations"], game.signals)
    job = Job(key, game, spec, horizon, deviations, (stored["seed"],))
    return dataclasses.replace(job, until=int(max(min(most, affordable), FEWEST_ROUNDS)))


def _first_difference(stored: Run, again: Run, spec: AgentSpec) -> int | None:
    """The first checkpoint at which they differ by more than rounding."""
    a_round = 1e-5 if spec.is_model else 1e-8  # float32, in batches of another width
    for place, round_ in enumerate(again["round"]):
        if any(abs(stored[f][place] - again[f][place]) > a_round * round_ for f in FIGURES):
            return int(round_)
    if again["round"] == stored["round"] and not spec.built_in:  # two rules may score the same
        same = np.allclose(stored["mechanism"], again["mechanism"], atol=1e-4)
        return None if same else int(stored["round"][-1])
    return None
