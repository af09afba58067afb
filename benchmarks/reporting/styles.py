"""An agent's colour, line and marker, which its name alone decides."""

import colorsys
import hashlib
from collections.abc import Mapping
from typing import Any

from matplotlib.colors import to_hex

from infoacq_gym._support.plots import style
from infoacq_gym.agents.registry import agent_names


def style_of(agent: str) -> Mapping[str, Any]:
    """The built-in agents share out a palette. Any other gets a dark colour by a hash."""
    if agent in agent_names():
        return style(agent_names().index(agent))
    hue, lightness, index = hashlib.sha256(agent.encode(errors="replace")).digest()[:3]
    colour = colorsys.hls_to_rgb(hue / 256, 0.24 + 0.18 * lightness / 256, 0.85)
    return style(index) | {"color": to_hex(colour)}
