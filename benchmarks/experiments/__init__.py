"""Experiments for the theorems of the paper, which has none of its own."""

from pathlib import Path
from typing import TYPE_CHECKING

import joblib
import pandas as pd
from rich.console import Console
from rich.progress import track

from infoacq_gym._support.checks import InputError, whole
from infoacq_gym._support.files import PathLike, csv_text, first_of, write_atomically
from infoacq_gym.benchmarks.results.locks import locked

if TYPE_CHECKING:
    from .common import Rows, Task

_SIGNS = ["quick"], ["growth.csv", "paper.html"], ["manifest.json"]  # of a folder of ours


def paper(
    out: PathLike,
    *,
    quick: bool = False,
    long: bool = False,
    workers: int | None = None,
    progress: bool = False,
) -> dict[str, pd.DataFrame]:
    """Measure the paper's theorems. Returns the tables by name.

    Args:
        out: The folder for paper.html, its figures, and a CSV file for each table.
        quick: Use horizons that only show that the experiments run.
        long: Add runs of a billion rounds.
        workers: The number of processes. By default all cores, or one if `quick`.
        progress: Show a progress bar.

    Example:
        >>> "growth" in paper("results/paper", quick=True)
        True
    """
    # These load Matplotlib, for which no sweep or worker should wait.
    from infoacq_gym.benchmarks.reporting.pages import save_figure, write_page

    from . import bandit_feedback, full_feedback, impossibility, long_runs

    folder = Path(out).expanduser()
    workers = (1 if quick else joblib.cpu_count()) if workers is None else whole("workers", workers)
    if quick and (folder / "growth.csv").exists() and not (folder / "quick").exists():
        raise InputError(f"{folder} holds the full experiments. Give the quick ones another --out.")
    is_ours = any(all((folder / name).exists() for name in names) for names in _SIGNS)
    if not is_ours and (path := first_of(folder, ("*.csv", "paper.html", "figures"))):
        raise InputError(f"{folder} has {path.name}, but no experiments. Give another --out.")
    experiments = [impossibility, full_feedback, bandit_feedback, *([long_runs] if long else [])]
    with locked(folder):
        tasks = [task for experiment in experiments for task in experiment.tasks(quick)]
        measured = _measure(tasks, workers, progress)
        sections = [experiment.section(measured) for experiment in experiments]
        tables = {name: table for section in sections for name, table in section.tables.items()}
        write_atomically(folder / "quick", "")
        for name, table in tables.items():
            rows = table.itertuples(index=False)
            write_atomically(folder / f"{name}.csv", csv_text([table.columns, *rows]))
        images = [
            {name: save_figure(folder, name, figure) for name, figure in section.figures.items()}
            for section in sections
        ]
        write_page(folder / "paper.html", parts=zip(sections, images, strict=True), quick=quick)
        if not quick:
            (folder / "quick").unlink()
    return tables


def _call(index: int, task: "Task") -> tuple[int, "Rows"]:
    return index, task.call()


def _measure(tasks: list["Task"], workers: int, progress: bool) -> dict[str, pd.DataFrame]:
    longest_first = sorted(enumerate(tasks), key=lambda pair: -pair[1].rounds)
    parallel = joblib.Parallel(workers, return_as="generator_unordered", batch_size=1)
    outcomes = parallel(joblib.delayed(_call)(*pair) for pair in longest_first)
    console = Console(stderr=True)
    done = dict(track(outcomes, "Measuring", len(tasks), console=console, disable=not progress))
    rows: dict[str, Rows] = {}
    for index, task in enumerate(tasks):
        rows.setdefault(task.table, []).extend(done[index])
    return {name: pd.DataFrame(table) for name, table in rows.items()}
