"""Settle by their content the columns that no header names, where the evidence is clear."""

from .headers import Table, place_usual
from .labels import MOST_LABELS, key_of

CLEAR = 0.75  # the second best column may score this share of the best


def _settle(table: Table, role: str, scores: dict[int, float], evidence: str) -> None:
    ranked = sorted(scores, key=lambda column: -scores[column])
    if not ranked or scores[ranked[0]] == 0:
        raise table.unsettled(role, f"no header names the {role}, and no column fits {evidence}")
    rivals = [column for column in ranked if scores[column] > CLEAR * scores[ranked[0]]]
    if len(rivals) > 1:
        wide = " (a log has one row a label, not one column a worker)" * (role == "label")
        titles = " and ".join(map(table.title, rivals))
        raise table.unsettled(role, f"{titles} fit {evidence} alike{wide}")
    table.columns[role] = ranked[0]


def settle_gold_file(table: Table) -> None:
    """Of two columns, the items are the one with clearly more different values."""
    if "gold" not in table.columns:
        place_usual(table, "gold", like="label")
    missing = [role for role in ("item", "gold") if role not in table.columns]
    if missing and len(table.free()) != len(missing):
        raise table.unsettled(missing[0], f"no header names the {missing[0]}")
    if len(missing) == 2:
        distinct = {column: float(table.rows[column].nunique()) for column in table.free()}
        _settle(table, "item", distinct, "as ids")
    if missing:
        table.columns[missing[-1]] = table.free()[0]


def settle_log(table: Table, gold: Table | None) -> None:
    """Items are the column that covers the gold file, and labels the one like its answers."""
    if gold is None and "gold" not in table.columns:
        raise table.unsettled("gold", "there is no file of gold answers (--gold), nor a column")
    if "item" not in table.columns:
        if gold is None:
            raise table.unsettled("item", "no header names the item")
        items = set(gold["item"].unique())
        covered = {c: float(len(items.intersection(table.rows[c].unique()))) for c in table.free()}
        _settle(table, "item", covered, f"the items of {gold.name}")
    if "label" not in table.columns:
        answers = set(map(key_of, (gold or table)["gold"].unique())) - {""}
        alike = {}
        for column in table.free():
            values = table.rows[column].unique()
            keys = set(map(key_of, values[: 20 * MOST_LABELS])) - {""}
            share = len(keys & answers) / len(keys | answers)
            alike[column] = share if share >= 0.3 else 0.0
        _settle(table, "label", alike, "the gold answers")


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
