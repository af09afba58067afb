"""The commands that play many rounds: bench, report and paper."""

import itertools
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from infoacq_gym._support.checks import counted

from .common import DeviationsOption, from_json, print_table

if TYPE_CHECKING:
    from infoacq_gym.benchmarks.sweeps.reading import Sweep
    from infoacq_gym.benchmarks.sweeps.schedule import Execution

Names = list[str] | None
Workers = Annotated[
    int | None, Option(help="Processes. By default all cores, if the work is long.")
]
Replace = Annotated[
    bool, Option("--replace", help="Set aside your own agents' earlier runs, and play again.")
]


def bench(
    game: Annotated[
        Names, Option(help="A preset, a file, or one of the suite's games. Repeat it for more.")
    ] = None,
    agent: Annotated[
        Names, Option(help="NAME or MODULE:FACTORY, then any ,key=value. Repeat it for more.")
    ] = None,
    suite: Annotated[str | None, Option(help="A name such as quick-v3, or a TOML file.")] = None,
    feedback: Annotated[Names, Option(help="full or bandit. By default each agent's own.")] = None,
    horizon: Annotated[float | None, Option(metavar="T", help="Rounds: 10000 by default.")] = None,
    seeds: Annotated[int | None, Option(metavar="N", help="Seeds 0 to N-1: 8 by default.")] = None,
    deviations: DeviationsOption = None,
    senders: Annotated[
        Names, Option(help="truthful, equilibrium, best_response, learning or colluding.")
    ] = None,
    out: Annotated[Path | None, Option(help="The folder: results/horizon-T by default.")] = None,
    workers: Workers = None,
    scheduler: Annotated[str | None, Option(help="The address of a Dask scheduler.")] = None,
    batch_size: Annotated[int | None, Option(help="The most seeds of one job.")] = None,
    report: Annotated[bool, Option(help="Write report.html and its figures.")] = True,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="A run that takes longer fails.")
    ] = None,
    replace: Replace = False,
    redraw: Annotated[
        int | None, Option(metavar="N", help="Draw a generated suite's games anew, from N.")
    ] = None,
    reveal_rate: Annotated[
        list[float] | None,
        Option(metavar="SHARE", help="Of rounds that show the truth: 1 by default. Repeat it."),
    ] = None,
) -> None:
    """Run agents on games, and write results.csv and report.html.

    By default the paper's two learners play jury-3. Options replace a suite's settings. The
    same command resumes a run that was stopped, and more seeds, games or agents extend a folder.
    """
    from infoacq_gym.benchmarks.sweeps.reading import read_sweep
    from infoacq_gym.benchmarks.sweeps.schedule import Execution

    lists = {"games": game, "agents": agent, "feedback": feedback, "senders": senders}
    given = {
        "horizon": horizon,
        "seeds": seeds,
        "reveal_rate": reveal_rate or None,
        "deviations": from_json("--deviations", deviations),
    }
    sweep = read_sweep(suite, given | {key: names or None for key, names in lists.items()}, redraw)
    draw = "" if redraw is None else f"-draw-{redraw}"
    execution = Execution(workers, scheduler, batch_size, report, True, time_limit, replace)
    _run([sweep], out or Path("results", f"horizon-{sweep.horizon}{draw}"), execution, whole=False)


def compare(
    folder: Annotated[Path, typer.Argument(help="A folder that record or bench wrote.")],
    agent: Annotated[Names, Option(help="A further agent, as for bench. Repeat it.")] = None,
    workers: Workers = None,
    replace: Replace = False,
) -> None:
    """Run the baselines beside a folder's runs, and write its report.

    They are the paper's learner, the tight one and the strongest built-in, and get
    the same games, feedback, senders, reveal rate, seeds and horizon.
    """
    from infoacq_gym.benchmarks.sweeps.compare import baseline_sweeps
    from infoacq_gym.benchmarks.sweeps.schedule import Execution

    sweeps = baseline_sweeps(folder, agent or None)
    _run(sweeps, folder, Execution(workers, progress=True, replace=replace), whole=True)


def _run(sweeps: list["Sweep"], out: Path, execution: "Execution", *, whole: bool) -> None:
    """Play and print the sweeps' runs, or with `whole` print all of the folder's."""
    from infoacq_gym.benchmarks.results.runs import failure_lines
    from infoacq_gym.benchmarks.sweeps.schedule import run_sweeps

    resumes = f"the same command resumes{', without --replace' if execution.replace else ''}."
    try:
        store, failures = run_sweeps(sweeps, out, execution)
    except KeyboardInterrupt:
        print(f"Stopped. {out} keeps the finished runs; {resumes}", file=sys.stderr)
        raise typer.Exit(130) from None
    except OSError as error:
        raise OSError(f"{error}. Once that is mended, {resumes}") from None
    tries = store.tries()
    asked = (run for sweep in sweeps for run in itertools.product(sweep.specs(), sweep.seeds))
    _print_runs([tries[run] for run in (tries if whole else asked)], store.manifest)
    print(
        f"Wrote {out / 'results.csv'}" + (f" and {out / 'report.html'}" if execution.report else "")
    )
    if others := {key.game for key, _ in store.runs}.difference(*(s.games for s in sweeps)):
        print(
            f"Warning: {out} also has {counted(len(others), 'other game(s)')}, which "
            "its report adds to these. Give --out for a folder of their own.",
            file=sys.stderr,
        )
    for line in failure_lines(failures):
        print(f"Error: {line}", file=sys.stderr)
    raise typer.Exit(1 if failures else 0)


def _print_runs(runs: list[dict[str, Any]], manifest: dict[str, Any]) -> None:
    from infoacq_gym.benchmarks.reporting.scores import boards_of
    from infoacq_gym.benchmarks.results.runs import unfinished_lines

    from .boards import print_boards

    print_boards(boards_of(runs, manifest), manifest)
    for line in unfinished_lines(run for run in runs if "rounds" in run):
        print(line)


def report(
    folders: Annotated[list[Path], typer.Argument(help="One result folder, or several to join.")],
    out: Annotated[
        Path | None,
        Option(help="The new folder. Joined ones go to results/joined-HASH by default."),
    ] = None,
    game: Annotated[Names, Option(help="Copy only this game or group to --out. Repeat it.")] = None,
    agent: Annotated[Names, Option(help="The same for an agent.")] = None,
) -> None:
    """Rebuild a folder's report.html, figures, LaTeX tables and scores.

    Several folders are pooled in another, and stay as they are. One that conflicts with those
    before it is named and left out.
    """
    from infoacq_gym.benchmarks.reporting.rebuilding import rebuild
    from infoacq_gym.benchmarks.results.runs import failure_lines

    store, refused = rebuild(folders, out, game or None, agent or None)
    _print_runs(list(store.tries().values()), store.manifest)
    for line in failure_lines(run for run in store.tries().values() if "error" in run):
        print(line)
    print(f"Wrote {store.folder / 'report.html'}")
    for line in refused:
        print(f"Error: {line}", file=sys.stderr)
    raise typer.Exit(2 if refused else 0)


def paper(
    out: Annotated[Path | None, Option(help="The folder: results/paper by default.")] = None,
    quick: Annotated[bool, Option("--quick", help="Only show that the experiments run.")] = False,
    long: Annotated[bool, Option("--long", help="Add runs of a billion rounds.")] = False,
    workers: Workers = None,
) -> None:
    """Measure the paper's theorems, and write paper.html."""
    from infoacq_gym import benchmarks

    out = out or Path("results", "paper-quick" if quick else "paper")
    tables = benchmarks.paper(out, quick=quick, long=long, workers=workers, progress=True)
    for name, table in tables.items():
        if name.endswith("exponents") or name == "coverage":
            print(f"{name}\n")
            rows = table.itertuples(index=False)
            cells = ([f"{x:.3g}" if isinstance(x, float) else x for x in row] for row in rows)
            print_table(list(table.columns), cells)
    print(f"Wrote {out / 'paper.html'}")
