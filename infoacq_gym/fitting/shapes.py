"""Tables with several labels a row, recognised where that is clear and turned into one a row."""

import re
import shlex
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.spreadsheets import recode
from infoacq_gym._support.types import Array

from .headers import Table, fold, has_role
from .labels import MOST_LABELS, key_of, keys_in, likeness

_RATER = re.compile(
    r"(annotator|rater|coder|judge|reviewer|expert|grader|worker|reader|labell?er|ann|[rjw])?"
    r"(labels?|scores?|ratings?|votes?|answers?|responses?|annotations?)?"
)
_CONSENSUS = re.compile(r"majority|consensus|aggregat|adjudicat|plurality|final|agreed|^(mode|mv)$")
_COUNT = re.compile(r"(?i)^(n|num|number|count|counts|votes)[\W_]|[\W_](n|count|counts|votes)$|^#")
_NUMBERED = re.compile(r"(.*?)(?:[\W_]*(\d+)|[\W_]+([A-Za-z]))")
Columns = Sequence[int]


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


def _count_names(table: Table, columns: Columns) -> list[str]:
    """The labels that these columns count: their headers, less what all begin or end with."""
    words = [re.split(r"([\W_]+)", table.header.get(column) or str(column)) for column in columns]
    for _ in range(2):
        while min(map(len, words)) > 2 and len({(each[0], each[1]) for each in words}) == 1:
            words = [each[2:] for each in words]
        words = [each[::-1] for each in words]
    return ["".join(each) for each in words]


def _long(table: Table, what: str, parts: dict[str, list[Array]]) -> Table:
    """A table of each role's parts, one after the other, under the rows' own numbers."""
    index = np.tile(table.rows.index, len(parts["label"]))
    rows = pd.DataFrame(dict(enumerate(map(np.concatenate, parts.values()))), index, dtype=object)
    places = {role: place for place, role in enumerate(parts)}
    header = dict(enumerate(parts)) | {
        places["item"]: table.header.get(table.columns.get("item", 0), "")
    }
    return Table(table.name, rows, header, table.prefix, places, reading=what)


def _shared(table: Table, times: int, roles: Sequence[str]) -> dict[str, list[Array]]:
    """What a row says of all its labels. Without a column of items, each row is one."""
    numbers = {"item": [table.rows.index.astype(str).to_numpy(dtype=object)] * times}
    return numbers | {r: [table[r].to_numpy()] * times for r in roles if r in table.columns}


def _cells(table: Table, columns: Columns) -> list[Array]:
    return [table.rows[column].to_numpy() for column in columns]


def _each(table: Table, names: Sequence[str]) -> list[Array]:
    return [np.full(len(table.rows), name, dtype=object) for name in names]


def _describe(table: Table, kind: str, columns: Columns) -> str:
    """What was read from these columns, which count as read from now on."""
    table.reserved += columns
    return ", ".join(filter(None, [table.describe(), f"{kind} in {table.titles(columns)}"]))


def from_raters(table: Table, columns: Columns) -> Table:
    parts = {"label": _cells(table, columns), "worker": _each(table, list(map(str, columns)))}
    what = _describe(table, "one rater's labels each", columns)
    return _long(table, what, parts | _shared(table, len(columns), ("item", "gold")))


def from_counts(table: Table, columns: Columns) -> Table:
    def count(cell: str) -> int:
        if not (key := key_of(cell) or "0").isdecimal():
            raise InputError(
                f"{table.name} has {cell!r:.40} in a column of counts. Give whole numbers."
            )
        return int(key)

    counts = [recode(table.rows[column], count).to_numpy() for column in columns]
    parts = {"label": _each(table, _count_names(table, columns)), "count": counts}
    what = _describe(table, "one label's counts each", columns)
    return _long(table, what, parts | _shared(table, len(columns), ("item", "gold")))


def from_items(table: Table, labels: Columns, items: Columns | list[str], golds: Columns) -> Table:
    """Several items a row, known by their columns, by names, or else by their row and place."""
    parts = {"label": _cells(table, labels)} | _shared(table, len(labels), ("item", "worker"))
    if not items:
        parts["item"] = [parts["item"][0] + f"/{place + 1}" for place in range(len(labels))]
    else:
        parts["item"] = _each(table, items) if isinstance(items[0], str) else _cells(table, items)  # type: ignore[arg-type]
    table.reserved += [*golds, *(item for item in items if isinstance(item, int))]
    if golds:
        parts["gold"] = _cells(table, golds)
    table.columns.pop("gold", None)
    return _long(table, _describe(table, "one item's labels each", labels), parts)


def _several_items(table: Table, labels: Columns, gold_items: set[str] | None) -> Table | None:
    """With a worker a row, further labels belong to further items, if something says to which."""
    places = next((f for f in _families(table, labels).values() if len(f) == len(labels)), {})
    others = _families(table, [column for column in table.free() if column not in labels])
    paired = {
        stem: [f[p] for p in places] for stem, f in others.items() if f.keys() == places.keys()
    }
    golds = next((columns for stem, columns in paired.items() if has_role(stem, "gold")), [])
    known = gold_items or set()
    items = next(
        (cs for cs in paired.values() if known.intersection(table.rows[cs[0]].unique())), []
    )
    if places and (golds or items):
        return from_items(table, list(places.values()), items, golds)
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
        return from_items(table, labels, items, golds)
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
        columns = list(family.values())
        like = all(likeness(keys_in(table, column), answers) for column in columns)
        if _RATER.fullmatch(stem) and stem and (like or _hold_labels(table, columns)):
            found[tuple(columns)] = like or has_role(stem, "label")
    return [list(columns) for columns, sure in found.items() if sure or not any(found.values())]


def _counts(table: Table, answers: set[str]) -> list[int]:
    """The columns that are clearly counts: by their headers, less a total of the others."""
    free = table.free() if table.header else []
    named = [c for c in free if key_of(table.header[c]) in answers]
    marked = [c for c in free if _COUNT.search(table.header[c])]
    by_answer = [c for c in marked if key_of(_COUNT.sub("", table.header[c])) in answers]
    for columns in (named, by_answer):
        if len(columns) == len(answers) and _hold_counts(table, columns):
            return columns
    # Other things are counted too, such as words. Votes add up to about the same in each row.
    if _hold_counts(table, marked) and _numbers(table, marked).sum(axis=1).std() == 0:
        return marked
    return []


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
    has_labels = any(has_role(header, "label") for header in table.header.values())
    counts = [] if has_labels else _counts(table, answers)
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
    whole = [c for c in free if all(key.isdecimal() for key in keys_in(table, c))]
    whole = [c for c in whole if len(table.rows) < 20 or not table.rows[c].is_unique]
    if len(whole) > 2:  # without their total
        numbers = _numbers(table, whole)
        whole = [
            c for c, n in zip(whole, numbers.T, strict=True) if (2 * n != numbers.sum(axis=1)).any()
        ]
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


def note_unread(table: Table, labels: set[str], notes: list[str]) -> None:
    """Name every other column that looks like labels."""
    for column in table.free():
        header = table.header.get(column, "")
        if likeness(keys_in(table, column), labels) >= 0.5:
            hint = (
                "a consensus"
                if _CONSENSUS.search(fold(header))
                else "more labels. If they are, repeat --label"
            )
            notes.append(f"Left out {table.title(column)}, which looks like {hint}.")
