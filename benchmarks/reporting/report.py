"""report.html, with its figures, LaTeX tables and scores."""

from pathlib import Path
from typing import Any

import numpy as np

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.files import PathLike, write_atomically
from infoacq_gym._support.plots import style
from infoacq_gym.benchmarks.results.locks import locked
from infoacq_gym.benchmarks.results.runs import failure_lines, unfinished_lines
from infoacq_gym.benchmarks.results.store import Store
from infoacq_gym.model.loading import load_game
from infoacq_gym.rules.words import likeliest_classes
from infoacq_gym.solver.offline import solve

from .exports import latex_table, scores_file, scores_key
from .figures import Styles, curves, trade_off
from .pages import save_figure, write_page
from .scores import MEASURES, RESAMPLES, Board, boards_of


def report(folder: PathLike) -> Path:
    """Rebuild results.csv and the report from a folder's runs. Returns the page's path."""
    path = Store.existing(folder).folder
    with locked(path):
        with Store.editing(path) as store:
            for damaged in store.damaged:
                raise InputError(f"{damaged} is damaged. Repeat the bench command to mend it.")
            store.export()
        write_report(store)
    return path / "report.html"


def write_report(store: Store) -> None:
    folder, boards = store.folder, boards_of(store.tries().values())
    agents = sorted({key.agent for key, _ in store.runs})
    styles = {agent: style(index) for index, agent in enumerate(agents)}
    sections = []
    for board in boards:
        write_atomically(folder / f"leaderboard-{board.slug}.tex", latex_table(board))
        write_atomically(folder / f"scores-{board.slug}.npz", scores_file(board))
        write_atomically(folder / f"scores-{board.slug}.json", scores_key(board))
        games = [_game_section(store, board.of_game(game), styles) for game in board.games]
        title = f"Sum over {len(games)} games"
        several = len(games) > 1 and board.rows
        figures = _figures(folder, board, board.slug, title, styles) if several else {}
        sections.append({"board": board, "figures": figures, "games": games})
    write_page(
        folder / "report.html",
        manifest=store.manifest,
        sections=sections,
        failures=failure_lines(store.failures.values()),
        unfinished=unfinished_lines(store.unfinished.values()),
        measures=MEASURES,
        resamples=RESAMPLES,
        colour=lambda action: style(action)["color"],
    )


def _figures(folder: Path, board: Board, stem: str, title: str, styles: Styles) -> dict[str, str]:
    title = f"{title}: {board.title.lower()}"
    figures = {
        "regret": curves(board, "cumulative_regret", title, styles),
        "violation": curves(board, "cumulative_violation", title, styles),
        "regret against violation": trade_off(board, title, styles),
    }
    if board.senders != "truthful":
        figures["regret after lies"] = curves(board, "cumulative_strategic_regret", title, styles)
    return {
        name: save_figure(folder, f"{name.replace(' ', '-')}_{stem}", figure)
        for name, figure in figures.items()
    }


def _game_section(store: Store, board: Board, styles: Styles) -> dict[str, Any]:
    (name,) = board.games
    game = load_game(store.manifest["games"][name])
    mechanisms = [("optimum", solve(game, store.manifest["deviations"]).mechanism)]
    for row in board.rows:
        last = board.runs[row.agent, name, row.seeds[0]]["mechanism"]
        mechanisms.append((row.agent, np.array(last)))
    return {
        "name": name,
        "game": game,
        "board": board,
        "figures": _figures(store.folder, board, f"{board.slug}_{name}", name, styles),
        "mechanisms": mechanisms,
        "shown": likeliest_classes(game),
    }
