"""A picture of a rule in a game with roles: who reports what, and what is then decided."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch

from infoacq_gym._support.plots import shortened, style
from infoacq_gym._support.types import Floats
from infoacq_gym.model.game import Game

MOST_ROWS = 16


def draw_rule(axes: Axes, game: Game, mechanism: Floats) -> None:
    """A row for each of the likeliest classes, with a bar for each role and for the decision."""
    chances = game.joint.sum(axis=0)
    shown = np.argsort(-chances, kind="stable")[:MOST_ROWS]
    shown = shown[np.argsort(mechanism[shown] @ np.arange(game.n_actions), kind="stable")]
    names = list(dict.fromkeys([*game.actions, *game.signals]))
    colours = {name: np.array(to_rgb(style(k)["color"])) for k, name in enumerate(names)}

    def bars(left: float, width: float, shares: Floats, of: tuple[str, ...], white: float) -> None:
        starts = left + width * (shares.cumsum(axis=1) - shares)
        for name, start, share in zip(of, starts.T, shares.T, strict=True):
            colour = tuple(white + (1 - white) * colours[name])
            axes.barh(range(len(shown)), width * share, 0.8, start, color=colour)

    for place, counts in enumerate(np.split(game.classes[shown], game.n_roles, axis=1)):
        bars(place + 0.05, 0.9, counts / game.role_sizes[place], game.signals, 0.45)
    bars(game.n_roles + 0.3, 1.8, mechanism[shown], game.actions, 0.0)
    titles = [*(shortened(str(role.name), 12) for role in game.roles), "decision"]
    places = [*(np.arange(game.n_roles) + 0.5), game.n_roles + 1.2]
    turn = 90 if game.n_roles > 6 else 0
    axes.set_xticks(places, titles, parse_math=False, rotation=turn)
    axes.set_yticks(range(len(shown)), [f"{chance:.1%}" for chance in chances[shown]])
    axes.set(xlim=(0, game.n_roles + 2.1), ylim=(len(shown) - 0.5, -0.5), ylabel="how often")
    axes.tick_params(length=0, labelsize=8, labeltop=True, labelbottom=False)
    axes.spines[:].set_visible(False)
    patches = [Patch(color=tuple(colours[name])) for name in names[:12]]
    below: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncols": 4}
    legend = axes.legend(patches, ["x"] * len(patches), frameon=False, fontsize=8, **below)
    for text, name in zip(legend.get_texts(), names, strict=False):
        text.set(text=shortened(name, 20), parse_math=False)
    part = f", at the {len(shown)} likeliest of {game.n_classes:,} classes"
    axes.set_title(f"The rule{part}" if len(shown) < game.n_classes else "The rule", fontsize=10)
