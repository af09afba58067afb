"""A board as rliable's score matrices."""

import io
import json
import math
import zipfile

import numpy as np

from infoacq_gym.benchmarks.results.manifest import Manifest

from .relative import Relative
from .scores import MEASURES, Board
from .statistics import Estimate


def _plain(estimate: Estimate) -> list[float | None]:
    return [None if math.isnan(value) else float(value) for value in estimate]


def scores_key(board: Board, relative: Relative, manifest: Manifest) -> str:
    """JSON that names the axes of `scores_file`, with each agent's standing and relative scores."""
    relatives = {"relative_loss": relative}
    if board.score != "loss":
        of_loss = Relative(board, manifest, "loss")
        relatives = {"relative_loss": of_loss, "relative_regret_after_lies": relative}
    agents = {
        row.agent: {"rank": row.rank, "seeds": row.seeds, "failed": row.failed}
        | row.standing._asdict()
        | {"remark": row.remark}
        | {
            name: {group: _plain(estimate) for group, estimate in one.by_group[row.agent].items()}
            for name, one in relatives.items()
        }
        for row in board.rows
    }
    axes = {"games": board.games, "naive_loss": relative.scales.tolist()}
    return json.dumps(axes | {"score": MEASURES[board.score], "agents": agents}, indent=1)


def scores_file(board: Board) -> bytes:
    """An .npz file with one array [seed, game] an agent. `np.savez` refuses some names."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for agent, scores in board.scores().items():
            with archive.open(zipfile.ZipInfo(f"{agent}.npy"), "w") as file:
                np.save(file, scores)
    return buffer.getvalue()
