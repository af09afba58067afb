"""What the results call an agent, and what they must say beside its name."""

import warnings
from collections.abc import Iterable
from typing import Any

from infoacq_gym.agents.registry import LEARNERS

from .conditions import Conditions, differences
from .manifest import RECORDED, Manifest
from .runs import Run, run_id

SHARES_STATE = "shares state between runs"


def is_borrowed(name: str, entry: dict[str, Any]) -> bool:
    """Whether a name says that this is a built-in agent, and its manifest's entry does not."""
    target, *options = name.split(",")
    is_built_in = entry.keys() == {"target", "options"} and entry["target"] == target
    return target in LEARNERS and not (is_built_in and len(options) == len(entry["options"]))


def warn_of_a_borrowed_name(name: str, entry: dict[str, Any] = RECORDED) -> None:
    if is_borrowed(name, entry):
        warnings.warn(
            f"{name} is the name of a built-in agent, and this is another agent or has other "
            "options. The tables mark it. Give it a name of its own.",
            stacklevel=3,
        )


def lanes_remark(run: Run, entry: dict[str, Any]) -> str:
    """Why a run met other learning senders than the built-in agents do. Empty if it did not."""
    if run["senders"] != "learning" or entry != RECORDED or "round" not in run:
        return ""
    lanes = run.get("conditions", {}).get("lanes")
    if lanes is None:
        return "lanes unknown"
    return f"on {lanes:,} lanes" if lanes > 1 else ""


def as_shown(runs: Iterable[Run], manifest: Manifest) -> list[Run]:
    """The runs for a table. Where one name covers different conditions, each gets those added.

    Each run also gets its `given_name`, and `is_borrowed` and `lanes_remark` under those keys.
    """
    runs, met = list(runs), dict[tuple[Any, ...], list[Conditions]]()
    for run in runs:
        several = met.setdefault(run_id(run)[0][1:], [])
        if "round" in run and run.get("conditions", {}) not in several:
            several.append(run.get("conditions", {}))
    texts = {key: differences(several) for key, several in met.items()}
    shown = []
    for run in runs:
        key, name = run_id(run)[0][1:], run["agent"]
        entry = manifest["agents"].get(name, {})
        marks = {"is_borrowed": is_borrowed(name, entry), "lanes_remark": lanes_remark(run, entry)}
        if "round" in run and len(met[key]) > 1:
            name += f" [{texts[key][met[key].index(run.get('conditions', {}))]}]"
        shown.append(run | marks | {"agent": name, "given_name": run["agent"]})
    return shown


def remarks_on(run: Run) -> list[str]:
    """Of a run from `as_shown`."""
    marks = {"not the built-in": run["is_borrowed"], SHARES_STATE: run.get("shares_state")}
    return [mark for mark in marks if marks[mark]] + list(filter(None, [run["lanes_remark"]]))
