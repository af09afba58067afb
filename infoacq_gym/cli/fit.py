"""The fit command."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.files import read_document

from .common import from_json, print_table

Text = str | None
_COLUMN = "by header, or position from 1."
_TABLE = "[state][action] as JSON text or a JSON file."


def _utility(option: str, text: Text) -> Any:
    value = from_json(option, text)
    return read_document(value) if isinstance(value, str) else value


def fit(
    labels: Annotated[Path, typer.Argument(help="Rows of item, worker and label: CSV or xlsx.")],
    senders: Annotated[int, Option(metavar="N", help="The size of the committee.")],
    out: Annotated[Path, Option(help="The game file to write.")] = Path("game.json"),
    gold: Annotated[Path | None, Option(help="Rows of item and gold answer.")] = None,
    correlated: Annotated[bool, Option("--correlated", help="Keep errors that cluster.")] = False,
    smoothing: Annotated[float, Option(help="Added to every count.")] = 0.0,
    favour: Annotated[
        Text, Option("--favour", "--favor", help="A label that senders like.")
    ] = None,
    bias: Annotated[float | None, Option(help="Its weight in their utility, 0 to 1.")] = None,
    receiver_utility: Annotated[Text, Option(help=_TABLE)] = None,
    sender_utility: Annotated[Text, Option(help=_TABLE)] = None,
    item: Annotated[Text, Option(help=f"The items' column, {_COLUMN}")] = None,
    worker: Annotated[Text, Option(help=f"The workers' column, {_COLUMN}")] = None,
    label: Annotated[Text, Option(help=f"The labels' column, {_COLUMN}")] = None,
    gold_column: Annotated[Text, Option(help=f"The gold answers' column, {_COLUMN}")] = None,
    gold_item: Annotated[Text, Option(help=f"The gold file's items, {_COLUMN}")] = None,
    header: Annotated[bool | None, Option("--header/--no-header", help="Of LABELS.")] = None,
    gold_header: Annotated[
        bool | None, Option("--gold-header/--gold-no-header", help="Of the gold file.")
    ] = None,
    repeats: Annotated[
        str, Option(help="Of a worker on an item: drop identical ones, or first, last or keep.")
    ] = "identical",
    separator: Annotated[Text, Option(help="One character, or tab.")] = None,
    encoding: Annotated[Text, Option(help="Such as cp1250.")] = None,
    sheet: Annotated[Text, Option(help="The workbook's sheet of labels.")] = None,
    gold_sheet: Annotated[Text, Option(help="The workbook's sheet of gold answers.")] = None,
) -> None:
    """Estimate a game from a log of labels with gold answers."""
    options = {name: value for name, value in locals().items() if name != "out"}
    from infoacq_gym import fitting

    for source in filter(None, (labels, gold)):
        if out.exists() and source.exists() and out.samefile(source):
            raise InputError(f"--out would overwrite {source}. Give another name.")
    options["receiver_utility"] = _utility("--receiver-utility", receiver_utility)
    options["sender_utility"] = _utility("--sender-utility", sender_utility)
    result = fitting.fit(**options)
    game = result.game
    print(*result.notes, "", sep="\n")
    rows = zip(game.states, result.items, *result.counts.T, strict=True)
    print_table(["gold", "items", *(f"labelled\n{signal}" for signal in game.signals)], rows)
    game.save(out)
    kind = "correlated" if game.correlated else "independent"
    print(f"Wrote {out}: {senders} {kind} senders, {game.n_classes:,} classes.")
