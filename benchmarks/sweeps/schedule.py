"""Run a benchmark into a folder, playing only the runs that it lacks."""

import contextlib
import dataclasses
import math
import sys
import tempfile
import warnings
from collections.abc import Generator, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import joblib
import pandas as pd
from rich.console import Console
from rich.progress import Progress

from infoacq_gym._support.checks import InputError, flag, number, whole
from infoacq_gym._support.files import PathLike
from infoacq_gym.benchmarks.results.locks import locked
from infoacq_gym.benchmarks.results.runs import Run, failure_lines
from infoacq_gym.benchmarks.results.store import Store
from infoacq_gym.envs.simulator import Simulator

from .admission import admit
from .cluster import connect, run_on_cluster
from .play import Job, Tick, play
from .reading import Sweep, read_sweep
from .workers import run_in_workers

MOST_LANES = 64
MOST_ENTRIES = 20_000_000  # of one job's largest array
FEW_ROUNDS = 10_000_000  # below this, workers take longer to start and compile than they save
_SHARES_NOISE = (
    "{} draws from a generator of its own, of which each seed has the same copy. So its seeds "
    "share their noise. Draw from NumPy's or PyTorch's global generator, which follows the seed."
)


class AgentError(RuntimeError):
    """Some runs failed. All others were played and kept.

    Args:
        failures: The failed runs, which make the message.
        table: The rows of the other runs. It is kept as the attribute `table`.

    Example:
        >>> from infoacq_gym.benchmarks import bench
        >>> try:
        ...     bench("jury-3", [lambda problem, seed: 1 / 0, "uniform"], horizon=10, seeds=1)
        ... except AgentError as error:
        ...     print(set(error.table.agent))
        {'uniform'}
    """

    def __init__(self, failures: Iterable[Run], table: pd.DataFrame) -> None:
        super().__init__("\n".join(failure_lines(failures)))
        self.table = table


@dataclasses.dataclass
class Execution:
    """How sweeps are run."""

    workers: int | None = None
    scheduler: str | None = None
    batch_size: int | None = None
    report: bool = True
    progress: bool = False
    time_limit: float | None = None
    replace: bool = False

    def __post_init__(self) -> None:
        for name in ("workers", "batch_size"):
            if (value := getattr(self, name)) is not None:
                setattr(self, name, whole(name, value))
        if self.time_limit is not None:
            self.time_limit = number("time_limit", self.time_limit, ends=False)
        flag("replace", self.replace)
        if self.scheduler is not None and self.workers is not None:
            raise InputError(
                "A cluster has its own workers. Give a scheduler or workers, not both."
            )


def bench(
    games: Any = None,
    agents: Any = None,
    *,
    suite: PathLike | None = None,
    feedback: str | Iterable[str] | None = None,
    horizon: int | None = None,
    seeds: int | Iterable[int] | None = None,
    deviations: Any = None,
    senders: str | Iterable[str] | None = None,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    batch_size: int | None = None,
    report: bool = True,
    progress: bool = False,
    time_limit: float | None = None,
    replace: bool = False,
    redraw: int | None = None,
    reveal_rate: float | Iterable[float] | None = None,
) -> pd.DataFrame:
    """Play agents on games, and return the rows of results.csv with a column for each option.

    Args:
        games: Presets, files, `Game` objects, or names of the suite's games. A dict names them.
        agents: Built-in names or "module:factory", either with ",key=value" options, or factories.
            A dict names them.
        suite: The name of a suite, or a TOML file. The other arguments replace its settings.
        feedback: "full", "bandit" or both. By default each agent's own.
        horizon: The rounds of a run, 10,000 by default.
        seeds: How many, from 0 on, or a list of them. 8 by default.
        deviations: The lies that count as a violation, as in `solve`. "ex_interim" by default.
        senders: "truthful" (the default), "equilibrium", "best_response", "learning", "colluding",
            or several.
        out: The result folder, of which only the missing runs are played. Without it, nothing is
            kept on disk.
        workers: The number of processes. By default all cores, if the work is long.
        scheduler: The address of a Dask scheduler, to play there.
        batch_size: The most seeds of one job.
        report: Write report.html into `out`.
        progress: Show a progress bar.
        time_limit: The seconds after which a run fails.
        replace: Set the earlier runs of your own agents aside, and play them again.
        redraw: Play new games of a generated suite's groups and sizes, drawn from this number.
        reveal_rate: The chance that a round shows its state or utilities, or several. 1 by default.

    Raises:
        AgentError: After all other work is done, if a run failed.

    Example:
        >>> table = bench("jury-3", ["greedy", "uniform"], horizon=100, seeds=2)
        >>> table.query("round == 100 and agent == 'uniform'").loss.round(2).tolist()
        [8.93, 8.93]
    """
    given = {"games": games, "agents": agents, "feedback": feedback, "horizon": horizon}
    given |= {"seeds": seeds, "deviations": deviations, "senders": senders}
    given |= {"reveal_rate": reveal_rate}
    sweep = read_sweep(suite, given, redraw)
    report = report and out is not None
    execution = Execution(workers, scheduler, batch_size, report, progress, time_limit, replace)
    with contextlib.ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out
        return table_or_error(*run_sweeps([sweep], Path(folder), execution))


def table_or_error(store: Store, failures: list[Run]) -> pd.DataFrame:
    if failures:
        raise AgentError(failures, store.table())
    return store.table()


def run_sweeps(sweeps: list[Sweep], folder: Path, execution: Execution) -> tuple[Store, list[Run]]:
    """The folder's content afterwards, and the runs of these sweeps that failed."""
    jobs = [
        Job(key, s.games[key.game], spec, s.horizon, s.deviations, tuple(s.seeds))
        for s in sweeps
        for key, spec in s.specs().items()
    ]
    folder, console = folder.expanduser(), Console(stderr=True, quiet=not execution.progress)
    _rehearse(jobs)
    with contextlib.ExitStack() as stack:
        address = execution.scheduler
        client = None if address is None else stack.enter_context(connect(address))
        stack.enter_context(locked(folder))
        store = admit(folder, sweeps, execution.replace, partial(_replay, execution, client))
        n_asked = sum(len(job.seeds) for job in jobs)
        lacking = ((job, [s for s in job.seeds if (job.key, s) not in store.runs]) for job in jobs)
        jobs = [dataclasses.replace(job, seeds=tuple(seeds)) for job, seeds in lacking]
        if (n_reused := n_asked - sum(len(job.seeds) for job in jobs)) or execution.progress:
            print(f"Reused {n_reused:,} of the {n_asked:,} runs from {folder}.", file=sys.stderr)
        failures = _play_all(jobs, store, execution, client, console)
        with Store.editing(folder) as store:  # recorders may have added runs meanwhile
            store.take(failures)
            store.export()
        if execution.report:
            from infoacq_gym.benchmarks.reporting.report import write_report  # loads Matplotlib

            write_report(store)
    return store, failures


def _play_all(
    jobs: list[Job], store: Store, execution: Execution, client: Any, console: Console
) -> list[Run]:
    total, workers = sum(job.horizon * len(job.seeds) for job in jobs), execution.workers
    if client is not None:
        workers = max(sum(client.nthreads().values()), 8)
    elif workers is None:
        slow = total > FEW_ROUNDS / (1 if all(job.spec.built_in for job in jobs) else 100)
        workers = joblib.cpu_count() if slow else 1
    jobs = _split(jobs, workers, execution.batch_size)
    failures: list[Run] = []
    with Progress(console=console, disable=not execution.progress) as bar:
        task = bar.add_task("Playing", total=total or 1, completed=total == 0)
        tick = partial(bar.advance, task)
        with contextlib.closing(_outcomes(jobs, workers, execution, client, tick)) as outcomes:
            for job, runs in outcomes:
                store.add(runs)
                failures += [run for run in runs if "error" in run]
                if client is not None:  # a cluster reports only whole jobs
                    tick(job.horizon * len(runs))
                if runs[0].get("shares_noise"):
                    warnings.warn(_SHARES_NOISE.format(job.key.agent), stacklevel=1)
        bar.update(task, completed=total or 1)
    return failures


def _outcomes(
    jobs: list[Job], workers: int, execution: Execution, client: Any, tick: Tick
) -> Generator[tuple[Job, list[Run]], None, None]:
    """Each job as it ends: on the cluster, in workers or in this process."""
    limit = execution.time_limit
    if client is not None:
        return run_on_cluster(jobs, client, limit)
    if limit or min(workers, len(jobs)) > 1:
        return run_in_workers(jobs, workers, limit, tick)
    return ((job, play(job, tick)) for job in jobs)


def _replay(execution: Execution, client: Any, job: Job) -> list[Run]:
    ((_, runs),) = _outcomes([job], 1, execution, client, lambda rounds: None)
    return runs


def _rehearse(jobs: list[Job]) -> None:
    """Build each environment and built-in agent once.

    A bad setting then stops the sweep before it writes.
    """
    for job in (dataclasses.replace(job, seeds=(0,)) for job in jobs):
        try:
            if job.spec.built_in:
                job.batch()
            else:
                Simulator(1, **job.settings())
        except InputError as error:
            raise InputError(f"On {job.key.game}: {error}") from None


def _entries(job: Job) -> int:
    """About how many numbers one lane works on."""
    game = job.game
    signals = game.n_classes if job.deviations == "collusion" else game.n_signals
    return game.n_classes * max(game.n_actions, game.n_states) * game.n_roles * signals**2


def _split(jobs: list[Job], workers: int, batch_size: int | None) -> list[Job]:
    """Batches as wide as memory allows, the longest first. Workers share a short list evenly."""
    jobs = [job for job in jobs if job.seeds]
    batches = []
    for job in jobs:
        # A model's rounding depends on the width of its batch, so the workers must not decide it.
        shared = len(jobs) < 4 * workers and not job.spec.is_model
        share = math.ceil(len(job.seeds) / (workers if shared else 1))
        lanes = batch_size or max(min(MOST_LANES, share, MOST_ENTRIES // _entries(job)), 1)
        lanes = lanes if job.spec.batched else 1
        for first in range(0, len(job.seeds), lanes):
            batches.append(dataclasses.replace(job, seeds=job.seeds[first : first + lanes]))
    return sorted(batches, key=lambda job: -_entries(job) * len(job.seeds))
