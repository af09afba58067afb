"""JSON and JSON Lines as a table: a row for each object, and a column for each path in them."""

import json
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import pandas as pd

from infoacq_gym._support.checks import InputError, choice, listed

from .limits import DEEPEST, check_cells

Objects = Iterable[dict[str, Any]]
LONGEST_LIST = 200  # that is spread over columns
_COLUMNS = {"item", "id", "label", "gold"}  # keys that show an object to hold a column under each


def is_json(name: str, text: str) -> bool:
    start = text[:1000].lstrip()
    named = any(ending in name.lower() for ending in (".json", ".ndjson"))
    if named and start.startswith(("//", "/*", "#", "```")):  # the error then points to that line
        return "\n{" in start or "\n[" in start
    return start[:1] in ("[", "{") and (named or start[1:].lstrip()[:1] in ("{", '"', "["))


def _too_deep(name: str) -> InputError:
    return InputError(f"{name} nests more than {DEEPEST} levels deep. Keep only its labels.")


def _objects(name: str, text: str, part: str | None, notes: list[str]) -> Iterator[Any]:
    """Of an array, of one object, or of the lines."""
    decoder = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str)  # ids stay text
    text, where = text.rstrip(), name
    try:
        content, end = decoder.raw_decode(text, len(text) - len(text.lstrip()))
        if end < len(text):
            for number, line in enumerate(text.split("\n"), start=1):
                where = f"{name}, line {number},"
                if line.strip():
                    yield decoder.decode(line)
    except json.JSONDecodeError as error:
        where = f"{name}, line {error.lineno}," if where == name else where
        raise InputError(f"{where} is not valid JSON: {error.msg}. Correct it.") from None
    except RecursionError:
        raise _too_deep(where) from None
    if end == len(text):
        content = _rows_of(name, content, part, notes) if isinstance(content, dict) else content
        yield from content if isinstance(content, list) else [None]


def _rows_of(name: str, content: dict[str, Any], part: str | None, notes: list[str]) -> Any:
    """Of one object: that holds arrays of rows, or is keyed by item, by rater or by column."""
    arrays = {
        k: v for k, v in content.items() if isinstance(v, list) and v and isinstance(v[0], dict)
    }
    if len(arrays) > 1 and part not in arrays and len({(*v[0],) for v in arrays.values()}) == 1:
        key = "key" if {"item", "id"} & next(iter(arrays.values()))[0].keys() else "item"
        return [isinstance(r, dict) and {key: k} | r for k, rows in arrays.items() for r in rows]
    if arrays:
        first, *others = sorted(arrays, key=lambda key: -len(arrays[key]))
        if part not in arrays and others and len(arrays[first]) < 5 * len(arrays[others[0]]):
            first = choice(f"array of {name} (give --sheet):", part, arrays)
        chosen = part if part in arrays else first
        notes += [
            f"{name}: read {chosen!r}, and skipped the array {k!r}." for k in arrays if k != chosen
        ]
        return arrays[chosen]
    values = list(content.values())
    if not values or not all(isinstance(value, dict | list) for value in values):
        plain = not any(isinstance(value, dict | list) for value in values)
        return [{"item": key, "label": value} for key, value in content.items()] if plain else None
    is_by_rater = min(map(len, values)) > max(len(values), 10) or _COLUMNS & content.keys()
    if not is_by_rater:
        return [
            {"item": k} | (v if isinstance(v, dict) else {"labels": v}) for k, v in content.items()
        ]
    notes.append(f"{name}: took the keys {listed(list(content), 80)} for columns, and not items.")
    rows: dict[Any, dict[str, Any]] = {}
    for column, cells in content.items():
        for item, cell in cells.items() if isinstance(cells, dict) else enumerate(cells):
            row = rows.setdefault(item, {} if {"item", "id"} & content.keys() else {"item": item})
            row[column] = cell
    return list(rows.values())


class _Flattener:
    """The first entry of a list has its key's column, and the second that with " #2", and so on."""

    def __init__(self, name: str) -> None:
        self._name, self.skipped = name, set[str]()

    def add(self, row: dict[str, Any], value: Any, path: str, depth: int, place: str = "") -> None:
        if depth > DEEPEST:
            raise _too_deep(self._name)
        if isinstance(value, dict):
            for key, part in value.items():
                self.add(row, part, f"{path}.{key}" if path else key, depth + 1, place)
        elif not isinstance(value, list):
            row[path + place.removesuffix(" #1")] = value
        elif place or len(value) > LONGEST_LIST:
            self.skipped.add(path)
        else:
            for number, part in enumerate(value or [None], 1):
                self.add(row, part, path, depth + 1, f" #{number}")


def frame_of(name: str, objects: Objects, notes: list[str]) -> pd.DataFrame:
    flattener, rows, columns, filled = _Flattener(name), [], set[str](), 0
    for each in objects:
        flattener.add(row := dict[str, Any](), each, "", 0)
        rows.append(row)
        columns.update(row)
        check_cells(name, len(rows) * len(columns), filled := filled + len(row))
    if skipped := sorted(flattener.skipped):
        notes.append(
            f"{name}: skipped lists inside lists, or of over {LONGEST_LIST} entries, in "
            f"{listed(skipped, 200)}."
        )
    return pd.DataFrame(rows, dtype=object)


def read_json(
    name: str, text: str, part: str | None, unfold: Callable[[Objects], Objects], notes: list[str]
) -> pd.DataFrame:
    """`part` may name one of an object's arrays. `unfold` may turn one object into several."""

    def checked() -> Objects:
        for each in _objects(name, text, part, notes):
            if not isinstance(each, dict):
                raise InputError(
                    f"{name} is JSON, but no list of objects. Write one object a label, as in "
                    '[{"item": 1, "label": "spam"}], or save it as CSV.'
                )
            yield each

    return frame_of(name, unfold(checked()), notes)
