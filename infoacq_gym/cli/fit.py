"""The commands on a log of labels: fit and decide."""

import itertools
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.files import csv_text, read_document, write_atomically
from infoacq_gym.model.game import names_roles

from .common import from_json, print_table
from .outputs import DECISIONS, GAME, Force, check_output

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
    Text,
    Option(help="Of a worker's labels of one item: last (the default), first, identical or keep."),
]
DropRejected = Annotated[
    bool | None,
    Option("--drop-rejected/--keep-rejected", help="Rejected work is left out by default."),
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
    own = "out", "force", "no_missing"
    missing = [] if given["no_missing"] else given["missing"] or None
    return {name: value for name, value in given.items() if name not in own} | {"missing": missing}


def _utility(option: str, text: Text) -> Any:
    value = from_json(option, text)
    return read_document(value) if isinstance(value, str) else value


def _prior(text: Text) -> Any:
    if text is None or text.lstrip().startswith("["):
        return from_json("--prior", text)
    parts = [part.rpartition("=") for part in text.split(",")]
    return {name: share for name, _, share in parts} if "=" in text else [p[2] for p in parts]


def fit(
    labels: Labels,
    senders: Annotated[
        int | None,
        Option(metavar="N", help="The size of a committee. By default, an item's usual labels."),
    ] = None,
    by_rater: Annotated[
        bool | None,
        Option("--by-rater/--pooled", help="Give each rater a role. By default, if they differ."),
    ] = None,
    rater: Annotated[Texts, Option(help="A rater who gets a role. Repeat it.")] = None,
    out: Annotated[Path | None, Option(help="The game file to write: game.json.")] = None,
    force: Force = False,
    gold: Gold = None,
    infer: Annotated[bool, Option("--infer", help="Infer missing gold from agreement.")] = False,
    prior: Annotated[Text, Option(help="State it, as in ham=0.9,spam=0.1.")] = None,
    correlated: Annotated[
        bool | None,
        Option("--correlated/--independent", help="By default, correlated if errors cluster."),
    ] = None,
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
    repeats: Repeats = None,
    drop_rejected: DropRejected = None,
    separator: Separator = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    gold_sheet: GoldSheet = None,
) -> None:
    """Estimate a game from a log of labels, with the model that the data support."""
    options = _options(locals())
    from infoacq_gym import fitting

    path, inputs = out or Path("game.json"), (labels, gold, receiver_utility, sender_utility)
    check_output(path, GAME, inputs, force=force, named=out is not None)
    options["prior"] = _prior(prior)
    options["receiver_utility"] = _utility("--receiver-utility", receiver_utility)
    options["sender_utility"] = _utility("--sender-utility", sender_utility)
    result = fitting.fit(**options)
    game = result.game
    print(*result.notes, "", sep="\n")
    rows = zip(game.states, result.items, *result.counts.T, strict=True)
    states = "inferred" if game.inferred else "gold"
    print_table([states, "items", *(f"labelled\n{signal}" for signal in game.signals)], rows)
    game.save(path)
    who = f"{game.n_senders} {'correlated' if game.correlated else 'independent'} senders"
    if names_roles(game):
        who = f"{game.n_roles} raters, each a role"
    print(f"Wrote {path}: {who}, {game.n_classes:,} classes.")


def decide(
    game: Annotated[str, typer.Argument(help="A preset, or a JSON or TOML file.")],
    rule: Annotated[str, typer.Argument(help="best, a name such as plurality, or a rule file.")],
    labels: Labels,
    out: Annotated[Path | None, Option(help="The CSV file to write: decisions.csv.")] = None,
    force: Force = False,
    committee: Annotated[
        bool, Option("--committee", help="A random few labels decide, as many as GAME has senders.")
    ] = False,
    seed: Annotated[int, Option(help="With an item's name, it settles a random decision.")] = 0,
    item: Item = None,
    key: Key = None,
    worker: Worker = None,
    label: Label = None,
    counts: Counts = None,
    split: Split = None,
    respondents: Respondents = False,
    header: Header = None,
    repeats: Repeats = None,
    drop_rejected: DropRejected = None,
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
    """Decide every item of a log by all its labels.

    The rule best is the best one under which no lie pays, for as many labels as an item has. A
    rule file is for one number of senders, and needs --committee if some items have another.
    """
    options = _options(locals())
    from infoacq_gym import fitting

    path = out or Path("decisions.csv")
    check_output(path, DECISIONS, (game, rule, labels, gold), force=force, named=out is not None)
    if path.suffix.lower() != ".csv":
        raise InputError(
            f"Decisions are saved as CSV, which spreadsheets open. End {path} in .csv."
        )
    decisions = fitting.decide(**options | {"rule": from_json("RULE", rule)})
    rows = zip(*(column.tolist() for _, column in decisions.items()), strict=True)
    write_atomically(path, "\ufeff" + csv_text(itertools.chain([decisions.columns], rows)))
    print(*decisions.attrs["notes"], "", sep="\n")
    print_table(["decision", "items"], decisions["decision"].value_counts().items())
    print(f"Wrote {path}")
