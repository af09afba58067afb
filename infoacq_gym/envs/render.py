"""The mechanism played beside the optimum, as text or as a picture."""

import functools
from typing import Any

import numpy as np

from infoacq_gym._support.types import Array, Floats
from infoacq_gym.model.game import Game
from infoacq_gym.rules.words import class_cells, class_titles, likeliest_classes

from .lanes import REGRET, SUM_REGRET, SUM_VIOLATION, VIOLATION
from .simulator import Simulator

_WIDTH, _HEIGHT = 640, 400
_PANEL = (240, 264)
_BLUE = np.array([23, 94, 168])


def _headlines(simulator: Simulator, lane: int) -> list[str]:
    figures = simulator.figures[:, lane]
    return [
        f"round {simulator.lanes['rounds'][lane]:,} of {simulator.setup.horizon:,}",
        f"regret {figures[REGRET]:+.4f}, in total {figures[SUM_REGRET]:+.2f}",
        f"violation {figures[VIOLATION]:+.4f}, in total {figures[SUM_VIOLATION]:+.2f}",
    ]


def _mechanisms(simulator: Simulator, lane: int) -> tuple[Floats, Floats]:
    """The mechanism last played, which is all 0 before the first round, and the optimum."""
    optimum = simulator.nature.optimum[simulator.lanes["game"][lane]]
    played = simulator.played[lane] * (simulator.lanes["rounds"][lane] > 0)
    return played.reshape(simulator.shape), optimum.reshape(simulator.shape)


def as_text(simulator: Simulator, lane: int) -> str:
    """A table with a row a class. Of a large game it shows the likeliest classes."""
    game = simulator.phase(lane)
    shown = likeliest_classes(game)
    actions = ", ".join(game.actions)
    reports = ", ".join(class_titles(game))
    rows = [[f"reports ({reports})", f"played ({actions})", f"optimum ({actions})"]]
    for c in shown:
        cells = [" ".join(f"{p:.3f}" for p in table[c]) for table in _mechanisms(simulator, lane)]
        rows.append([" ".join(class_cells(game, c)), *cells])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["   ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    if len(shown) < game.n_classes:
        lines.append(f"and {game.n_classes - len(shown):,} rarer classes")
    return "\n".join([*_headlines(simulator, lane), *lines]) + "\n"


@functools.cache
def _font(size: int) -> Any:
    from PIL import ImageFont

    return ImageFont.load_default(size)


def _counts(game: Game, c: int) -> str:
    """In little room: each role's counts, or the index of the signal that its one sender holds."""
    by_role = game.classes[c].reshape(game.n_roles, -1)
    if game.n_senders == game.n_roles > 1:
        return "".join(map(str, by_role.argmax(axis=1)))
    return " | ".join(" ".join(map(str, counts)) for counts in by_role)


def as_image(simulator: Simulator, lane: int) -> Array:
    """uint8 [height, width, 3]: two heat maps, with a row a class and a column an action."""
    from PIL import Image, ImageDraw

    game = simulator.phase(lane)
    image = Image.new("RGB", (_WIDTH, _HEIGHT), "white")
    draw = ImageDraw.Draw(image)

    def write(
        x: float, y: float, text: str, anchor: str, size: int = 13, ink: str = "black"
    ) -> None:
        draw.text((x, y), text.replace("\n", " "), fill=ink, font=_font(size), anchor=anchor)

    for i, line in enumerate(_headlines(simulator, lane)):
        write(16, 10 + 20 * i, line, "la", 15)
    top, across, down = 100, _PANEL[0] / game.n_actions, _PANEL[1] / game.n_classes
    write(100, top - 8, "reports", "rs")
    for c in range(0, game.n_classes, int(np.ceil(14 / down))):
        write(100, top + (c + 0.5) * down, _counts(game, c), "rm")
    panels = zip((110, 380), ("played", "optimum"), _mechanisms(simulator, lane), strict=True)
    for left, title, table in panels:
        shades = (245 + table[:, :, None] * (_BLUE - 245)).astype(np.uint8)
        image.paste(Image.fromarray(shades).resize(_PANEL, Image.Resampling.NEAREST), (left, top))
        write(left + _PANEL[0] / 2, top - 8, title, "ms", 15)
        for a, name in enumerate(game.actions if across >= 30 else ()):
            x = left + (a + 0.5) * across
            write(x, top + _PANEL[1] + 6, name[: int(across / 6)], "ma", 12)
            for c, p in enumerate(table[:, a] if down >= 14 else ()):
                write(
                    x, top + (c + 0.5) * down, f"{p:.2f}", "mm", 12, "white" if p > 0.6 else "black"
                )
    return np.array(image)
