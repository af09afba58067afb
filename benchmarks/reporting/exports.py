"""A leaderboard for other tools: LaTeX, and rliable's score matrices."""

import io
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
    head = ["agent", *(MEASURES[m] for m in board.measures), f"loss less {board.reference}"]
    lines = [
        f"% {board.title}. Means over seeds, with the ends of 95% bootstrap intervals.",
        "% A dagger marks a privileged agent. Needs \\usepackage{booktabs}.",
        rf"\begin{{tabular}}{{l{'r' * (len(head) - 1)}}}",
        r"\toprule",
        " & ".join(head) + r" \\",
        r"\midrule",
    ]
    for row in board.rows:
        name = _text(row.agent) + r"$^\dagger$" * row.privileged
        cells = [*map(_cell, row.estimates.values()), _cell(row.difference)]
        lines.append(" & ".join([name, *cells]) + r" \\[2pt]")
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def scores_file(board: Board) -> bytes:
    """An .npz file with one array [seed, game] an agent. `np.savez` refuses some names."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for agent, scores in board.scores().items():
            with archive.open(zipfile.ZipInfo(f"{agent}.npy"), "w") as file:
                np.save(file, scores)
    return buffer.getvalue()
