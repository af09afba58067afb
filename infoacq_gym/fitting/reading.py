"""From files or frames to a table with one label a row, whose columns have their roles."""

import contextlib
import os
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from infoacq_gym._support.checks import InputError, listed
from infoacq_gym.tables.spreadsheets import Sheet, headed_sheet, read_sheet, sheet_of

from . import candidates, shapes
from .cautions import cautions
from .choosing import Unclear, choose, judged, refuse_gold_as_labels
from .columns import key_of_gold_file, note_unread, settle_gold_file, settle_worker
from .exports import is_export, place_export, settle_rejected, unfold_label_studio
from .headers import Table, find_column, fold, place_usual, read_table
from .labels import blank_free_text, keys_in, refuse_free_text
from .options import ColumnNames, Purpose, Reading, UnclearLog, listed_columns
from .survey import Survey

MOST_HINTS, MOST_TRIES = 4, 12


def _sheet(source: Any, what: str, reading: Reading, part: str | None, option: str) -> Sheet:
    if isinstance(source, str | os.PathLike):
        dialect = {"separator": reading.separator, "encoding": reading.encoding}
        return read_sheet(
            source, **dialect, sheet=part, sheet_option=option, unfold=unfold_label_studio
        )
    if not isinstance(source, pd.DataFrame | pd.Series):
        raise InputError(f"Give a file's path or a pandas data frame, not {source!r:.60}.")
    indexed = isinstance(source, pd.Series) or any(source.index.names)
    frame = source.reset_index() if indexed else source
    if all(isinstance(name, int | np.integer) for name in frame.columns):
        return sheet_of(what, frame, [], has_header=False)
    return headed_sheet(what, frame, [])


def _open(
    sheet: Sheet, asked: dict[str, ColumnNames], header: bool | None, prefix: str
) -> tuple[Table, dict[str, list[int]]]:
    """A table with the roles of one named column placed, and the roles of several."""
    names = {role: listed_columns(columns) for role, columns in asked.items()}
    if header is None and is_export(sheet.cells.iloc[0]):
        sheet.has_header = True
    table = read_table(sheet, [name for each in names.values() for name in each], header, prefix)
    several = {}
    for role, each in names.items():
        found = [find_column(table, role, name) for name in each]
        if role in ("label", "counts", "worker") and len(found) == 1 and sheet.has_header:
            rest = table.header.get(found[0], "") + " #"  # of a JSON list
            found += [column for column, name in table.header.items() if name.startswith(rest)]
        if len(set(found)) < len(found):
            raise InputError(f"{table.option(role)} names a column twice. Give each once.")
        if len(found) == 1 and role not in ("counts", "key"):
            table.columns[role] = found[0]
        elif found:
            several[role] = found
            table.reserved += found
    return table, several


def read_gold(source: Any, reading: Reading, notes: list[str]) -> Table | None:
    """The table of items and their gold answers, if there is one beside the log `source`."""
    if reading.gold is None and reading.gold_sheet is None:
        return None
    source = source if reading.gold is None else reading.gold  # both are in one workbook or archive
    sheet = _sheet(source, "the gold frame", reading, reading.gold_sheet, "--gold-sheet")
    key = None if reading.gold_item else reading.key
    asked = {"item": reading.gold_item, "gold": reading.gold_column, "key": key}
    table, several = _open(sheet, asked, reading.gold_header, "--gold-")
    columns = tuple(several.pop("key", ()))
    if several:
        raise InputError("A gold file has one --gold-item and one --gold-column.")
    for role in (role for role in ("item", "gold")[bool(columns) :] if role not in table.columns):
        place_usual(table, role, role)
    is_free = not (reading.gold_item or listed_columns(reading.item))
    if columns := columns or key_of_gold_file(table) * is_free:
        table.key = [table.header.get(column) or str(column) for column in columns]
        table.rows, table.reserved = table.rows.copy(), list(columns)
        table.rows[0] = shapes.joined_names(table, columns)
        table.columns["item"], table.header[0] = 0, " | ".join(table.key)
    settle_gold_file(table)
    refuse_free_text(table, "gold")
    notes += [*sheet.notes, f"Read {len(table.rows):,} rows of {table.name}: {table.describe()}."]
    return table


def read_labels(source: Any, reading: Reading, purpose: Purpose, notes: list[str]) -> Table:
    """A table with one label a row, or else an error with the readings that were tried."""
    sheet = _sheet(source, "the data frame", reading, reading.sheet, "--sheet")
    survey, several = _survey(sheet, reading, purpose)
    notes += sheet.notes
    try:
        return _read(survey, several, reading, purpose, notes)
    except Unclear as error:
        table, cause = survey.table, str(error)
        tries = [shapes.options_of(table, shape) for shape in error.shapes[:MOST_TRIES]]
    if _lacks_gold(table, reading, purpose):
        golds = [h for h in table.header.values() if candidates.GOLD_WORDS.fullmatch(fold(h))]
        golds += [h for h in table.header.values() if fold(h) in ("label", "answer")]
        own = {
            name: listed_columns(getattr(reading, name))
            for name in ("item", "key", "label", "counts")
        }
        tries = [
            *(own | {"gold_column": gold} for gold in golds),
            *(t | {"infer": True} for t in tries if purpose.can_infer),
        ]
    hints, blank = [], {name: getattr(Reading, name) for name in shapes.COLUMN_OPTIONS}
    for options in tries:
        with contextlib.suppress(InputError):
            other = replace(reading, **blank | options)
            long = _read(*_survey(sheet, other, purpose), other, purpose, [])
            outcome = f"{purpose.trial(long, other)}, such as {long['label'].max()!r:.20}"
            hints.append((shapes.option_text(options), outcome))
        if len(hints) == MOST_HINTS:
            break
    if headers := [header for header in table.header.values() if header]:
        cause += f" Its columns are: {listed(headers, 300)}."
    raise UnclearLog(
        f"{cause} Name them with --item, --key, --label, --counts or --gold-column.", hints
    )


def _survey(
    sheet: Sheet, reading: Reading, purpose: Purpose
) -> tuple[Survey, dict[str, list[int]]]:
    """With the columns placed that options, an export or usual headers name."""
    asked = {role: getattr(reading, role) for role in ("item", "key", "worker", "label", "counts")}
    named = [name for name in purpose.raters if name in set(sheet.cells.iloc[0])]
    if len(named) > 1 and not any(
        listed_columns(asked[role]) for role in ("label", "counts", "worker")
    ):
        asked["label"] = named
    gold_file = purpose.gold_file
    if gold_file and not any(listed_columns(asked[role]) for role in ("item", "key")):
        asked["key"] = gold_file.key
    asked["gold"] = None if gold_file else reading.gold_column
    table, several = _open(sheet, asked, reading.header, "--")
    several |= {role: [table.columns.pop(role)] for role in {"item", "label"} & {*table.columns}}
    table.reserved += several.get("item", []) + several.get("label", [])
    roles = [role for role in ("item", "worker", "gold") if role not in several]
    place_export(table, [*roles, *["label"] * (not several.keys() & {"label", "counts"})])
    for role in (role for role in roles[-2:] if role not in (*table.columns, "item")):
        place_usual(table, role, role)
    graded = gold_file or (table if "gold" in table.columns else None)
    if "gold" in table.columns and purpose.signals is None:
        refuse_free_text(table, "gold")
    answers = purpose.signals or (keys_in(graded, graded.columns["gold"]) if graded else set())
    gold = gold_file and gold_file["gold"].groupby(gold_file["item"].to_numpy()).first()
    settle_rejected(table, reading.drop_rejected, sheet.notes)
    survey = Survey(table, answers, gold)
    survey.stated_workers = tuple(several.get("worker", ()))
    return survey, several


def _lacks_gold(table: Table, reading: Reading, purpose: Purpose) -> bool:
    return not (purpose.signals or purpose.gold_file or reading.infer or "gold" in table.columns)


def _read(
    survey: Survey,
    several: dict[str, list[int]],
    reading: Reading,
    purpose: Purpose,
    notes: list[str],
) -> Table:
    table, stated = survey.table, candidates.stated(survey, several, reading)
    key = tuple(several.get("key", several.get("item", ())))
    every = judged(survey, stated or candidates.candidates(survey), key, bool(stated))
    try:
        shape = choose(survey, every)
    except Unclear as error:
        if stated:  # other columns than those named may do
            survey.free += several.get("label", [])
            survey.free.sort()
            others = judged(survey, candidates.candidates(survey), key, False)
            error.shapes += [other.shape for other in others if other.evidence]
        raise
    if not stated:
        refuse_gold_as_labels(survey, shape)
    long = shapes.build(survey, shape)
    if "gold" not in long.columns and _lacks_gold(table, reading, purpose):
        raise Unclear(
            f"{table.name}: no header names the gold answers. Give their column, or their file "
            "with --gold."
            + " Or estimate the game from agreement with --infer."
            * purpose.can_infer,
            [shape],
        )
    if reading.repeats != "keep" and long.rows is table.rows:
        settle_worker(long)
    long.warnings = [*cautions(survey, shape), *blank_free_text(long, survey.answers)]
    refuse_free_text(long, "label")
    note_unread(survey, long, notes)
    notes.append(f"Read {len(table.rows):,} rows of {table.name}: {long.describe()}.")
    return long
