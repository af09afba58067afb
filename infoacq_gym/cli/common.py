"""Options and output that several commands share."""

import json
import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from infoacq_gym._support.checks import InputError

DEVIATIONS_HELP = (
    "ex_interim (the default), ex_ante, all, collusion, or maps such as [[1,1],[0,0]]."
)
DeviationsOption = Annotated[str | None, typer.Option(metavar="SET", help=DEVIATIONS_HELP)]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead.")]


def from_json(option: str, text: str | None) -> Any:
    """The list that an option gives as JSON. Other text stays as it is."""
    if text is None or not text.lstrip().startswith("["):
        return text
    try:
        return json.loads(text)
    except ValueError as error:
        raise InputError(f"{option} is not valid JSON: {error}. Write [[...], [...]].") from None


def print_json(content: Any) -> None:
    print(json.dumps(content))


def print_table(
    head: Sequence[str], rows: Iterable[Sequence[object]], left: Iterable[int] = (0,)
) -> None:
    """A table whose cells are plain text, and never cut. The `left` columns align left."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for index, title in enumerate(head):
        table.add_column(Text(title), justify="left" if index in left else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(str(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 250).print(table)
    print()


def refuse_overwriting(out: Path | None, *sources: Path | str | None) -> None:
    for source in filter(None, sources):
        if out is not None and out.exists() and os.path.isfile(source) and out.samefile(source):
            raise InputError(f"--out would overwrite {source}. Give another name.")
