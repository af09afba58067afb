"""The columns of a gold file, and those of a log that a reading leaves over."""

from infoacq_gym._support.checks import InputError

from .candidates import CONSENSUS, COUNT
from .choosing import CLEAR
from .headers import Table, fold, place_usual
from .labels import key_of, keys_in, likeness
from .survey import Columns, Survey


def key_of_gold_file(table: Table) -> Columns:
    """Its item and one more column, if only the two together give each item one answer."""
    if not ({"item", "gold"} <= table.columns.keys() and len(others := table.free()) == 1):
        return ()
    survey, item = Survey(table, set(), None), table.columns["item"]
    key = (*sorted((item, *others)),)
    is_key = survey.n_items(key) == len(table.rows) > survey.n_items((*others,))
    return key if is_key and survey.has_conflicts((item,)) else ()


def settle_gold_file(table: Table) -> None:
    """Of two columns, the items are the one with clearly more different values."""
    if "gold" not in table.columns:
        place_usual(table, "gold", like="label")
    missing = [role for role in ("item", "gold") if role not in table.columns]
    if missing and len(table.free()) != len(missing):
        raise InputError(
            " ".join(str(table.unsettled(r, f"no header names the {r}")) for r in missing)
        )
    by_size = sorted((table.rows[column].nunique(), column) for column in table.free())[::-1]
    if len(missing) == 2 and by_size[1][0] > CLEAR * by_size[0][0]:
        raise table.unsettled("item", f"{table.titles(table.free())} fit as ids alike")
    table.columns |= {role: column for role, (_, column) in zip(missing, by_size, strict=False)}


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


def note_unread(survey: Survey, long: Table, notes: list[str]) -> None:
    """Name every other column that may hold labels, or counts of them."""
    labels, counted = keys_in(long, long.columns["label"]), "count" in long.columns
    for column in (c for c in survey.free if c not in (*long.reserved, *survey.table.reserved)):
        header, keys = survey.header(column), survey.keys(column)
        is_like = likeness(keys, labels) >= 0.5
        if not (is_like or survey.are_numbers([column])):  # such as a judge with many errors
            is_like = len(keys & labels) > 1 and survey.cells(column).isin(labels).mean() > 0.05
        if all(map(str.isdecimal, keys)) and (counted or key_of(COUNT.sub("", header)) in labels):
            kind = "looks like counts"
        elif is_like:
            kind = "looks like " + ("a consensus" if CONSENSUS.search(fold(header)) else "labels")
        elif "rater's" in long.reading and len(keys) <= min(20, len(survey.sample) / 2):
            kind = "has other values than the raters"
        else:
            continue
        notes.append(f"Left out {survey.table.title(column)}, which {kind}.")
