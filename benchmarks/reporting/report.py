"""report.html, with its figures, LaTeX tables and scores."""

import math
from functools import partial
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

from .exports import scores_file, scores_key
from .figures import curves, trade_off
from .latex import latex_tables
from .loss_figure import score_curves
from .pages import remove_figure, save_figure, write_page
from .relative import Relative
from .scores import MEASURES, Board, boards_of, seeds_text
from .statistics import MOST_RESAMPLED, RESAMPLES
from .verdict import verdict

MOST_DRAWN = 3  # games of one board that each get figures of their own


def write_report(store: Store) -> None:
    folder, boards = store.folder, boards_of(store.tries().values(), store.manifest)
    sections = []
    for board in boards:
        relative, lines = Relative(board, store.manifest), verdict(board, store.manifest)
        key = scores_key(board, relative, store.manifest)
        for ending, table in latex_tables(board, relative, lines).items():
            write_atomically(folder / f"leaderboard-{board.slug}{ending}.tex", table)
        write_atomically(folder / f"scores-{board.slug}.npz", scores_file(board))
        write_atomically(folder / f"scores-{board.slug}.json", key)
        drawn = len(board.games) <= MOST_DRAWN
        games = [_game_section(store, board.of_game(g), drawn) for g in board.games]
        figures = games[0]["figures"]
        if len(games) > 1:
            title = f"Sum over {len(games)} games"
            figures = _figures(folder, board, board.slug, title, drawn=bool(board.rows))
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


def _figures(folder: Path, board: Board, stem: str, title: str, drawn: bool) -> dict[str, str]:
    """Data URLs by name. If they are not `drawn`, those of an earlier report go, being stale."""
    title = f"{title}: {board.title.lower()}"
    makers = {
        "loss": partial(curves, board, "loss"),
        "regret": partial(curves, board, "cumulative_regret"),
        "violation": partial(curves, board, "cumulative_violation"),
        "regret against violation": partial(trade_off, board),
        MEASURES[board.score]: partial(score_curves, board),
    }
    urls = {}
    for name, make in makers.items():
        file = f"{name.replace(' ', '-')}_{stem}"
        if drawn:
            urls[name] = save_figure(folder, file, make(title))
        else:
            remove_figure(folder, file)
    return urls


def _game_section(store: Store, board: Board, drawn: bool) -> dict[str, Any]:
    (name,) = board.games
    game = load_game(store.manifest["games"][name]).phases[-1]
    best = solve(game, store.manifest["deviations"], confidence=0).mechanism
    mechanisms = [("optimum at the end" if board.shifts else "optimum", best)]
    for row in board.rows:
        last = board.runs[row.agent, name, row.seeds[0]]["mechanism"]
        mechanisms.append((row.label, np.array(last)))
    return {
        "name": name,
        "game": game,
        "board": board,
        "figures": _figures(store.folder, board, f"{board.slug}_{name}", name, drawn),
        "mechanisms": mechanisms,
        "shown": likeliest_classes(game),
    }
