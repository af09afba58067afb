"""A result folder as a few rows: each agent's means over the seeds."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from infoacq_gym.benchmarks.reporting.relative import OVERALL, Relative
from infoacq_gym.benchmarks.reporting.scores import Board, Row, boards_of
from infoacq_gym.benchmarks.results.store import Store

FILE = Path(__file__).with_name("results.csv")
EARLY = 1000  # the round up to which a short replay checks a row
NOISE = 1e-6  # a run's violation below this is rounding
_COLUMNS = {
    "loss": "loss",
    "positive_regret": "cumulative_positive_regret",
    "positive_violation": "cumulative_cost",
    "regret_after_lies": "cumulative_strategic_regret",
    "misreports": "cumulative_misreports",
}


def summarise(folder: Path, by_game: bool) -> Iterator[dict[str, Any]]:
    """A row for each setting and agent, summed over the games, and if asked for each game too."""
    store = Store.existing(folder)
    for board in boards_of(store.runs.values(), store.manifest):
        parts = {OVERALL: board} | {game: board.of_game(game) for game in board.games if by_game}
        for game, part in parts.items():
            relative = Relative(part, store.manifest)
            for row in part.rows:
                names = board.setting._asdict() | {"game": game, "agent": row.agent}
                sizes = {"rounds": board.horizon, "seeds": len(row.seeds), "games": len(part.games)}
                figures = _figures(part, row) | {"relative": relative.overall(row.agent).mean}
                yield names | sizes | {k: float(f"{round(x, 3):.4g}") for k, x in figures.items()}


def _figures(board: Board, row: Row) -> dict[str, float]:
    figures = {name: row.finals[key].sum(axis=1).mean() for name, key in _COLUMNS.items()}
    first = board.of_game(board.games[0])
    checkpoint = board.runs_of(row.agent, row.seeds)[0][0]["round"].index(EARLY)
    return figures | {
        "score_low": row.estimates[board.score].low,
        "score_high": row.estimates[board.score].high,
        "runs_with_violation": (row.finals["cumulative_cost"] > NOISE).sum(),
        "early_loss": first.curve(row, "loss")[:, checkpoint].mean(),
    }
