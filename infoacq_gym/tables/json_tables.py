"""JSON and JSON Lines as a table: a row for each object, and a column for each path in them."""

import json
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import pandas as pd

from infoacq_gym._support.checks import InputError

Objects = Iterable[dict[str, Any]]
LONGEST_LIST = 200  # that is spread over columns


def is_json(name: str, text: str) -> bool:
    start = text[:1000].lstrip()
    named = any(ending in name.lower() for ending in (".json", ".ndjson"))
    return start[:1] in ("[", "{") and (named or start[1:].lstrip()[:1] in ("{", '"', "["))


def _objects(name: str, text: str) -> Iterator[Any]:
    """Of an array, of a lone array inside an object, or of the lines."""
    decoder = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str)  # ids stay text
    text = text.strip()
    try:
        content, end = decoder.raw_decode(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON: {error}. Correct it there.") from None
    if end < len(text):
        for number, line in enumerate(text.split("\n"), start=1):
            try:
                yield from [decoder.decode(line)] if line.strip() else []
            except ValueError:
                raise InputError(f"{name}, line {number}, is not valid JSON. Correct it.") from None
        return
    if isinstance(content, dict):
        arrays = [
            v for v in content.values() if isinstance(v, list) and v and isinstance(v[0], dict)
        ]
        if len(arrays) == 1:
            content = arrays[0]
        elif not any(isinstance(value, dict | list) for value in content.values()):
            content = [{"item": key, "label": value} for key, value in content.items()]
    yield from content if isinstance(content, list) else [None]


def _flat(value: Any, path: str, row: dict[str, Any]) -> dict[str, Any]:
    if isinstance(value, dict):
        for key, part in value.items():
            _flat(part, f"{path}.{key}" if path else key, row)
    elif not isinstance(value, list):
        row[path] = value
    elif len(value) <= LONGEST_LIST and not any(isinstance(part, dict | list) for part in value):
        row |= {
            f"{path} #{i}" if i > 1 else path: part for i, part in enumerate(value or [None], 1)
        }
    return row


def frame_of(objects: Objects) -> pd.DataFrame:
    """The first entry of a list has its key's column, and the second that with " #2", and so on."""
    return pd.DataFrame([_flat(each, "", {}) for each in objects], dtype=object)


def read_json(name: str, text: str, unfold: Callable[[Objects], Objects]) -> pd.DataFrame:
    """`unfold` may turn one object into several."""

    def checked() -> Objects:
        for each in _objects(name, text):
            if not isinstance(each, dict):
                raise InputError(
                    f"{name} is JSON, but no list of objects. Write one object a label, as in "
                    '[{"item": 1, "label": "spam"}], or save it as CSV.'
                )
            yield each

    return frame_of(unfold(checked()))
