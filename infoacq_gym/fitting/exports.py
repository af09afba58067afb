"""The exports of labelling platforms: their columns, and the work that they reject."""

import re
from collections.abc import Iterable
from typing import Any

from infoacq_gym.tables.json_tables import Objects
from infoacq_gym.tables.spreadsheets import recode

from .headers import Table, fold

# For each role, the headers in the order of preference. Its `sign` tells the platform.
_PLATFORMS: list[dict[str, list[str]]] = [
    {  # Toloka
        "sign": ["ASSIGNMENT:.+"],
        "item": ["ASSIGNMENT:task_id", "INPUT:.+"],
        "worker": ["ASSIGNMENT:(worker|user)_id"],
        "gold": ["GOLDEN:(.+)"],
        "label": ["OUTPUT:{gold}", "OUTPUT:.+"],
    },
    {  # CrowdFlower, later Figure Eight and Appen
        "sign": ["_unit_id"],
        "item": ["_unit_id"],
        "worker": ["_worker_id"],
        "gold": ["(.+)_gold"],
        "label": ["{gold}"],
    },
    {"sign": ["annotation_id"], "item": ["id"], "worker": ["annotator"]},  # Label Studio
    {  # Prodigy
        "sign": ["_input_hash"],
        "item": ["_input_hash"],
        "worker": ["_annotator_id", "_session_id"],
        "label": ["accept", "answer"],
    },
]
_STATUS = re.compile(r"(assignment|submission|review|approval)?(status|state)")
_BAD_STATUSES = {"rejected", "tainted", "cancelled", "canceled"}
_FLAG = re.compile(r"(is|was)?(tainted|rejected|cancell?ed|skipped)")


def is_export(headers: Iterable[str]) -> bool:
    signs = [sign for platform in _PLATFORMS for sign in platform["sign"]]
    return any(re.fullmatch("|".join(signs), header) for header in headers)


def place_export(table: Table, roles: Iterable[str]) -> None:
    """Give each of `roles` its platform's column, if just one has that header."""

    def matches(pattern: str) -> list[tuple[int, re.Match[str]]]:
        found = ((c, re.fullmatch(pattern, table.header[c])) for c in table.free() if table.header)
        return [(column, match) for column, match in found if match]

    for platform in _PLATFORMS:
        if not any(re.fullmatch(platform["sign"][0], header) for header in table.header.values()):
            continue
        golds = [match[1] for pattern in platform.get("gold", ()) for _, match in matches(pattern)]
        question = re.escape(golds[0]) if len(golds) == 1 else "(?!)"
        for role in roles:
            for pattern in platform.get(role, ()):
                found = matches(pattern.format(gold=question))
                if role not in table.columns and len(found) == 1:
                    table.columns[role] = found[0][0]


def unfold_label_studio(objects: Objects) -> Objects:
    """A task of Label Studio's JSON as a row for each annotation. Other objects pass through."""
    for task in objects:
        annotations = task.get("annotations")
        if not (isinstance(annotations, list) and isinstance(task.get("data"), dict)):
            yield task
            continue
        annotations = [a for a in annotations if isinstance(a, dict)]
        shared = task["data"] | {"id": task.get("id")}
        for truth in (a for a in annotations if a.get("ground_truth")):
            answers = _answers(truth)
            shared |= {
                "gold" if len(answers) == 1 else f"gold of {k}": v for k, v in answers.items()
            }
        for each in (a for a in annotations if not a.get("ground_truth")):
            who, answers = each.get("completed_by"), _answers(each)
            yield shared | {
                "annotation_id": each.get("id"),
                "annotator": who.get("id") if isinstance(who, dict) else who,
                "was_cancelled": each.get("was_cancelled"),
                **{f"Answer.{question}": answer for question, answer in answers.items()},
            }


def _answers(annotation: dict[str, Any]) -> dict[str, Any]:
    """Each question's choices or rating."""
    parts = [p for p in annotation.get("result") or () if isinstance(p, dict)]
    values = {p.get("from_name", "label"): p.get("value") or {} for p in parts}
    kinds = ("choices", "rating", "number")
    return {name: value[kind] for name, value in values.items() for kind in kinds if kind in value}


def settle_rejected(table: Table, drop: bool, notes: list[str]) -> None:
    """Note the rows that the platform marks as bad work, and leave them out on request."""
    before = len(notes)
    for column in table.free() if table.header else ():
        header = fold(table.header[column])
        marks = _BAD_STATUSES if _STATUS.fullmatch(header) else set()
        marks = {"true", "t", "yes", "y", "1"} if _FLAG.fullmatch(header) else marks
        if header == "answer" and is_export(table.header.values()):  # Prodigy's, beside a choice
            marks = {"reject", "ignore"}
        if header == "reject" and "AssignmentStatus" in table.header.values():  # MTurk's reasons
            marks = {cell.casefold() for cell in table.rows[column].unique()} - {""}
        if not marks:
            continue
        bad = recode(table.rows[column], lambda cell, m=marks: cell.casefold() in m).to_numpy(bool)
        what = f"{bad.sum():,} rows of rejected work, by {table.title(column)}."
        if bad.any() and drop:
            table.rows = table.rows[~bad]
            notes.append(f"Left out {what}")
        elif bad.any():
            notes.append(f"Kept {what} --drop-rejected leaves them out.")
    if drop and len(notes) == before:
        notes.append("No column marks any work as rejected, so --drop-rejected left out nothing.")
