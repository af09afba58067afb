"""The speed benchmark: `python -m infoacq_gym.benchmarks.speed [PART...]`.

Every figure is a ratio to a peer that is timed in the same run. All parts but `workers` run on
one core where the system can pin one.
"""

import argparse
import os

from infoacq_gym._support.jit import eagerly

from . import deciding, learning, solving, stepping

PARTS = (
    learning.workers,  # first, since the others pin the process to one core
    *(stepping.steps, stepping.equilibrium, stepping.recording, stepping.start),
    *(learning.sweep, learning.loop, learning.learners, learning.suite, learning.one_seed),
    *(learning.example, learning.frozen, learning.labels, learning.reports),
    *(solving.planner, solving.offline, deciding.decisions),
)


def main() -> None:
    parts = {part.__name__: part for part in PARTS}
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
