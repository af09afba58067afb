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

    Its name decides which, unless another of these agents has the same pair.
    """
    styles: dict[str, dict[str, Any]] = {}
    taken: set[int] = set()
    for agent in sorted(agents):
        if agent in agent_names():
            styles[agent] = style(agent_names().index(agent))
            continue
        index = hashlib.sha256(agent.encode(errors="replace")).digest()[0] % (HUES * SHAPES)
        while index in taken:
            index += 1
        taken.add(index)
        lightness = 0.3 + 0.15 * (index // (HUES * SHAPES) % 3)
        colour = to_hex(colorsys.hls_to_rgb(index % HUES / HUES, lightness, 0.85))
        styles[agent] = style(index % SHAPES) | {"color": colour, "markerfacecolor": "white"}
    return styles
