"""Self-contained HTML pages, and the figure files beside them."""

import base64
import hashlib
import re
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from infoacq_gym._support.files import remove, write_atomically
from infoacq_gym._support.plots import image_bytes

from .scores import figure_text


def _words(name: str) -> list[str]:
    """The parts of a name between which a line may break."""
    return re.split(r"(?<=[,:=_/])(?=\w)", name)


def _powers(text: str) -> list[str]:
    """Plain text and exponents in turn, from such as T^α and T^(-α/2)."""
    parts = re.split(r"\^(\([^)]*\)|\w)", text)
    return [part.strip("()") if place % 2 else part for place, part in enumerate(parts)]


def write_page(path: Path, **content: Any) -> None:
    """Fill the template of the same name. Every value is escaped."""
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"figure": figure_text, "words": _words, "powers": _powers}
    write_atomically(path, templates.get_template(path.name).render(content))


def _figure_files(folder: Path, name: str) -> dict[str, Path]:
    stem = re.sub(r"[^a-z0-9_-]+", "-", name.lower())[:80]
    if stem != name:  # keeps apart names that differ only in what was dropped
        stem += "-" + hashlib.sha256(name.encode()).hexdigest()[:6]
    return {kind: folder / "figures" / f"{stem}.{kind}" for kind in ("png", "pdf")}


def save_figure(folder: Path, name: str, figure: Figure) -> str:
    """Write a figure under figures/ as PDF and PNG, and return the PNG as a data URL."""
    images = {}
    for kind, path in _figure_files(folder, name).items():
        images[kind] = image_bytes(figure, kind)
        write_atomically(path, images[kind])
    return "data:image/png;base64," + base64.b64encode(images["png"]).decode()


def remove_figure(folder: Path, name: str) -> None:
    for path in _figure_files(folder, name).values():
        remove(path)
