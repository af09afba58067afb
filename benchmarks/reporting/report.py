"""report.html, with its figures, LaTeX tables and scores."""

import math
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np

from infoacq_gym._support.files import write_atomically
from infoacq_gym._support.plots import style
from infoacq_gym.benchmarks.results.manifest import unchecked_agents
from infoacq_gym.benchmarks.results.runs import failure_lines, unfinished_lines
from infoacq_gym.benchmarks.results.store import Store
from infoacq_gym.model.loading import load_game
from infoacq_gym.rules.words import class_cells, class_titles, likeliest_classes
from infoacq_gym.solver.offline import solve

from .exports import latex_table, scores_file, scores_key
from .figures import curves, trade_off
from .loss_figure import score_curves
from .pages import save_figure, write_page
from .relative import Relative
from .scores import MEASURES, Board, boards_of, seeds_text
from .statistics import MOST_RESAMPLED, RESAMPLES
from .verdict import verdict

MOST_SIGNED = 20  # games of one board that each get the signed figures too


def write_report(store: Store) -> None:
    folder, boards = store.folder, boards_of(store.tries().values(), store.manifest)
    sections = []
    for board in boards:
        relative, lines = Relative(board, store.manifest), verdict(board, store.manifest)
        table = latex_table(board, relative, lines)
        key = scores_key(board, relative, store.manifest)
        write_atomically(folder / f"leaderboard-{board.slug}.tex", table)
        write_atomically(folder / f"scores-{board.slug}.npz", scores_file(board))
        write_atomically(folder / f"scores-{board.slug}.json", key)
        signed = len(board.games) <= MOST_SIGNED
        games = [_game_section(store, board.of_game(g), signed) for g in board.games]
        figures = games[0]["figures"]
        if len(games) > 1:
            title = f"Sum over {len(games)} games"
            figures = _figures(folder, board, board.slug, title, True) if board.rows else {}
        parts = {"relative": relative, "verdict": lines, "figures": figures}
        sections.append({"board": board, "games": games} | parts)
    write_page(
        folder / "report.html",
        manifest=store.manifest,
        sections=sections,
        overview=_overview(sections),
        failures=failure_lines(store.failures.values()),
        unfinished=unfinished_lines(store.unfinished.values()),
        unchecked=unchecked_agents(store.manifest),
        measures=MEASURES,
        seeds_text=seeds_text,
        class_titles=class_titles,
        class_cells=class_cells,
        resamples=RESAMPLES,
        most_resampled=MOST_RESAMPLED,
        colour=lambda action: style(action)["color"],
        shade=_shade,
    )


def _overview(sections: list[dict[str, Any]]) -> list[str]:
    """The agents to compare across settings, if the folder has several and some are harder."""
    settings = [section["board"].setting for section in sections]
    if len(settings) < 2 or not any(one.shifts or one.reveal_rate < 1 for one in settings):
        return []
    return list(dict.fromkeys(row.agent for section in sections for row in section["board"].rows))


def _shade(percent: float) -> str:
    """From blue at 0.1% of the naive loss to red at 100%, light enough for black text."""
    place = min(max(math.log10(max(percent, 1e-9) / 0.1) / 3, 0), 1)
    return str(matplotlib.colors.to_hex(matplotlib.colormaps["RdYlBu"](0.85 - 0.65 * place)))


def _figures(folder: Path, board: Board, stem: str, title: str, signed: bool) -> dict[str, str]:
    title = f"{title}: {board.title.lower()}"
    figures = {MEASURES[board.score]: score_curves(board, title)}
    if board.score != "loss":
        figures["loss"] = curves(board, "loss", title)
    if signed:
        figures["regret"] = curves(board, "cumulative_regret", title)
        figures["violation"] = curves(board, "cumulative_violation", title)
        figures["regret against violation"] = trade_off(board, title)
    return {
        name: save_figure(folder, f"{name.replace(' ', '-')}_{stem}", figure)
        for name, figure in figures.items()
    }


def _game_section(store: Store, board: Board, signed: bool) -> dict[str, Any]:
    (name,) = board.games
    game = load_game(store.manifest["games"][name]).phases[-1]
    mechanisms = [
        (
            "optimum" + " at the end" * bool(board.shifts),
            solve(game, store.manifest["deviations"], confidence=0).mechanism,
        )
    ]
    for row in board.rows:
        last = board.runs[row.agent, name, row.seeds[0]]["mechanism"]
        mechanisms.append((row.label, np.array(last)))
    return {
        "name": name,
        "game": game,
        "board": board,
        "figures": _figures(store.folder, board, f"{board.slug}_{name}", name, signed),
        "mechanisms": mechanisms,
        "shown": likeliest_classes(game),
    }
