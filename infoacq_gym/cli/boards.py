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
        score, labels = MEASURES[board.score], [row.label for row in board.rows]
        _print_rows(board, relative)
        if len(relative.groups) > 1 and board.rows:
            columns = [relative.by_group[row.agent] for row in board.rows]
            by_group = ([g, *(figure_text(c[g].mean) for c in columns)] for g in relative.groups)
            print_table([f"relative {score} by group, %", *labels], by_group)
        elif len(board.games) > 1 and board.rows:
            means = (row.finals[board.score].mean(axis=0) for row in board.rows)
            losses = zip(board.games, *means, strict=True)
            by_game = ([game, *map(figure_text, values)] for game, *values in losses)
            print_table([f"{score} by game", *labels], by_game)
        if board.unranked:
            print(f"These lack some game, so only the report has them: {'; '.join(board.unranked)}")
        print(*board.seed_lines, *verdict(board, manifest), "", sep="\n")


def _print_rows(board: Board, relative: Relative) -> None:
    score, *titles = (MEASURES[measure].replace(" ", "\n", 1) for measure in board.measures)
    head = ["rank", "agent", "seeds", score, "95% interval", f"relative\n{score}, %", *titles]
    if any(row.difference for row in board.rows):
        head.append(f"{score} minus\n{board.reference}")
    rows = []
    for row in board.rows:
        first, *others = (figure_text(estimate.mean) for estimate in row.estimates.values())
        cells = [row.rank or "-", row.label, len(row.seeds), first]
        cells += _range(row.estimates[board.score]), figure_text(relative.overall(row.agent).mean)
        if row.difference is not None:
            others.append(figure_text(row.difference.mean))
        rows.append([*cells, *others])
    print_table(head, rows, left=(1,))
