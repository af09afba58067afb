"""The mechanism played beside the optimum, as text or as a picture."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from infoacq_gym._support.types import Array, Floats
from infoacq_gym.model.game import Game
from infoacq_gym.rules.words import class_cells, class_titles, likeliest_classes

from .lanes import REGRET, SUM_REGRET, SUM_VIOLATION, VIOLATION
from .simulator import Simulator

_WIDTH, _HEIGHT = 640, 400
_PANEL = (190, 264)
_LABEL = 220  # the width of a row's name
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
    played = simulator.played[lane] if simulator.lanes["rounds"][lane] else np.zeros_like(optimum)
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


def _short(name: str, letters: int) -> str:
    """Names often differ only at their end, so that stays."""
    return name if len(name) <= letters else f"{name[: letters - 2]}…{name[-1]}"


def _fitted(texts: Callable[[int], list[str]], width: float) -> tuple[list[str], int]:
    """The texts and a font size. The font shrinks first, and then the letters of each name."""
    for size, letters in [(12, 24), *((10, letters) for letters in range(24, 2, -1))]:
        if max(map(_font(size).getlength, fitted := texts(letters))) <= width:
            break
    return fitted, size


def _class_name(game: Game, c: int, letters: int) -> str:
    """Such as "2 innocent, 1 guilty", role by role."""
    names = [_short(name, letters) for name in game.signals]
    names = [f'"{name}"' if any(map(str.isdigit, name)) else name for name in names]
    parts = []
    for size, counts in zip(game.role_sizes, np.split(game.classes[c], game.n_roles), strict=True):
        held = np.flatnonzero(counts)
        parts.append(", ".join(f"{counts[s]} {names[s]}" if size > 1 else names[s] for s in held))
    return " | ".join(parts)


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
    rows = range(0, game.n_classes, int(np.ceil(14 / down)))
    roles = " | ".join(str(role.name) for role in game.roles)
    fits = game.n_roles > 1 and _font(13).getlength(roles) <= _LABEL
    write(_LABEL + 8, top - 8, roles if fits else "reports", "rs")
    labels, size = _fitted(lambda letters: [_class_name(game, c, letters) for c in rows], _LABEL)
    for c, label in zip(rows, labels, strict=True):
        write(_LABEL + 8, top + (c + 0.5) * down, label, "rm", size)
    actions, size = _fitted(lambda letters: [_short(a, letters) for a in game.actions], across - 2)
    panels = zip((236, 438), ("played", "optimum"), _mechanisms(simulator, lane), strict=True)
    for left, title, table in panels:
        shades = (245 + table[:, :, None] * (_BLUE - 245)).astype(np.uint8)
        image.paste(Image.fromarray(shades).resize(_PANEL, Image.Resampling.NEAREST), (left, top))
        write(left + _PANEL[0] / 2, top - 8, title, "ms", 15)
        if across < 27:  # no text would fit
            continue
        for a, name in enumerate(actions):
            x = left + (a + 0.5) * across
            write(x, top + _PANEL[1] + 6, name, "ma", size)
            if down >= 14:
                for c, p in enumerate(table[:, a]):
                    ink = "white" if p > 0.6 else "black"
                    write(x, top + (c + 0.5) * down, f"{p:.2f}", "mm", 12, ink)
    return np.array(image)
