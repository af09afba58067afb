"""Reading text as people save it, and writing files so that nothing is lost."""

import contextlib
import csv
import io
import json
import math
import os
import sys
import tempfile
import time
import tomllib
import uuid
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from charset_normalizer import from_bytes

from .checks import InputError

PathLike = str | os.PathLike[str]
T = TypeVar("T")

# Windows will not replace or delete a file that another process reads, nor read it meanwhile.
BUSY_SECONDS = 5.0 if os.name == "nt" else 0.0

_UNICODE = ("utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "'")


def patiently(action: Callable[[], T]) -> T:
    """Repeat an action on a file for as long as another process may be in its way."""
    deadline = time.monotonic() + BUSY_SECONDS
    while time.monotonic() < deadline:
        with contextlib.suppress(PermissionError):
            return action()
        time.sleep(0.01)
    return action()


def remove(path: Path) -> None:
    """Delete a file, if it is there."""
    patiently(lambda: path.unlink(missing_ok=True))


def files_in(folder: Path, pattern: str) -> list[Path]:
    """In sorted order, without hidden ones, such as the `._` files that macOS adds."""
    return sorted(path for path in folder.glob(pattern) if not path.name.startswith("."))


def first_of(folder: Path, patterns: Iterable[str]) -> Path | None:
    """Some file or folder in it that matches one of the patterns."""
    return next((path for pattern in patterns for path in folder.glob(pattern)), None)


def read_bytes(path: PathLike) -> bytes:
    """The content of a file that the user named."""
    try:
        return patiently(Path(path).expanduser().read_bytes)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def decode(data: bytes, code_pages: Sequence[str] = ()) -> tuple[str, str] | None:
    """The text with Unix line ends, and its encoding. None if it is no text in these or Unicode."""
    found = from_bytes(data, threshold=math.inf, cp_isolation=[*_UNICODE, *code_pages])
    texts = [match for match in found if "\0" not in str(match)]
    if not texts:
        return None
    # The library's own favourite for "sí" or "да" in UTF-8 is a Japanese code page.
    best = next((match for match in texts if "utf_8" in match.could_be_from_charset), texts[0])
    encoding = "utf_8" if "utf_8" in best.could_be_from_charset else best.encoding
    return str(best).lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n"), encoding


def read_document(path: PathLike) -> Any:
    """The content of a TOML file, by its ending, or else of a JSON file."""
    data = read_bytes(path)
    if Path(path).suffix.lower() in (".yaml", ".yml"):
        raise InputError(f"{path} is YAML, which is not read. Write it as JSON or TOML.")
    if not (decoded := decode(data)):
        raise InputError(f"{path} is not UTF-8 or UTF-16 text. Save it as UTF-8.")
    language = "TOML" if Path(path).suffix.lower() == ".toml" else "JSON"
    try:
        if language == "TOML":
            return tomllib.loads(decoded[0])
        return json.loads(decoded[0], object_pairs_hook=_unique_keys)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid {language}: {error}. Correct it there.") from None


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result:
            raise ValueError(f"the key {key!r} stands twice")
        result[key] = value
    return result


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Write a file whole, or leave what was there."""
    target = Path(path).expanduser()
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{uuid.uuid4().hex}.draft")
    try:
        with draft.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        patiently(lambda: draft.replace(target))
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(target)) from None
    finally:
        remove(draft)


def check_locks(folder: Path) -> None:
    """Raise OSError unless this disk has locks that end with their process.

    On any other, filelock would fall back to a plain file, which outlives a job that is killed.
    """
    if sys.platform != "win32":
        import fcntl

        with tempfile.TemporaryFile(dir=folder) as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                text = "This disk cannot lock files. Write the results to another disk"
                raise OSError(error.errno, text, str(folder)) from None


def remove_drafts(folder: Path) -> None:
    """Delete what `write_atomically` left in a folder when its process was killed."""
    for draft in folder.glob(f".{'[0-9a-f]' * 32}.draft"):
        draft.unlink()


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """CSV in which text that a spreadsheet would run as a formula gets an apostrophe first."""
    buffer = io.StringIO()
    csv.writer(buffer).writerows([_inert(cell) for cell in row] for row in rows)
    return buffer.getvalue()


def _inert(cell: object) -> object:
    if isinstance(cell, str) and (
        cell.startswith(_FORMULA_STARTS) or cell.lstrip().startswith(_FORMULA_STARTS)
    ):
        return "'" + cell
    return cell
