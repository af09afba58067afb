"""A mechanism as a CSV file: one row a class, which a person can look up and apply."""

import re
import warnings
from typing import Any

import numpy as np

from infoacq_gym._support.checks import InputError, unknown
from infoacq_gym._support.files import PathLike, csv_text
from infoacq_gym._support.types import Floats
from infoacq_gym.model.classes import index_classes
from infoacq_gym.model.entries import distribution, read_number, read_row
from infoacq_gym.model.game import Game, unseen_classes
from infoacq_gym.tables.spreadsheets import read_sheet

from .words import NEVER_SEEN, by_roles, decision


def _headers(game: Game) -> list[str]:
    counts = [f"reports of {signal}{by}" for by in by_roles(game) for signal in game.signals]
    return counts + [f"probability of {action}" for action in game.actions]


def rule_text(game: Game, mechanism: Floats) -> str:
    """The file's content. Its mark tells spreadsheets that it is UTF-8."""
    pairs = zip(game.classes.tolist(), mechanism, strict=True)
    rows = [[*_headers(game), "decision"]]
    rows += ([*counts, *row.tolist(), decision(game, row)] for counts, row in pairs)
    if (unseen := unseen_classes(game)).any():
        notes = ["note", *np.where(unseen, NEVER_SEEN, "")]
        rows = [[*row, note] for row, note in zip(rows, notes, strict=True)]
    return "\ufeff" + csv_text(rows)


def _fold(text: str) -> str:
    return " ".join(text.casefold().split())


def _number(where: str, text: str) -> float:
    """A number that a spreadsheet may have given a decimal comma or a percent sign."""
    value = read_number(where, text.replace(",", ".").removesuffix("%") or text)
    return value / 100 if text.endswith("%") else value


def _place(path: PathLike, header: str, found: list[str]) -> int:
    places = [i for i, cell in enumerate(found) if cell == header]
    places = places or [i for i, cell in enumerate(found) if _fold(cell) == _fold(header)]
    if len(places) > 1:
        raise InputError(f"{path} has the column {header!r} twice. Keep one.")
    if not places:
        hint = "`infoacq solve --out rule.csv` writes the layout for a game."
        raise unknown(f"column in {path}:", header, found, hint)
    return places[0]


def _contradicts(game: Game, words: str, row: Floats) -> bool:
    """Whether a decision in words names other actions or shares than a row, beyond rounding."""
    texts = [_fold(text).lstrip("'") for text in (words, decision(game, row))]
    if not texts[0] or texts[0] == texts[1]:
        return False
    percent = re.compile(r" (\d+(?:[.,]\d+)?(?:e-\d+)?) ?%")
    own, right = ([_number("", x) for x in percent.findall(text)] for text in texts)
    names = [re.sub(r"\W+", "", percent.sub("", text)) for text in texts]
    return names[0] != names[1] or len(own) != len(right) or not np.allclose(own, right, 0, 0.51)


def read_rule(game: Game, path: PathLike) -> Floats:
    """The mechanism in a file, whose rows and columns may stand in any order."""
    cells = read_sheet(path).cells
    rows: list[Any] = list(zip(cells.index, cells.to_numpy().tolist(), strict=True))
    first = _fold(_headers(game)[0])
    top = next((i for i, (_, row) in enumerate(rows) if first in map(_fold, row)), 0)
    places = [_place(path, header, rows[top][1]) for header in _headers(game)]
    said = next((i for i, cell in enumerate(rows[top][1]) if _fold(cell) == "decision"), None)
    contradicted, sizes = [], " and ".join(map(str, game.role_sizes))
    class_of = index_classes(game.classes)
    mechanism = np.full((game.n_classes, game.n_actions), np.nan)
    for line, row in rows[top + 1 :]:
        where = f"{path} row {line}"
        values = [_number(f"{where}, {rows[top][1][place]},", row[place]) for place in places]
        counts = tuple(values[: -game.n_actions])
        if counts not in class_of:
            raise InputError(
                f"{where} counts {', '.join(f'{count:g}' for count in counts)} reports. Give "
                f"whole numbers that add up to the game's {sizes} senders."
            )
        if not np.isnan(mechanism[class_of[counts], 0]):
            raise InputError(f"{where} repeats the reports of an earlier row. Keep one.")
        chances = read_row(where, values[-game.n_actions :])
        mechanism[class_of[counts]] = distribution(where, chances)
        if said is not None and _contradicts(game, row[said], mechanism[class_of[counts]]):
            contradicted.append(line)
    if contradicted:
        lines = ", ".join(map(str, contradicted[:10]))
        warnings.warn(
            f"{path}: the decision contradicts the probabilities in row {lines}. Only the "
            "probabilities are read, so edit those.",
            stacklevel=3,
        )
    if missing := game.classes[np.isnan(mechanism[:, 0])].tolist():
        raise InputError(f"{path} has no row for the reports {missing[0]}. Add one.")
    return mechanism
