"""Which columns hold the items, the labels, the workers and the gold answers.

A column gets its role from an option, a usual header, a known export, or values that are the gold
file's items or the gold answers. If these leave a role open or offer several columns, it stops.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

import pandas as pd

from infoacq_gym.tables.spreadsheets import recode

from .headers import Columns, Table, fold, has_role
from .shapes import count_names, item_name
from .words import MOST_LABELS, NEVER_MEANT, OFTEN_MISSING, is_number, key_of, parts_of

SAMPLE = 5000  # cells of a column that show what it holds
_LABEL = "(label|score|rating|vote|answer|response|annotation|verdict|decision|judge?ment)s?"
_RATER = "(annotator|rater|coder|judge|reviewer|expert|grader|worker|reader|labell?er|ann|[rjw])"
_NUMBERED = re.compile(r"(.*?)(?:[\W_]*(\d+)|[\W_]+([A-Za-z]))")
_NUMBERED_ITEM = re.compile(r"input(.*(id|url)|item|text|sentence|image)|(item|task)(id)?|id")
_COUNT = re.compile(r"(?i)^(n|num|number|counts?|votes)[\W_]|[\W_](n|counts?|votes)$|^#")
_RESPONDENT = re.compile(r"(your|full|user)?name|email(address)?|(respondent|participant)(id)?")
_CONSENSUS = re.compile(r"(majority|consensus|plurality)(label|vote|answer)?")


def place_usual(table: Table, role: str) -> None:
    """Give `role` the column that has its usual header, unless that holds the answers in words."""
    found = [c for c in table.free() if has_role(table.header_of(c), role)]
    found = [c for c in found if not holds_words(table, c, table.answers)]
    if found and role not in table.roles:
        if len(found) > 1:
            raise table.unclear(f"{table.titles(found)} could each name the {role}")
        table.roles[role] = (found[0],)


def find_shape(table: Table, respondents: bool, split: str | None) -> str:
    """Give the labels and the items their columns, where no option or export has."""
    roles = table.roles
    if not (roles.keys() & {"label", "counts"}):
        if respondents or _names_gold_items(table, table.free()):
            roles["label"] = _questions(table)
        elif counts := _counts(table):
            roles["counts"] = counts
        else:
            roles["label"] = _labels(table)
    labels = roles.get("label", ())
    if respondents or _names_gold_items(table, labels):
        _place_respondents(table, stated=respondents)
        return "respondents"
    if len(labels) > 1 and _place_pairs(table):
        return "pairs"
    shape = "counts" if "counts" in roles else "raters"
    if len(labels) == 1:
        table.split = _separator(table, labels[0]) if split is None else split
        shape = "cells" if table.split else "long"
    elif labels:
        _place_workers_of_raters(table)
    if not table.items:
        roles["item"] = _items(table, is_long=shape == "long")
    return shape


def keys_in(table: Table, column: int) -> pd.Series:
    """The keys of a column's first filled cells, without the words for no value."""
    cells = table.rows[column]
    keys = recode(cells[cells.to_numpy() != ""].head(SAMPLE), key_of)
    return keys[~keys.isin(NEVER_MEANT | OFTEN_MISSING | table.missing)]


def holds_words(table: Table, column: int, answers: set[str]) -> bool:
    """Whether most of its cells are answers that are words."""
    words = {answer for answer in answers if not is_number(answer)}
    return bool(words) and bool(keys_in(table, column).isin(words).mean() > 0.5)


def is_consensus(table: Table, column: int) -> bool:
    return _CONSENSUS.fullmatch(fold(table.header_of(column))) is not None


def holding(table: Table, answers: set[str]) -> list[int]:
    """The free columns of these answers. If they are numbers, it must have nearly no others."""
    found = []
    for column in (c for c in table.free() if not is_consensus(table, c)):
        keys = keys_in(table, column)
        given, least = keys[keys.isin(answers)], 0.95 * recode(keys, is_number).sum()
        are_most = given.nunique() > 1 and len(given) > max(len(keys) / 2, least)
        if are_most or holds_words(table, column, answers):
            found.append(column)
    return found


def _families(table: Table, columns: Sequence[int]) -> dict[str, dict[str, int]]:
    """Columns whose headers differ only in a last number or letter: by stem, then by that."""
    families: dict[str, dict[str, int]] = defaultdict(dict)
    if not table.header:
        return {}
    for column in columns:
        parts = _NUMBERED.fullmatch(header := table.header_of(column))
        stem, place = (parts[1], parts[2] or parts[3]) if parts else (header, "")
        family = families[stem.casefold()]
        family[f"copy {len(family)}" if place in family else place] = column
    return {stem: family for stem, family in families.items() if len(family) > 1}


def _usual_labels(table: Table) -> list[Columns]:
    """Each set of columns that has a usual header of labels, such as label or rater1, rater2."""
    free, groups = table.free(), []
    for stem, family in _families(table, free).items():
        first = next((family[place] for place in ("0", "1", "A", "a") if place in family), None)
        is_list = table.header_of(max(family.values())).casefold().startswith(f"{stem} #")
        pattern = f".*{_LABEL}" if is_list else f"{_RATER}?{_LABEL}|{_RATER}"
        if re.fullmatch(pattern, fold(stem)) or has_role(stem, "label"):
            # Beside label_1, a plain label may be anything. But pandas writes label, label.1.
            if "" in family and first and not table.header_of(first).endswith(".1"):
                raise table.unclear(f"{table.titles([family['']])} may or may not be a rater's")
            groups.append(tuple(family.values()))
    alone = (c for c in free if not any(c in group for group in groups))
    return groups + [(c,) for c in alone if has_role(table.header_of(c), "label")]


def _labels(table: Table) -> Columns:
    free = [c for c in table.free() if not has_role(table.header_of(c), "item")]
    held = [c for c in holding(table, table.answers) if c in free]
    held, usual = held or [c for c in free if _separator(table, c)], _usual_labels(table)
    if not (groups := [group for group in usual if set(group) & set(held)]):
        groups = [group for group in usual if keys_in(table, group[0]).nunique() <= MOST_LABELS]
        if held:
            groups.append(tuple(held))
    if len(groups) > 1:
        raise table.unclear(f"the labels could be in {' or in '.join(map(table.titles, groups))}")
    if groups or usual:
        return (groups or usual)[0]
    # Without any gold, columns are raters only if no others are left, and all have the same words.
    words = _shared_values(table, free)
    if not table.answers and len(free) > 2 and all(holds_words(table, c, words) for c in free):
        return tuple(free)
    raise table.unclear("no header names the labels, and no column holds the known answers")


def _shared_values(table: Table, columns: Sequence[int]) -> set[str]:
    """Those that most of these columns have."""
    times = Counter(key for column in columns for key in keys_in(table, column).unique())
    return {key for key in times if times[key] > max(len(columns) / 2, 1)}


def _separator(table: Table, column: int) -> str:
    """The mark between several answers in one cell, or "". One worker's answer is never split."""
    if "worker" in table.roles:
        return ""
    keys = keys_in(table, column).head(200)
    for separator in ",;| ":
        parts = [key_of(p) in table.answers for cell in keys for p in parts_of(cell, separator)]
        if len(parts) > 1.5 * len(keys) and sum(parts) > 0.8 * len(parts):
            return "" if keys.isin(table.answers).mean() > 0.5 else separator
    return ""


def _counts(table: Table) -> Columns:
    """Whole numbers under the answers' names, or under headers like n_spam with one sum a row."""
    free = [c for c in table.free() if table.header_of(c) and "worker" not in table.roles]
    whole = [c for c in free if keys_in(table, c).str.isdecimal().mean() > 0.8]
    numbers = table.rows[whole].head(SAMPLE).apply(pd.to_numeric, errors="coerce").fillna(0)

    def is_even(columns: Sequence[int]) -> bool:
        return len(columns) > 1 and numbers[list(columns)].sum(axis=1).nunique() == 1

    names = {c: key_of(_COUNT.sub("", table.header_of(c)).rpartition(".")[2]) for c in whole}
    named = tuple(column for column in whole if names[column] in table.answers)
    are_words = not any(map(is_number, table.answers))
    if len(named) == len(table.answers) > 1 and (are_words or is_even(named)):
        if not is_even(named) and (others := [c for c in whole if is_even((*named, c))]):
            raise table.unclear(f"{table.titles(others[:1])} may count a further label")
        return named
    marked = tuple(column for column in whole if _COUNT.search(table.header_of(column)))
    return marked if is_even(marked) and not all(map(is_number, count_names(table, marked))) else ()


def _covers(table: Table, column: int) -> bool:
    """Whether it has most of the gold file's items."""
    return bool(
        table.gold_items.isin(table.rows[column].unique()).sum() > len(table.gold_items) / 2
    )


def _items(table: Table, is_long: bool) -> Columns:
    """One column, or none if each row is an item."""
    usual = [c for c in table.free() if has_role(table.header_of(c), "item")]
    covering = [c for c in table.free() if len(table.gold_items) and _covers(table, c)]
    found = [c for c in usual if c in covering] or covering or usual
    if not (found or is_long):
        found = [c for c in table.free() if fold(table.header_of(c)) == "id"]
    if found[1:] and any(table.n_distinct([c]) < table.n_distinct(found) for c in found):
        raise table.unclear(f"{table.titles(found)} could each name the items")
    if not found and (is_long or len(table.gold_items)):
        raise table.unclear("no header names the items")
    return tuple(found[:1])


def _names_gold_items(table: Table, columns: Sequence[int]) -> bool:
    """Whether the gold file's items are headers here, and not the values of a column."""
    n_named = table.gold_items.isin([item_name(table.header_of(c)) for c in columns]).sum()
    items = [*table.items, *(c for c in table.header if has_role(table.header_of(c), "item"))]
    return n_named > 1 and not any(_covers(table, column) for column in items)


def _questions(table: Table) -> Columns:
    """The columns of a table in which a row is a respondent."""
    answers = table.answers or _shared_values(table, table.free())
    found = {c for c in table.free() if item_name(table.header_of(c)) in table.gold_items}
    found |= {c for c in table.free() if keys_in(table, c).isin(answers).mean() > 0.5}
    if not found:
        raise table.unclear("no column holds the known answers")
    return tuple(sorted(found))


def _place_respondents(table: Table, stated: bool) -> None:
    roles = table.roles
    batches = [c for c in table.header if has_role(table.header_of(c), "item")]
    answered = table.rows[table.rows[roles["label"][0]] != ""]
    if not stated and batches and answered[batches[0]].nunique() > 1:
        raise table.unclear(f"a column may be an item, or a question on {table.titles(batches)}")
    roles.pop("item", None)
    for column in table.free():
        is_name = _RESPONDENT.fullmatch(fold(table.header_of(column)))
        if is_name and table.rows[column].is_unique and table.rows[column].all():
            roles.setdefault("worker", (column,))


def _place_pairs(table: Table) -> bool:
    """Whether each column of labels has its own column of items or of gold answers."""
    roles, labels = table.roles, table.roles["label"]
    places = next(iter(_families(table, labels).values()), {})
    for stem, family in _families(table, table.free()).items():
        if family.keys() == places.keys() and len(roles.get("worker", ())) == 1:
            columns = tuple(family[place] for place in places)
            role = "gold" if has_role(stem, "gold") else "item"
            is_known = table.gold_items.isin(table.rows[columns[0]]).any()
            if role == "gold" or is_known or _NUMBERED_ITEM.fullmatch(fold(stem)):
                roles.setdefault(role, columns)
    sizes = {len(roles[role]) for role in ("item", "gold") if role in roles}
    if max(sizes, default=1) > 1 and sizes != {len(labels)}:
        raise table.unclear("each column of labels needs its own --item and --gold-column")
    return sizes == {len(labels)}


def _place_workers_of_raters(table: Table) -> None:
    """Beside each column of labels, another may say who gave them, as in a JSON list."""
    labels = table.roles["label"]
    for stem, family in _families(table, table.free()).items():
        if len(family) == len(labels) and has_role(stem.rpartition(".")[2], "worker"):
            table.roles.setdefault("worker", tuple(family.values()))
    if len(workers := table.roles.get("worker", labels)) != len(labels):
        raise table.unclear(
            f"{table.titles(workers)} says whose labels a row has, but {table.titles(labels)} are "
            f"{len(labels)} columns of labels"
        )
