"""A leaderboard for other tools: LaTeX, and rliable's score matrices."""

import io
import itertools
import json
import math
import zipfile

import numpy as np

from infoacq_gym.benchmarks.results.manifest import Manifest

from .relative import Relative
from .scores import MEASURES, Board, figure_text
from .statistics import Estimate

_LATEX = {char: "\\" + char for char in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}


def _text(name: str) -> str:
    return " ".join(name.split()).translate(str.maketrans(_LATEX))


def _cell(estimate: Estimate | None) -> str:
    if estimate is None:
        return ""
    mean, low, high = (figure_text(value).replace(",", "{,}") for value in estimate)
    return f"${mean}$" if math.isnan(estimate.low) else f"${mean}_{{{low}}}^{{{high}}}$"


def latex_table(board: Board, relative: Relative, notes: list[str]) -> str:
    """A `tabular` that needs the booktabs package, with the `notes` as comments."""
    paired = board.reference is not None
    head = ["agent", "seeds", *(MEASURES[measure] for measure in board.measures)]
    score = MEASURES[board.score]
    head += [rf"relative {score}, \%"] + [_text(f"{score} minus {board.reference}")] * paired
    lines = [
        f"% {board.title}. Means over seeds, with the ends of 95% bootstrap intervals.",
        *(f"% {' '.join(line.split())}" for line in (*board.seed_lines, *notes)),
        "% A dagger marks a privileged agent. Needs \\usepackage{booktabs}.",
        rf"\begin{{tabular}}{{l{'r' * (len(head) - 1)}}}",
        r"\toprule",
        " & ".join(head) + r" \\",
    ]
    for apart, rows in itertools.groupby(board.rows, lambda row: row.apart):
        lines.append(r"\midrule")
        lines += [rf"\multicolumn{{{len(head)}}}{{l}}{{\emph{{Not ranked}}}} \\"] * apart
        for row in rows:
            name = _text(row.agent) + r"$^\dagger$" * bool(row.standing.privileged)
            name += f" ({row.remark})" * bool(row.remark)
            cells = [
                *map(_cell, (*row.estimates.values(), relative.overall(row.agent))),
                *[_cell(row.difference)] * paired,
            ]
            lines.append(" & ".join([name, str(len(row.seeds)), *cells]) + r" \\[2pt]")
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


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
