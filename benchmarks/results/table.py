"""The rows of results.csv."""

import ast
import contextlib
from collections.abc import Iterable
from typing import Any

import pandas as pd

from .manifest import Manifest
from .names import as_shown, remarks_on
from .runs import FIGURES, Run, run_id
from .standing import Standing

COLUMNS = [
    *("game", "feedback", "agent", "seed", "round"),
    *list(FIGURES)[:4],
    "senders",
    *list(FIGURES)[4:],
    *Standing._fields,
]


def _options(run: Run, manifest: Manifest) -> dict[str, Any]:
    """By the name of their column. One that is no number or text is left out."""
    options = run.get("keywords", {}).copy()
    for key, text in manifest["agents"][run["given_name"]]["options"].items():
        with contextlib.suppress(ValueError, SyntaxError):  # a hash
            options.setdefault(key, ast.literal_eval(text))
    taken = *COLUMNS, "reveal_rate", "remarks", "loss"
    return {f"option_{key}" if key in taken else key: value for key, value in options.items()}


def table_of(runs: Iterable[Run], manifest: Manifest, *, options: bool) -> pd.DataFrame:
    """A row for each checkpoint of each run, in an order that only the names decide.

    Args:
        options: Add a column for each option that some agent was given.
    """
    shown = sorted(as_shown(runs, manifest), key=run_id)
    table = pd.DataFrame(shown, columns=COLUMNS)
    words = {True: "yes", False: "no", None: "unknown"}
    table["privileged"] = [words[mark] for mark in table["privileged"]]
    if any(run["reveal_rate"] < 1 for run in shown):
        table["reveal_rate"] = [run["reveal_rate"] for run in shown]
    if any(remarks := [", ".join(remarks_on(run)) or None for run in shown]):
        table["remarks"] = remarks
    if options:
        table = table.join(pd.DataFrame([_options(run, manifest) for run in shown]))
    types = dict.fromkeys((*FIGURES, "practice_rounds"), "float64")
    table = table.explode(["round", *FIGURES]).astype(types | {"seed": "int64", "round": "int64"})
    table["loss"] = table["cumulative_positive_regret"] + table["cumulative_cost"]
    return table.reset_index(drop=True)
