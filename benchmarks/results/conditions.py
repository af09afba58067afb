"""The conditions of a recorded run. Runs under different ones are not seeds of one agent."""

from collections.abc import Mapping, Sequence
from typing import Any

import infoacq_gym

Conditions = dict[str, Any]
LANES_APART = (
    "Each lane has learning senders of its own, who learn from that lane's rounds alone, so only "
    "runs on one lane meet the senders that the built-in agents meet."
)
_SETTINGS = "violation_penalty", "estimated_cost", "statistics", "flat", "strict"


def conditions_of(settings: Mapping[str, Any], wrappers: list[str], lanes: int) -> Conditions:
    """From an environment's settings. Its game, feedback and senders are in the run's key."""
    return {name: settings[name] for name in _SETTINGS} | {
        "episode": settings["horizon"],
        "wrappers": wrappers,
        "lanes": lanes,
        "release": infoacq_gym.__version__,
    }


def fixed_part(conditions: Conditions) -> Conditions:
    """What all tries and workers of one run must share.

    The penalty may follow a schedule, and workers may have wrappers of their own.
    """
    free = "violation_penalty", "wrappers", "release"
    return {key: value for key, value in conditions.items() if key not in free}


def _text(value: Any) -> str:
    if isinstance(value, list):
        return " + ".join(value) or "none"
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def differences(several: Sequence[Conditions]) -> list[str]:
    """For each, in words, the conditions in which not all agree."""
    stored = [conditions for conditions in several if conditions]
    keys = dict.fromkeys(key for conditions in stored for key in conditions)
    differing = [key for key in keys if any(c.get(key) != stored[0].get(key) for c in stored)]
    texts = [", ".join(f"{key}={_text(c.get(key))}" for key in differing) for c in several]
    return [
        (text or "stored conditions") if conditions else "no stored conditions"
        for conditions, text in zip(several, texts, strict=True)
    ]
