"""A leaderboard for other tools: LaTeX, and rliable's score matrices."""

import io
import itertools
import json
import math
import zipfile

import numpy as np

from .scores import MEASURES, Board, Estimate, figure_text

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


def latex_table(board: Board) -> str:
    """A `tabular` that needs the booktabs package."""
    paired = board.reference is not None
    head = ["agent", "seeds", *(MEASURES[measure] for measure in board.measures)]
    head += [_text(f"loss less {board.reference}")] * paired
    lines = [
        f"% {board.title}. Means over seeds, with the ends of 95% bootstrap intervals.",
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
            cells = [*map(_cell, row.estimates.values()), *[_cell(row.difference)] * paired]
            lines.append(" & ".join([name, str(len(row.seeds)), *cells]) + r" \\[2pt]")
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def scores_key(board: Board) -> str:
    """JSON that names the axes of `scores_file`, and says what each agent was given."""
    agents = {
        row.agent: {"rank": row.rank, "seeds": row.seeds, "failed": row.failed}
        | row.standing._asdict()
        for row in board.rows
    }
    return json.dumps({"games": board.games, "agents": agents}, indent=1)


def scores_file(board: Board) -> bytes:
    """An .npz file with one array [seed, game] an agent. `np.savez` refuses some names."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for agent, scores in board.scores().items():
            with archive.open(zipfile.ZipInfo(f"{agent}.npy"), "w") as file:
                np.save(file, scores)
    return buffer.getvalue()
