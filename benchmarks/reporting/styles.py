"""Each agent's colour, line and marker."""

import colorsys
import hashlib
from collections.abc import Iterable
from typing import Any

from matplotlib.colors import to_hex

from infoacq_gym._support.plots import style
from infoacq_gym.agents.registry import agent_names

HUES, SHAPES = 8, 7  # which have no common factor, so that all their pairs come up


def styles_of(agents: Iterable[str]) -> dict[str, dict[str, Any]]:
    """The built-in agents share out a palette. Any other gets a dark colour and a hollow marker.

    Its name decides which, unless another pair is less like those of the agents before it.
    """
    styles: dict[str, dict[str, Any]] = {}
    taken: list[int] = []

    def likeness(index: int) -> tuple[bool, int]:
        return index in taken, sum((index - i) % n == 0 for i in taken for n in (HUES, SHAPES))

    for agent in sorted(agents):
        if agent in agent_names():
            styles[agent] = style(agent_names().index(agent))
            continue
        first = hashlib.sha256(agent.encode(errors="replace")).digest()[0] % (HUES * SHAPES)
        index = min(range(first, first + HUES * SHAPES + len(taken)), key=likeness)
        taken.append(index)
        lightness = 0.3 + 0.15 * (index // (HUES * SHAPES) % 3)
        colour = to_hex(colorsys.hls_to_rgb(index % HUES / HUES, lightness, 0.85))
        styles[agent] = style(index % SHAPES) | {"color": colour, "markerfacecolor": "white"}
    return styles
