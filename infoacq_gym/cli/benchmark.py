"""The commands that play many rounds: bench, report and paper."""

import itertools
import math
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from .common import DeviationsOption, from_json, print_table

Names = list[str] | None
Workers = Annotated[
    int | None, Option(help="Processes. By default all cores, if the work is long.")
]


def bench(
    game: Annotated[Names, Option(help="A preset or a file. Repeat it for more.")] = None,
    agent: Annotated[
        Names, Option(help="NAME or MODULE:FACTORY, then any ,key=value. Repeat it for more.")
    ] = None,
    suite: Annotated[
        str | None, Option(help="quick-v1, presets-v1, presets-v2, scaling-v1 or a TOML file.")
    ] = None,
    feedback: Annotated[Names, Option(help="full or bandit. By default each agent's own.")] = None,
    horizon: Annotated[float | None, Option(metavar="T", help="Rounds: 10000 by default.")] = None,
    seeds: Annotated[int | None, Option(metavar="N", help="Seeds 0 to N-1: 8 by default.")] = None,
    deviations: DeviationsOption = None,
    senders: Annotated[Names, Option(help="truthful, best_response or learning.")] = None,
    out: Annotated[Path | None, Option(help="The folder: results/horizon-T by default.")] = None,
    workers: Workers = None,
    scheduler: Annotated[str | None, Option(help="The address of a Dask scheduler.")] = None,
    batch_size: Annotated[int | None, Option(help="Seeds a job. It changes no result.")] = None,
    report: Annotated[bool, Option(help="Write report.html and its figures.")] = True,
) -> None:
    """Run agents on games, and write results.csv and report.html.

    By default the paper's two learners play jury-3. Options replace a suite's settings. The
    same command resumes a run that was stopped, and more seeds, games or agents extend a folder.
    """
    from infoacq_gym.benchmarks.results.runs import failure_lines
    from infoacq_gym.benchmarks.sweeps.reading import read_sweep
    from infoacq_gym.benchmarks.sweeps.schedule import run_sweep

    lists = {"games": game, "agents": agent, "feedback": feedback, "senders": senders}
    given = {
        "horizon": horizon,
        "seeds": seeds,
        "deviations": from_json("--deviations", deviations),
    }
    sweep = read_sweep(suite, given | {key: names or None for key, names in lists.items()})
    out = out or Path("results", f"horizon-{sweep.horizon}")
    try:
        store, failures = run_sweep(
            sweep,
            out,
            workers=workers,
            scheduler=scheduler,
            batch_size=batch_size,
            report=report,
            progress=True,
        )
    except KeyboardInterrupt:
        print(f"Stopped. {out} keeps the finished runs; the same command resumes.", file=sys.stderr)
        raise typer.Exit(130) from None
    except OSError as error:
        raise OSError(f"{error}. Once that is mended, the same command resumes.") from None
    asked = itertools.product(sweep.entrants(), sweep.seeds)
    _print_boards(store.runs[run] for run in asked if run in store.runs)
    print(f"Wrote {out / 'results.csv'}" + f" and {out / 'report.html'}" * report)
    for line in failure_lines(failures):
        print(f"Error: {line}", file=sys.stderr)
    raise typer.Exit(bool(failures))


def _print_boards(runs: Iterable[dict[str, Any]]) -> None:
    from infoacq_gym.benchmarks.reporting.scores import MEASURES, boards_of, figure_text

    for board in boards_of(runs):
        games = board.games[0] if len(board.games) == 1 else f"sum over {len(board.games)} games"
        print(f"\n{board.title}, {games}, {board.horizon:,} rounds, mean of seeds\n")
        rows = []
        for row in board.rows:
            _, low, high = row.estimates["loss"]
            loss, *others = (figure_text(estimate.mean) for estimate in row.estimates.values())
            interval = "" if math.isnan(low) else f"{figure_text(low)} to {figure_text(high)}"
            rows.append([row.agent + " (privileged)" * row.privileged, loss, interval, *others])
        titles = [MEASURES[measure].replace(" ", "\n", 1) for measure in board.measures[1:]]
        print_table(["agent", "loss", "95% interval", *titles], rows)
        if len(board.games) > 1 and board.rows:
            losses = zip(
                board.games, *(r.finals["loss"].mean(axis=0) for r in board.rows), strict=True
            )
            by_game = ([game, *map(figure_text, values)] for game, *values in losses)
            print_table(["loss by game", *(row.agent for row in board.rows)], by_game)
        if board.unranked:
            print(f"Without runs on every game, so only in the report: {'; '.join(board.unranked)}")


def report(folder: Annotated[Path, typer.Argument(help="A folder that bench wrote.")]) -> None:
    """Rebuild a folder's report.html, figures, LaTeX tables and scores."""
    from infoacq_gym import benchmarks
    from infoacq_gym.benchmarks.results.store import Store

    page = benchmarks.report(folder)
    _print_boards(Store(folder).runs.values())
    print(f"Wrote {page}")


def paper(
    out: Annotated[Path | None, Option(help="The folder: results/paper by default.")] = None,
    quick: Annotated[bool, Option("--quick", help="Only show that the experiments run.")] = False,
    workers: Workers = None,
) -> None:
    """Measure the paper's theorems, and write paper.html."""
    from infoacq_gym import benchmarks

    out = out or Path("results", "paper-quick" if quick else "paper")
    for name, table in benchmarks.paper(out, quick=quick, workers=workers, progress=True).items():
        if name.endswith("exponents") or name == "coverage":
            print(f"{name}\n")
            rows = table.itertuples(index=False)
            cells = ([f"{x:.3g}" if isinstance(x, float) else x for x in row] for row in rows)
            print_table(list(table.columns), cells)
    print(f"Wrote {out / 'paper.html'}")
