"""Recognise a table with several labels a row where that is clear, or say what it may be."""

import re
import shlex
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.types import Array

from .headers import Table, fold, has_role
from .labels import MOST_LABELS, key_of, keys_in, likeness
from .reshaping import Columns, from_counts, from_items, from_raters

_RATER = re.compile(
    r"(annotator|rater|coder|judge|reviewer|expert|grader|worker|reader|labell?er|ann|[rjw])?"
    r"(labels?|scores?|ratings?|votes?|answers?|responses?|annotations?)?"
)
_CONSENSUS = re.compile(r"majority|consensus|aggregat|adjudicat|plurality|final|agreed|^(mode|mv)$")
_COUNT = re.compile(r"(?i)^(n|num|number|count|counts|votes)[\W_]|[\W_](n|count|counts|votes)$|^#")
_NUMBERED = re.compile(r"(.*?)(?:[\W_]*(\d+)|[\W_]+([A-Za-z]))")
_ITEMS = re.compile(r"input(.*(id|url)|item|text|sentence|image)|(item|task)(id)?|id")


def _options(option: str, table: Table, columns: Columns) -> str:
    names = [shlex.quote(table.header.get(column) or str(column)) for column in columns]
    shown = names if len(names) <= 8 else [*names[:2], "...", names[-1]]
    return " ".join(name if name == "..." else f"{option} {name}" for name in shown)


def _families(table: Table, columns: Columns) -> dict[str, dict[str, int]]:
    """Columns whose headers differ only in a last number or letter: by stem, and then by that."""
    families: dict[str, dict[str, int]] = defaultdict(dict)
    for column in columns if table.header else ():
        parts = _NUMBERED.fullmatch(table.header[column])
        stem, place = (parts[1], parts[2] or parts[3]) if parts else (table.header[column], "")
        families[fold(stem)][place] = column
    return {stem: family for stem, family in families.items() if len(family) > 1}


def _hold_labels(table: Table, columns: Columns) -> bool:
    """Whether they draw on one short list of values."""
    keys = [keys_in(table, column) for column in columns]
    every: set[str] = set().union(*keys)
    return len(every) <= MOST_LABELS and sum(map(len, keys)) >= 1.3 * len(every)


def _hold_counts(table: Table, columns: Columns) -> bool:
    return len(columns) > 1 and all(k.isdecimal() for c in columns for k in keys_in(table, c))


def _paired(table: Table, labels: Columns, known: set[str]) -> tuple[list[int], list[int]]:
    """The columns of items and of gold answers that are numbered like the labels', if any."""
    places = next((f for f in _families(table, labels).values() if len(f) == len(labels)), {})
    others = _families(table, [column for column in table.free() if column not in labels])
    paired = {
        stem: [f[p] for p in places] for stem, f in others.items() if f.keys() == places.keys()
    }
    golds = next((paired.pop(stem) for stem in list(paired) if has_role(stem, "gold")), [])
    items = [cs for cs in paired.values() if known.intersection(table.rows[cs[0]].unique())]
    items += [columns for stem, columns in paired.items() if _ITEMS.fullmatch(stem)]
    return next(iter(items), []), golds


def _several_items(table: Table, labels: Columns, gold_items: set[str] | None) -> Table | None:
    """With a worker a row, further labels belong to further items, if something says to which."""
    known = gold_items or set()
    items, golds = _paired(table, labels, known)
    if golds or items:
        return from_items(table, labels, items, golds)
    names = [re.sub(r"(?i)^answer\.", "", table.header.get(column, "")) for column in labels]
    once = not table["worker"].duplicated().any() if "worker" in table.columns else False
    one_batch = "item" not in table.columns or table["item"].nunique() == 1
    if len(known.intersection(names)) > 1 and (
        one_batch or (once and not any(map(str.isdecimal, names)))
    ):
        return from_items(table, labels, names, [])
    return None


def stated_shape(table: Table, given: dict[str, list[int]], gold_items: set[str] | None) -> Table:
    """From options that name several columns, by role."""
    labels, items, golds = (given.get(role, []) for role in ("label", "item", "gold"))
    if given.get("counts"):
        if labels or items or golds or "label" in table.columns:
            raise InputError("--counts takes no --label, and one --item and --gold-column at most.")
        return from_counts(table, given["counts"])
    if items or golds:
        if {len(columns) for columns in (labels, items, golds) if columns} != {len(labels)}:
            raise InputError(
                "For several items a row, repeat --item and --gold-column as often as --label."
            )
        return from_items(table, labels, items, golds or _paired(table, labels, set())[1])
    if "worker" not in table.columns or "item" not in table.columns or table["item"].is_unique:
        refuse_counts(table, labels)
        return from_raters(table, labels)
    if (long := _several_items(table, labels, gold_items)) is None:
        raise InputError(
            f"{table.name} has one worker a row, so several labels in it are not other raters'. "
            "For several items, repeat --item for each --label. For several questions, give one."
        )
    return long


def refuse_counts(table: Table, labels: Columns) -> None:
    """Stop if columns that were named as labels count votes instead."""
    if not all(_COUNT.search(table.header.get(column, "")) for column in labels):
        return
    counts = sorted({*labels, *(c for c in table.free() if _COUNT.search(table.header[c]))})
    if _hold_counts(table, counts):
        raise InputError(
            f"{table.name}: {table.title(labels[0])} counts votes, and holds no labels. Give "
            f"{_options('--counts', table, counts)} instead of --label."
        )


def _raters(table: Table, answers: set[str]) -> list[list[int]]:
    """The families of columns that can be raters, with those like the answers first."""
    found = {}
    for stem, family in _families(table, table.free()).items():
        # Beside a first rater, a column without a number is their verdict. But pandas writes
        # repeated headers as label, label.1.
        first = next((family[place] for place in ("0", "1", "A", "a") if place in family), None)
        is_verdict = first is not None and not table.header[first].endswith(".1")
        columns = [column for place, column in family.items() if place or not is_verdict]
        like = all(likeness(keys_in(table, column), answers) for column in columns)
        if _RATER.fullmatch(stem) and stem and (like or _hold_labels(table, columns)):
            found[tuple(columns)] = like or has_role(stem, "label")
    return [list(columns) for columns, sure in found.items() if sure or not any(found.values())]


def panel_columns(table: Table, names: Sequence[str], answers: set[str]) -> list[int]:
    """Where a panel's log has a column a rater: those of these names, or else like the answers."""
    if "worker" in table.columns or "label" in table.columns:
        return []
    free = [c for c in table.free() if not _CONSENSUS.search(fold(table.header.get(c, "")))]
    named = [column for column, header in table.header.items() if header in names]
    alike = [column for column in free if likeness(keys_in(table, column), answers)]
    return named or alike * (len(alike) > 1)


def _counts(table: Table, answers: set[str]) -> list[int]:
    """The columns that are clearly counts: by their headers, less a total of the others."""
    free = table.free() if table.header else []
    named = [c for c in free if key_of(table.header[c]) in answers]
    marked = [c for c in free if _COUNT.search(table.header[c])]
    by_answer = [c for c in marked if key_of(_COUNT.sub("", table.header[c])) in answers]
    for columns in (named, by_answer):
        if len(columns) == len(answers) and _hold_counts(table, columns):
            # A further label, such as "unsure", shows by making the rows' totals equal.
            more = sorted({*columns, *_whole_numbers(table, free)})
            return more if _is_even(table, more) and not _is_even(table, columns) else columns
    # Other things are counted too, such as words. Votes add up to the same in each row.
    return marked if _hold_counts(table, marked) and _is_even(table, marked) else []


def _is_even(table: Table, columns: Columns) -> bool:
    return bool(_numbers(table, columns).sum(axis=1).std() == 0)


def _whole_numbers(table: Table, columns: Columns) -> list[int]:
    """Those that could be counts, less ids and a total of the others."""
    whole = [c for c in columns if all(key.isdecimal() for key in keys_in(table, c))]
    whole = [c for c in whole if len(table.rows) < 20 or not table.rows[c].is_unique]
    if len(whole) <= 2:
        return whole
    numbers = _numbers(table, whole)
    return [c for c, n in zip(whole, numbers.T, strict=True) if (2 * n != numbers.sum(1)).any()]


def _numbers(table: Table, columns: Columns) -> Array:
    cells = table.rows[list(columns)].head(1000)
    return np.array(cells.apply(pd.to_numeric, errors="coerce").fillna(0))


def recognised_shape(table: Table, answers: set[str], gold_items: set[str] | None) -> Table:
    """The table itself, unless it clearly has several labels a row."""
    if "worker" in table.columns:
        labels = [c for c in table.free() if has_role(table.header.get(c, ""), "label")]
        families = _families(table, table.free())
        labels = (
            labels
            if len(labels) > 1
            else [*next((f.values() for s, f in families.items() if has_role(s, "label")), [])]
        )
        return (len(labels) > 1 and _several_items(table, labels, gold_items)) or table
    if "item" in table.columns and not table["item"].is_unique:
        return table
    if len(raters := _raters(table, answers)) == 1:
        return from_raters(table, raters[0])
    counts = _counts(table, answers)
    return from_counts(table, counts) if counts else table


def suspected_counts(table: Table) -> str:
    """Why a column that was taken for the labels by its values alone may not be, or nothing."""
    column = table.columns["label"]
    numeric = [c for c in (column, *table.free()) if all(k.isdecimal() for k in keys_in(table, c))]
    one_a_row = "item" in table.columns and table["item"].is_unique
    suspect = len(numeric) > 1 or _COUNT.search(table.header[column])
    if one_a_row and column in numeric[:1] and suspect:
        return "count votes, or be one of several raters"
    return ""


def suspected_shape(table: Table, answers: set[str]) -> str:
    """A sentence on how a table without a plain column of labels might be read, or nothing."""
    free = [c for c in table.free() if not _CONSENSUS.search(fold(table.header.get(c, "")))]
    whole = _whole_numbers(table, free)
    alike = [c for c in free if likeness(keys_in(table, c), answers)]
    alike = next(iter(_raters(table, answers)), alike if answers else free)
    guesses = []
    if len(whole) > 1 and table.header and "worker" not in table.columns:
        guesses.append(
            f"If columns count each label's votes, give {_options('--counts', table, whole)}."
        )
    if len(alike) > 1 and _hold_labels(table, alike):
        kind = (
            "an item, give an --item for each of" if "worker" in table.columns else "a rater, give"
        )
        guesses.append(f"If there is one column {kind} {_options('--label', table, alike)}.")
    return " ".join(guesses)


def note_unread(table: Table, long: Table, notes: list[str]) -> None:
    """Name every other column that looks like labels, or like counts of them."""
    labels, counted = keys_in(long, long.columns["label"]), "count" in long.columns
    free = table.free()
    whole = _whole_numbers(table, [*free, *table.reserved] if counted else free)
    for column in free:
        header = table.header.get(column, "")
        if column in whole and (counted or key_of(_COUNT.sub("", header)) in labels):
            hint = "counts of a label. If they are, give --counts for each such column"
        elif likeness(keys_in(table, column), labels) < 0.5:
            continue
        elif counted or _CONSENSUS.search(fold(header)):
            hint = "a consensus"
        elif "worker" in table.columns:
            hint = "labels too. --label chooses the column"
        else:
            hint = "more labels. If they are, repeat --label"
        notes.append(f"Left out {table.title(column)}, which looks like {hint}.")
