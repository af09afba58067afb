"""What a recorder asks of each environment, in whichever process that lives."""

from typing import Any, NamedTuple

import numpy as np

from infoacq_gym._support.pickling import refill
from infoacq_gym._support.types import Array, Floats
from infoacq_gym.envs.ledger import Clock, Ledger
from infoacq_gym.envs.reach import token_of

from .surroundings import Surroundings, look_around

Arrays = dict[str, Array]


class Start(NamedTuple):
    """Where one environment's lanes begin."""

    first_lane: int  # among all lanes of the run
    clock: Clock
    arrays: Arrays  # that an earlier try left, if the run goes on from there


def open_ledger(
    base: Any, owner: str, seed: int, starts: dict[tuple[int, int], Start], limit: int
) -> None:
    """Start a run, whose draws go on across resets. Its first lane draws what `bench` does."""
    simulator, (first, clock, arrays) = base._simulator, starts[token_of(base)]
    lanes = range(first, first + len(simulator.games))
    seeds = [np.random.SeedSequence(seed, spawn_key=(3, lane) if lane else ()) for lane in lanes]
    ledger = Ledger(
        simulator.lanes, simulator.figures, owner, limit, clock, lambda: look_around(base)
    )
    simulator.begin_run(ledger, map(np.random.default_rng, seeds))
    refill(simulator.lasting_arrays(), arrays)
    base.np_random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(4, first)))


class Entries(NamedTuple):
    rounds: Floats  # as `Ledger.collect` gives them
    privileged: bool
    mechanism: Floats  # the first lane's last
    surroundings: Surroundings | None  # of its first round
    arrays: Arrays  # from which another try can go on


def collect(base: Any, owner: str, with_arrays: bool) -> Entries | None:
    """What the ledger has noted, or None if another run has taken the environment."""
    simulator = base._simulator
    if (ledger := simulator.ledger) is None or ledger.owner != owner:
        return None
    arrays = simulator.lasting_arrays() if with_arrays else {}
    mechanism = simulator.last_mechanism(0)
    return Entries(ledger.collect(), base.privileged, mechanism, ledger.first_look, arrays)


def close_ledger(base: Any) -> None:
    base._simulator.ledger.is_closed = True
