"""Settle by their content the columns that no header names, where the evidence is clear."""

import re

from infoacq_gym._support.checks import InputError

from . import shapes
from .exports import settle_rejected
from .headers import Table, fold, place_usual
from .labels import keys_in, likeness

CLEAR = 0.75  # the second best column may score this share of the best


def _settle(table: Table, role: str, scores: dict[int, float], evidence: str) -> None:
    ranked = sorted(scores, key=lambda column: -scores[column])
    if not ranked or scores[ranked[0]] == 0:
        raise table.unsettled(role, f"no header names the {role}, and no column fits {evidence}")
    rivals = [column for column in ranked if scores[column] > CLEAR * scores[ranked[0]]]
    if len(rivals) > 1:
        raise table.unsettled(role, f"{table.titles(rivals)} fit {evidence} alike")
    table.columns[role] = ranked[0]


def settle_gold_file(table: Table) -> None:
    """Of two columns, the items are the one with clearly more different values."""
    if "gold" not in table.columns:
        place_usual(table, "gold", like="label")
    missing = [role for role in ("item", "gold") if role not in table.columns]
    if missing and len(table.free()) != len(missing):
        raise InputError(
            " ".join(str(table.unsettled(r, f"no header names the {r}")) for r in missing)
        )
    if len(missing) == 2:
        distinct = {column: float(table.rows[column].nunique()) for column in table.free()}
        _settle(table, "item", distinct, "as ids")
    if missing:
        table.columns[missing[-1]] = table.free()[0]


def _settle_item(table: Table, gold_items: set[str] | None) -> None:
    """Items are the column that covers the gold file, or a lone column of ids, one a row."""
    if gold_items is not None:
        covered = {
            c: float(len(gold_items.intersection(table.rows[c].unique()))) for c in table.free()
        }
        _settle(table, "item", covered, "the items of the gold file")
        return
    ids = [c for c in table.free() if re.search(r"id$", fold(table.header.get(c, "")))]
    if len(ids) != 1 or not table.rows[ids[0]].is_unique or "worker" in table.columns:
        raise table.unsettled("item", "no header names the item")
    table.columns["item"] = ids[0]


def _settle_label(table: Table, answers: set[str]) -> None:
    place_usual(table, "label", "label")
    if "label" not in table.columns:
        if not answers:
            raise table.unsettled("label", "no header names the label")
        alike = {column: likeness(keys_in(table, column), answers) for column in table.free()}
        _settle(table, "label", alike, "the answers")
        if (
            table.header
            and "worker" not in table.columns
            and (guess := shapes.suspected_counts(table))
        ):
            raise table.unsettled("label", f"{table.title(table.columns.pop('label'))} may {guess}")


def settle_log(
    table: Table,
    several: dict[str, list[int]],
    gold: tuple[set[str], set[str] | None],
    needs_gold: bool,
    drop_rejected: bool,
    notes: list[str],
) -> Table:
    """The table with one label a row. An error asks for all that is missing.

    Args:
        several: The roles for which options name several columns.
        gold: The keys of the possible answers, and the items of the gold file if there is one.
    """
    (answers, gold_items), unsettled, long = gold, {}, table
    unnamed = "item" not in table.columns and "item" not in several
    guessed = unnamed and gold_items is None
    if unnamed:
        try:
            _settle_item(table, gold_items)
        except InputError as error:
            unsettled["item"] = str(error)
    settle_rejected(table, drop_rejected, notes)
    if several:
        long = shapes.stated_shape(table, several, gold_items)
    elif "label" in table.columns:
        shapes.refuse_counts(table, [table.columns["label"]])
    else:
        long = shapes.recognised_shape(table, answers, gold_items)
    if "label" not in long.columns:
        try:
            _settle_label(table, answers)
        except InputError as error:
            unsettled["label"] = f"{error} {shapes.suspected_shape(table, answers)}".strip()
    if long is not table and (gold_items is None or "worker" in table.columns):
        unsettled.pop("item", None)  # each row or each column is an item
    if long is table and guessed and "label" not in unsettled:  # these may be the labels' own ids
        unsettled["item"] = str(table.unsettled("item", "no header names the item"))
    if needs_gold and "gold" not in long.columns:
        cause = "no header names the gold answers, and there is no file of them"
        others = "Or give that file with --gold, or estimate the game from agreement with --infer."
        unsettled["gold"] = f"{table.unsettled('gold', cause)} {others}"
    if unsettled:
        headers = [header for header in table.header.values() if header]
        columns = [f"Its columns are: {', '.join(headers)[:300]}."] * bool(headers)
        raise InputError("\n".join([*unsettled.values(), *columns]))
    return long


def settle_worker(table: Table) -> None:
    """Without a header, the one column left is the worker, if workers seldom repeat an item."""
    if "worker" in table.columns or table.header or not (left := table.free()):
        return
    repeated = table.rows.duplicated([table.columns["item"], left[0]]).mean()
    if len(left) > 1 or repeated > 0.2:
        titles = " or ".join(map(table.title, left))
        cause = f"{titles} may not be the worker. If there is none, give --repeats keep"
        raise table.unsettled("worker", cause)
    table.columns["worker"] = left[0]
