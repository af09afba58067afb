"""Games by preset name, from a file or from a dict."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from infoacq_gym._support.checks import InputError, unknown
from infoacq_gym._support.files import PathLike, files_in, read_document

from .deviations import Deviations, DeviationsLike, read_deviations
from .game import Game, from_dict
from .shifting import shifting_from_dict

GameLike = Game | PathLike | Mapping[str, Any]

_PRESETS = Path(__file__).parent / "presets"


def preset_names() -> list[str]:
    """The names of the games that ship with the package.

    Example:
        >>> "jury-3" in preset_names()
        True
    """
    return sorted(path.stem for path in files_in(_PRESETS, "*.json"))


def load_game(source: GameLike) -> Game:
    """Read a game and check it.

    Args:
        source: A preset's name, the path of a JSON or TOML file, a dict with the keys of such a
            file, or a `Game`, which is returned as it is.

    Example:
        >>> load_game("jury-3").actions
        ('acquit', 'convict')
    """
    if isinstance(source, Game):
        return source
    if not isinstance(source, str | os.PathLike):
        return _from_keys(source)
    path = Path(source)
    if isinstance(source, str) and source in preset_names():
        path = _PRESETS / f"{source}.json"
    elif not (path.suffix or len(path.parts) > 1 or os.path.isfile(path)):
        hint = "Or give a JSON or TOML file. `infoacq games --suite NAME --json` prints a suite's."
        raise unknown("game", str(source), preset_names(), hint)
    content = read_document(path)
    try:
        return _from_keys(content)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _from_keys(content: Any) -> Game:
    shifts = isinstance(content, Mapping) and "phases" in content
    return shifting_from_dict(content) if shifts else from_dict(content)


def deviations_in(game: Game, deviations: DeviationsLike) -> Deviations:
    """`read_deviations`, for a set that has a meaning in this game."""
    found = read_deviations(deviations, game.signals)
    if found == "collusion" and game.sender_utility is None:
        raise InputError(
            "Collusion needs a utility that all senders share, and this game's roles want "
            "different things. Give them one sender_utility, or let senders lie alone."
        )
    return found
