"""Play the published sweeps into FOLDER, as far as it lacks them, and write their summary.

Runs that were recorded into a sweep's folder, such as PPO's, are summarised with it.
"""

import argparse
from pathlib import Path

import pandas as pd

from infoacq_gym._support.files import write_atomically
from infoacq_gym.benchmarks.sweeps.schedule import bench

from .summary import summarise
from .sweeps import BY_GAME, sweeps


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--workers", type=int, help="processes; by default all cores")
    given, rows = parser.parse_args(), []
    for name, arguments in sweeps().items():
        print(name, flush=True)
        folder = given.folder / name
        bench(**arguments, out=folder, workers=given.workers, report=False, progress=True)
        rows += [{"sweep": name} | row for row in summarise(folder, name in BY_GAME)]
    summary = pd.DataFrame(rows).to_csv(index=False, float_format="%.10g", lineterminator="\n")
    write_atomically(given.folder / "results.csv", summary)


if __name__ == "__main__":
    main()
