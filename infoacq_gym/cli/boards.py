"""Leaderboards in the terminal."""

import math
from collections.abc import Iterable

from infoacq_gym.benchmarks.reporting.relative import Relative
from infoacq_gym.benchmarks.reporting.scores import MEASURES, Board, figure_text
from infoacq_gym.benchmarks.reporting.statistics import Estimate
from infoacq_gym.benchmarks.reporting.verdict import verdict
from infoacq_gym.benchmarks.results.manifest import Manifest

from .common import print_table


def _range(estimate: Estimate) -> str:
    _, low, high = estimate
    return "" if math.isnan(low) else f"{figure_text(low)} to {figure_text(high)}"


def print_boards(boards: Iterable[Board], manifest: Manifest) -> None:
    for board in boards:
        games = board.games[0] if len(board.games) == 1 else f"sum over {len(board.games)} games"
        print(f"\n{board.title}, {games}, {board.horizon:,} rounds, mean of seeds\n")
        relative = Relative(board, manifest)
        _print_rows(board, relative)
        if len(relative.groups) > 1 and board.rows:
            columns = [relative.by_group[row.agent] for row in board.rows]
            by_group = ([g, *(figure_text(c[g].mean) for c in columns)] for g in relative.groups)
            print_table(["relative loss by group, %", *(row.label for row in board.rows)], by_group)
        elif len(board.games) > 1 and board.rows:
            means = (row.finals["loss"].mean(axis=0) for row in board.rows)
            losses = zip(board.games, *means, strict=True)
            by_game = ([game, *map(figure_text, values)] for game, *values in losses)
            print_table(["loss by game", *(row.label for row in board.rows)], by_game)
        if board.unranked:
            print(f"Without runs on every game, so only in the report: {'; '.join(board.unranked)}")
        print(*verdict(board), "", sep="\n")


def _print_rows(board: Board, relative: Relative) -> None:
    titles = [MEASURES[measure].replace(" ", "\n", 1) for measure in board.measures[1:]]
    paired = any(row.difference for row in board.rows)
    head = ["rank", "agent", "seeds", "loss", "95% interval", "relative\nloss, %", *titles]
    rows = []
    for row in board.rows:
        loss, *others = (figure_text(estimate.mean) for estimate in row.estimates.values())
        cells = [row.rank or "-", row.label, len(row.seeds), loss, _range(row.estimates["loss"])]
        cells.append(figure_text(relative.overall(row.agent).mean))
        difference = "" if row.difference is None else figure_text(row.difference.mean)
        rows.append([*cells, *others, *[difference] * paired])
    print_table(head + [f"loss minus\n{board.reference}"] * paired, rows, left=(1,))
