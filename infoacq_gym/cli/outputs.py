"""Which files a command may replace."""

import contextlib
import csv
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, NamedTuple

import typer

from infoacq_gym._support.checks import InputError, are_distributions, numbers
from infoacq_gym._support.files import read_document
from infoacq_gym.model.loading import load_game

Force = Annotated[
    bool, typer.Option("--force", help="Replace whatever file is there, but never an input.")
]


class Kind(NamedTuple):
    """What a command writes."""

    name: str
    option: str
    holds: Callable[[Path], bool]  # whether a file is of this kind. It may raise if it is not


def _header(path: Path) -> list[str]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return next(csv.reader(file), [])


def _is_rule(path: Path) -> bool:
    if path.suffix.lower() == ".json":
        return are_distributions(numbers("rule", read_document(path)))
    own = [cell for cell in _header(path) if cell not in ("decision", "note")]
    return len(own) > 1 and all(cell.startswith(("reports of ", "probability of ")) for cell in own)


def _is_decisions(path: Path) -> bool:
    header = [cell for cell in _header(path) if cell != "chance_right"]
    return header[:1] + header[-4:] == ["item", "decision", "probability", "labels", "note"]


GAME = Kind("a game", "--out", lambda path: bool(load_game(path)))
RULE = Kind("a rule", "--out", _is_rule)
DECISIONS = Kind("decisions", "--out", _is_decisions)
PLOT = Kind("a plot of ours", "--plot", lambda path: b"infoacq-gym" in path.read_bytes())


def check_output(
    path: Path, kind: Kind, inputs: Iterable[Path | str | None], *, force: bool, named: bool = True
) -> None:
    """Stop if writing there would lose a file. `named` says that the user gave this path."""
    # Writing makes a missing folder, so "new/../log.csv" must be resolved to show the log.
    target, fix = path.expanduser().resolve(), f"Give another {kind.option}"
    if not target.exists():
        return
    for source in filter(None, inputs):
        if os.path.exists(found := os.path.expanduser(source)) and target.samefile(found):
            raise InputError(f"{path} would overwrite the input {source}. {fix}.")
    if not target.is_file():
        raise InputError(f"{path} is there, and is not a file. {fix}.")
    if force:
        return
    if not named:
        raise InputError(
            f"{path} is there already. Name a file with {kind.option}, or give --force."
        )
    with contextlib.suppress(ValueError, csv.Error):
        if not target.stat().st_size or kind.holds(target):
            return
    raise InputError(f"{path} is there, and does not hold {kind.name}. {fix}, or --force.")
