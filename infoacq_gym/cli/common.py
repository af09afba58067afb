"""Options and output that several commands share."""

import json
import sys
import warnings
from collections.abc import Iterable, Sequence
from typing import Annotated, Any

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text
from typer.core import TyperCommand

from infoacq_gym._support.checks import InputError

DEVIATIONS_HELP = (
    "ex_interim (the default), ex_ante, all, collusion, or maps such as [[1,1],[0,0]]."
)
DeviationsOption = Annotated[str | None, typer.Option(metavar="SET", help=DEVIATIONS_HELP)]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead.")]


class Command(TyperCommand):
    """It says so when it drops all but the last value of an option."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given = [word.partition("=")[0] for word in args]
        for option in self.params:
            count = sum(word in option.opts for word in given if word.startswith("-"))
            if count and (opposite := set(option.secondary_opts) & set(given)):
                raise InputError(f"Give {option.opts[0]} or {opposite.pop()}, not both.")
            if count > 1 and not (option.multiple or getattr(option, "is_flag", False)):
                warnings.warn(
                    f"{option.opts[0]} was given {count} times, and only the last counts. Run the "
                    "command once for each value.",
                    stacklevel=1,
                )
        return super().parse_args(ctx, args)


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
