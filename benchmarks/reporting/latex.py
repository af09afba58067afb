"""A board as LaTeX tables, which need the package booktabs."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence

from .relative import Relative
from .scores import MEASURES, ZERO, Board, Row, figure_text
from .statistics import Estimate

_ESCAPES = {char: "\\" + char for char in "#$%&_{}"} | {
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


def latex_tables(board: Board, relative: Relative, notes: list[str]) -> dict[str, str]:
    """By the end of their files' names. The `notes` go into the leaderboard's comments."""
    score, tables = MEASURES[board.score], {"": _leaderboard(board, relative, notes)}
    if len(board.games) > 1 and board.rows:
        by_agent = (row.finals[board.score].mean(axis=0) for row in board.rows)
        by_game = dict(zip(board.games, zip(*by_agent, strict=True), strict=True))
        tables["-by-game"] = _by_agent(board, score, by_game)
    if len(relative.groups) > 1 and board.rows:
        by_group = {
            group: [relative.by_group[row.agent][group].mean for row in board.rows]
            for group in relative.groups
        }
        tables["-by-group"] = _by_agent(board, f"relative {score}, %", by_group)
    return tables


def _leaderboard(board: Board, relative: Relative, notes: list[str]) -> str:
    """It fits one column of a two-column paper, since names wrap."""
    columns = [
        _cells(board.rows, [row.estimates[board.score] for row in board.rows]),
        _cells(board.rows, [relative.overall(row.agent) for row in board.rows]),
    ]
    lines = [rf"agent & {MEASURES[board.score]} & relative, \% \\"]
    cells = zip(board.rows, *columns, strict=True)
    for apart, rows in itertools.groupby(cells, lambda cells: cells[0].apart):
        lines.append(r"\midrule")
        if apart:
            lines.append(r"\multicolumn{3}{@{}l}{\emph{Not ranked}} \\")
        for row, *figures in rows:
            name = rf"\raggedright {_name(row)}"
            if row.remark:
                name += f" ({_text(row.remark)})"
            lines.append(" & ".join([name, *figures]) + r" \\[2pt]")
    notes = ["Means over seeds, with the ends of 95% bootstrap intervals.", *notes]
    return _tabular(board, r"p{0.36\columnwidth}@{\enspace}r@{\quad}r", lines, notes)


def _by_agent(board: Board, head: str, figures: Mapping[str, Sequence[float]]) -> str:
    """With a row for each key of `figures`, and a column for each agent."""
    names = map(_stacked_name, board.rows)
    lines = [" & ".join([_text(head), *names]) + r" \\", r"\midrule"]
    for name, means in figures.items():
        cells = _cells(board.rows, [Estimate(mean, math.nan, math.nan) for mean in means])
        lines.append(" & ".join([_text(name), *cells]) + r" \\")
    notes = ["An asterisk marks an agent that is not ranked."]
    return _tabular(board, "l" + r"@{\quad}r" * len(board.rows), lines, notes)


def _tabular(board: Board, columns: str, lines: list[str], notes: Iterable[str]) -> str:
    legend = (
        r"The best is bold, and a dagger marks a privileged agent. Needs \usepackage{booktabs}."
    )
    comments = [f"{board.title}.", *notes, *board.seed_lines, legend]
    return "\n".join(
        [
            *(f"% {' '.join(comment.split())}" for comment in comments),
            rf"\begin{{tabular}}{{@{{}}{columns}@{{}}}}",
            r"\toprule",
            *lines,
            r"\bottomrule",
            "\\end{tabular}\n",
        ]
    )


def _cells(rows: list[Row], estimates: list[Estimate]) -> list[str]:
    """One for each row. Bold are the ranked ones that round to the same as the least."""
    ranked = [estimate.mean for row, estimate in zip(rows, estimates, strict=True) if row.rank]
    best, cells = _rounded(min(ranked)) if ranked else None, []
    for row, estimate in zip(rows, estimates, strict=True):
        mean = _rounded(estimate.mean)
        if row.rank and mean == best:
            mean = rf"\mathbf{{{mean}}}"
        if estimate.high - estimate.low > ZERO:  # which is false for the NaN of one seed
            mean += f"_{{{_rounded(estimate.low)}}}^{{{_rounded(estimate.high)}}}"
        cells.append(f"${mean}$")
    return cells


def _rounded(value: float) -> str:
    """To three digits, and at most three decimals."""
    return figure_text(float(f"{value:.3g}")).replace(",", "{,}")


def _name(row: Row, joint: str = r"\allowbreak{}", after: str = r"\w[,:=_/]") -> str:
    """With the `joint` at each place where a line may break."""
    parts = map(_text, re.split(rf"(?<={after})(?=[\w[])", row.agent))
    return joint.join(parts) + (r"$^\dagger$" if row.standing.privileged else "")


def _stacked_name(row: Row) -> str:
    """With each part on a line of its own, which keeps its column narrow."""
    lines = _name(row, r"\\", r"[\w,][-,:=_/& ]") + (r"$^\ast$" if row.apart else "")
    return rf"\begin{{tabular}}[b]{{@{{}}r@{{}}}}{lines}\end{{tabular}}"


def _text(name: str) -> str:
    return " ".join(name.split()).translate(str.maketrans(_ESCAPES))
