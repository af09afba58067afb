"""The commands on a log of labels: fit and decide."""

import contextlib
import itertools
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.files import csv_text, read_document, write_atomically

from .common import from_json, print_table, refuse_overwriting

Text = str | None
Texts = list[str] | None
_COLUMN = "by header, or position from 1."
_TABLE = "[state][action] as JSON text or a JSON file."
Labels = Annotated[Path, typer.Argument(help="The log: CSV, xlsx, JSON or Parquet, maybe zipped.")]
Item = Annotated[Texts, Option(help=f"The items' column, {_COLUMN} Repeat it for several a row.")]
Worker = Annotated[Text, Option(help=f"The workers' column, {_COLUMN}")]
Label = Annotated[Texts, Option(help=f"The labels' column, {_COLUMN} Repeat it for each rater.")]
Counts = Annotated[Texts, Option(help="A column that counts one label's votes. Repeat it.")]
Header = Annotated[bool | None, Option("--header/--no-header", help="Of LABELS.")]
Repeats = Annotated[
    str, Option(help="Of a worker on an item: drop identical ones, or first, last or keep.")
]
DropRejected = Annotated[
    bool, Option("--drop-rejected", help="Leave out rejected or tainted work.")
]
Separator = Annotated[Text, Option(help="One character, or tab.")]
Encoding = Annotated[Text, Option(help="Such as cp1250.")]
Sheet = Annotated[
    Text, Option(help="The workbook's sheet of labels, the archive's file, or JSON's array.")
]
Key = Annotated[Texts, Option(help="One of several columns that together name an item. Repeat it.")]
Split = Annotated[Text, Option(help="The separator of several labels in one cell.")]
Respondents = Annotated[bool, Option("--respondents", help="A row a respondent, a column an item.")]
Gold = Annotated[Path | None, Option(help="Rows of item and gold answer.")]
GoldColumn = Annotated[Texts, Option(help=f"The gold answers' column, {_COLUMN}")]
GoldItem = Annotated[Text, Option(help=f"The gold file's items, {_COLUMN}")]
GoldHeader = Annotated[
    bool | None, Option("--gold-header/--gold-no-header", help="Of the gold file.")
]
Missing = Annotated[Texts, Option(help="A word for no value, such as NA. Repeat it.")]
NoMissing = Annotated[bool, Option("--no-missing", help="Every word is an answer.")]
GoldSheet = Annotated[Text, Option(help="The same for the gold answers.")]


def _options(given: dict[str, Any]) -> dict[str, Any]:
    """The function's arguments, from the command's."""
    if given["missing"] and given["no_missing"]:
        raise InputError("Give --missing or --no-missing, not both.")
    own = "context", "out", "no_missing"
    missing = [] if given["no_missing"] else given["missing"] or None
    return {name: value for name, value in given.items() if name not in own} | {"missing": missing}


@contextlib.contextmanager
def _hints_as_commands(context: typer.Context) -> Iterator[None]:
    """Put the user's own command before the options of each reading that was tried."""
    from infoacq_gym.fitting.options import UnclearLog
    from infoacq_gym.fitting.shapes import COLUMN_OPTIONS

    try:
        yield
    except UnclearLog as error:
        kept, words = ["infoacq", str(context.info_name)], iter(context.meta["words"])
        for word in words:
            if word.partition("=")[0] not in [f"--{name}" for name in COLUMN_OPTIONS]:
                kept.append(word)
            elif "=" not in word and word != "--respondents":
                next(words)
        raise InputError(error.with_command(f"{shlex.join(kept)} ")) from None


def _utility(option: str, text: Text) -> Any:
    value = from_json(option, text)
    return read_document(value) if isinstance(value, str) else value


def _prior(text: Text) -> Any:
    if text is None or text.lstrip().startswith("["):
        return from_json("--prior", text)
    parts = [part.rpartition("=") for part in text.split(",")]
    return {name: share for name, _, share in parts} if "=" in text else [p[2] for p in parts]


def fit(
    context: typer.Context,
    labels: Labels,
    senders: Annotated[
        int | None, Option(metavar="N", help="The size of a committee of raters who are alike.")
    ] = None,
    by_rater: Annotated[bool, Option("--by-rater", help="Give each named rater a role.")] = False,
    rater: Annotated[Texts, Option(help="With --by-rater, one to keep. Repeat it.")] = None,
    out: Annotated[Path, Option(help="The game file to write.")] = Path("game.json"),
    gold: Gold = None,
    infer: Annotated[bool, Option("--infer", help="Infer missing gold from agreement.")] = False,
    prior: Annotated[Text, Option(help="State it, as in ham=0.9,spam=0.1.")] = None,
    correlated: Annotated[bool, Option("--correlated", help="Keep errors that cluster.")] = False,
    smoothing: Annotated[float, Option(help="Added to every count.")] = 0.0,
    favour: Annotated[
        Text, Option("--favour", "--favor", help="A label that senders like.")
    ] = None,
    bias: Annotated[float | None, Option(help="Its weight in their utility, 0 to 1.")] = None,
    receiver_utility: Annotated[Text, Option(help=_TABLE)] = None,
    sender_utility: Annotated[Text, Option(help=_TABLE)] = None,
    item: Item = None,
    key: Key = None,
    worker: Worker = None,
    label: Label = None,
    counts: Counts = None,
    split: Split = None,
    respondents: Respondents = False,
    gold_column: GoldColumn = None,
    gold_item: GoldItem = None,
    header: Header = None,
    gold_header: GoldHeader = None,
    missing: Missing = None,
    no_missing: NoMissing = False,
    repeats: Repeats = "identical",
    drop_rejected: DropRejected = False,
    separator: Separator = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    gold_sheet: GoldSheet = None,
) -> None:
    """Estimate a game from a log of labels."""
    options = _options(locals())
    from infoacq_gym import fitting

    refuse_overwriting(out, labels, gold)
    options["prior"] = _prior(prior)
    options["receiver_utility"] = _utility("--receiver-utility", receiver_utility)
    options["sender_utility"] = _utility("--sender-utility", sender_utility)
    with _hints_as_commands(context):
        result = fitting.fit(**options)
    game = result.game
    print(*result.notes, "", sep="\n")
    rows = zip(game.states, result.items, *result.counts.T, strict=True)
    print_table(["gold", "items", *(f"labelled\n{signal}" for signal in game.signals)], rows)
    game.save(out)
    kind = "correlated" if game.correlated else "independent"
    who = f"{game.n_roles} raters, each a role" if by_rater else f"{senders} {kind} senders"
    print(f"Wrote {out}: {who}, {game.n_classes:,} classes.")


def decide(
    context: typer.Context,
    game: Annotated[str, typer.Argument(help="A preset, or a JSON or TOML file.")],
    rule: Annotated[str, typer.Argument(help="A rule's name or file, as for audit.")],
    labels: Labels,
    out: Annotated[Path, Option(help="The CSV file to write.")] = Path("decisions.csv"),
    seed: Annotated[int, Option(help="With an item's name, it settles a random decision.")] = 0,
    item: Item = None,
    key: Key = None,
    worker: Worker = None,
    label: Label = None,
    counts: Counts = None,
    split: Split = None,
    respondents: Respondents = False,
    header: Header = None,
    repeats: Repeats = "identical",
    drop_rejected: DropRejected = False,
    separator: Separator = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    gold: Gold = None,
    gold_column: GoldColumn = None,
    gold_item: GoldItem = None,
    gold_header: GoldHeader = None,
    gold_sheet: GoldSheet = None,
    missing: Missing = None,
    no_missing: NoMissing = False,
) -> None:
    """Apply a rule to a log, and write one decision an item with its probability.

    An item with more labels than senders is decided by a random committee of them, and one with
    fewer gets no decision. A label that the game does not know is left out. In a game that was
    fitted by rater, each label goes by its rater's name, and every item gets a decision.
    """
    options = _options(locals())
    from infoacq_gym import fitting

    refuse_overwriting(out, game, rule, labels, gold)
    if out.suffix.lower() != ".csv":
        raise InputError(f"Decisions are saved as CSV, which spreadsheets open. End {out} in .csv.")
    with _hints_as_commands(context):
        decisions = fitting.decide(**options | {"rule": from_json("RULE", rule)})
    rows = decisions.astype({"probability": object}).fillna("").itertuples(index=False)
    write_atomically(out, "\ufeff" + csv_text(itertools.chain([decisions.columns], rows)))
    print(*decisions.attrs["notes"], "", sep="\n")
    print_table(
        ["decision", "items"], decisions["decision"].replace("", "(none)").value_counts().items()
    )
    print(f"Wrote {out}")
