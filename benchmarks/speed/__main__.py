"""The speed benchmark: `python -m infoacq_gym.benchmarks.speed [PART...]`.

Every figure is a ratio to a peer that is timed in the same run. All parts but `workers` run on
one core where the system can pin one.
"""

import argparse
import os

from infoacq_gym._support.jit import eagerly

from .deciding import decisions
from .learning import (
    example,
    frozen,
    labels,
    learners,
    loop,
    one_seed,
    reports,
    suite,
    sweep,
    workers,
)
from .solving import offline, planner
from .stepping import equilibrium, recording, start, steps


def main() -> None:
    learning = sweep, loop, learners, suite, one_seed, example, frozen, labels
    every = steps, equilibrium, recording, *learning, planner, offline, decisions, reports, start
    parts = {part.__name__: part for part in (workers, *every)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    chosen = parser.parse_args().parts or parts
    if not set(chosen) <= set(parts):
        parser.error(f"choose parts from: {', '.join(parts)}")
    for name in (name for name in parts if name in chosen):
        if name != "workers" and hasattr(os, "sched_setaffinity"):
            os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
        with eagerly():
            for what, ours, peer, note in parts[name]():
                ratio = f"{ours / peer:.3g} of its time, or {peer / ours:,.2f} times as fast"
                print(f"{what}: {ratio} ({ours:.3g} s, {peer:.3g} s) {note}".rstrip(), flush=True)


if __name__ == "__main__":
    main()
