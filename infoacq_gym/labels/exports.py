"""The exports of labelling platforms: their columns, and the work that they reject."""

import re
from collections.abc import Iterable
from typing import Any

import pandas as pd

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
_REJECTIONS = [  # a header, the cells that mark rejected work, and a header that must be there too
    ("(assignment|submission|review|approval)?(status|state)", "rejected|tainted|cancell?ed", None),
    ("(is|was)?(tainted|rejected|cancell?ed|skipped)", "true|t|yes|y|1", None),
    ("answer", "reject|ignore", "_input_hash"),  # Prodigy's, beside a choice
    ("reject", "(?s).+", "AssignmentStatus"),  # Mechanical Turk's reasons
]


def is_export(headers: Iterable[str]) -> bool:
    signs = ["AssignmentStatus", "ResponseId", *(platform["sign"][0] for platform in _PLATFORMS)]
    return any(re.fullmatch("|".join(signs), header) for header in headers)


def place_export(table: Table) -> None:
    """Give each role that no option names its platform's column, if just one has that header."""

    def matches(pattern: str) -> list[tuple[int, re.Match[str]]]:
        found = ((column, re.fullmatch(pattern, table.header[column])) for column in table.free())
        return [(column, match) for column, match in found if match]

    for platform in _PLATFORMS:
        if not any(re.fullmatch(platform["sign"][0], header) for header in table.header.values()):
            continue
        golds = [match[1] for pattern in platform.get("gold", ()) for _, match in matches(pattern)]
        question = re.escape(golds[0]) if len(golds) == 1 else "(?!)"
        for role in ("item", "worker", "gold", "label"):
            for pattern in platform.get(role, ()):
                if len(found := matches(pattern.format(gold=question))) == 1:
                    table.roles.setdefault(role, (found[0][0],))


def skip_qualtrics_headers(table: Table, notes: list[str]) -> None:
    """Below its header, Qualtrics writes a row of the questions and a row of their ids."""
    if len(table.rows) > 2 and table.rows.iloc[1].str.startswith('{"ImportId"').all():
        table.rows = table.rows.iloc[2:]
        notes.append(f"{table.name}: skipped the two further header rows of Qualtrics.")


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


def rejected_rows(table: Table) -> dict[int, pd.Series]:
    """For each column that marks some work as rejected: whether it does so in each row."""
    found = {}
    for header, marks, sign in _REJECTIONS:
        if sign is not None and sign not in table.header.values():
            continue
        for column in table.free():
            if re.fullmatch(header, fold(table.header_of(column))):
                matches = recode(table.rows[column], re.compile(marks, re.I).fullmatch)
                found[column] = matches.notna()
    return {column: rejected for column, rejected in found.items() if rejected.any()}
