"""Judge each reading of a table by the same checks, and take one only if it is clearly the best."""

import re
from collections.abc import Iterable, Iterator
from statistics import mean
from typing import NamedTuple

from infoacq_gym._support.checks import InputError

from .candidates import CONSENSUS, HINT, LABELS, Candidate, count_likeness
from .headers import fold, has_role
from .labels import MOST_LABELS, likeness
from .shapes import COUNTS, LONG, PAIRS, RATERS, RESPONDENTS, Shape, item_name
from .survey import Columns, Survey

CLEAR = 0.75  # the second best reading may have this share of the best one's evidence
SEVERAL = 1.2  # labels an item, on average
_UNNAMED = "no header names the item"
_IDS = re.compile(r"id$|^(key|name|text|prompt|sentence|url|file|image|case|doc)")


class Judged(NamedTuple):
    several: bool  # whether an item has several labels
    evidence: float
    shape: Shape
    doubt: str


class Unclear(InputError):
    """No reading can be taken. `shapes` are those worth offering, the likeliest first."""

    def __init__(self, cause: str, shapes: Iterable[Shape] = ()) -> None:
        super().__init__(cause)
        self.shapes = list(dict.fromkeys(shapes))


def _items_for(survey: Survey, shape: Shape, stated: bool) -> Iterator[tuple[Columns, str]]:
    """The columns that may name the items, each with any doubt about them."""
    table, n_rows = survey.table, len(survey.table.rows)
    others = [c for c in survey.free if c not in shape.labels]
    usual = [c for c in others if has_role(survey.header(c), "item")]
    usual = [table.columns["item"]] if "item" in table.columns else usual
    ids = [c for c in others if _IDS.search(fold(survey.header(c))) and c not in usual]
    is_wide = shape.kind != LONG or bool(shape.split)
    if survey.gold is not None and not any(map(survey.covered, usual)):
        usual = sorted(filter(survey.covered, others), key=survey.covered)[-3:] or usual
    elif not usual and is_wide:  # a lone column of ids, or else the rows' own numbers
        lone = [c for c in ids if fold(survey.header(c)).endswith("id")]
        yield tuple(lone) if len(lone) == 1 and survey.n_items((*lone,)) == n_rows else (), ""
    for column in usual:
        title, conflicts = table.title(column), survey.has_conflicts((column,))
        keys = _finer_keys(survey, column, others, is_wide)
        merges = survey.n_items((column,)) < n_rows if is_wide else bool(keys)
        doubt = f"{title} repeats, so its rows would be merged" * merges
        doubt = f"{title} has several gold answers for one value" if conflicts else doubt
        is_sure = is_wide and (conflicts or (stated and survey.gold_of((column,)) is None))
        yield from ((key, "" if is_sure and len(keys) == 1 else doubt) for key in keys)
        if not (keys and (is_sure or conflicts)):
            yield (column,), doubt
        if keys:
            return
    if survey.gold is None and not (is_wide and not usual):
        for column in (c for c in ids or others[:10] if len(survey.keys(c)) > 1 and c not in usual):
            keys = [] if usual else _finer_keys(survey, column, others, is_wide)
            yield from ((key, _UNNAMED) for key in keys)
            is_enough = not is_wide or survey.n_items((column,)) == n_rows
            if is_enough and not survey.has_conflicts((column,)):
                yield (column,), _UNNAMED


def _finer_keys(survey: Survey, column: int, others: list[int], is_wide: bool) -> list[Columns]:
    """Pairs with this column that part what it alone would merge: rows, or else gold answers.

    Without gold, a log with one label a row shows that by workers who label most items again.
    """
    n_rows, n_items = len(survey.table.rows), survey.n_items
    workers = [] if is_wide else survey.workers()[:1]
    keys = ((*sorted((c, column)),) for c in others[:20] if c not in (column, *workers))
    keys = (key for key in keys if n_items(key) > max(n_items(key[:1]), n_items(key[1:])))
    if is_wide:
        return (
            [key for key in keys if n_items(key) == n_rows] if n_items((column,)) < n_rows else []
        )
    keys = (key for key in keys if n_rows > SEVERAL * n_items(key))
    if survey.has_conflicts((column,)):
        return [key for key in keys if not survey.has_conflicts(key)]
    if (
        workers
        and survey.gold_of((column,)) is None
        and n_rows > SEVERAL * n_items((column, *workers))
    ):
        return [key for key in keys if n_items((*key, *workers)) == n_rows]
    return []


def _judge(survey: Survey, found: Candidate, stated: bool) -> Judged | None:
    """None if its labels are free text."""
    shape, evidence, doubt = found
    kind, labels, items, _, split = shape
    n_labels, n_items = sum(map(survey.filled, labels)), len(survey.table.rows)
    if kind == COUNTS:
        evidence += count_likeness(survey, labels)
    else:
        keys = set(survey.cells(labels[0], split)) if split else survey.keys(labels[0])
        alike = [survey.likeness(column, split or "") for column in labels]
        if not (stated or evidence >= 1 or max(alike)) and len(keys) > min(
            MOST_LABELS, n_items / 2
        ):
            return None
        # Any column of small numbers is somewhat like numbered answers.
        evidence += min(alike) if kind == RATERS and survey.are_numbers(labels) else mean(alike)
    if kind == LONG and not split:
        n_items = survey.n_items(items)
        rest = (c for c in survey.free if c not in (*labels, *items))
        rest = (c for c in rest if not CONSENSUS.search(fold(survey.header(c))))
        if evidence < 1:  # so neither its header nor its values are decisive
            own = survey.dependence(labels[0], items)
            if evidence <= HINT or any(survey.dependence(c, items) > own + 0.2 for c in rest):
                evidence = HINT * own
    if survey.gold is not None:
        names = [item_name(survey.header(column)) for column in labels]
        covered = sum(map(survey.covered, items if kind == PAIRS else items[:1]))
        covered = survey.gold.index.isin(names).sum() if kind == RESPONDENTS else covered
        evidence *= max(
            min(covered / max(1, *map(survey.covered, _columns(survey)), covered), 1), 0.3
        )
    evidence = evidence * HINT / 4 if doubt == _UNNAMED else evidence
    several = kind != LONG or bool(split) or n_labels > SEVERAL * n_items
    return Judged(several, evidence, shape, doubt)


def _columns(survey: Survey) -> list[int]:
    return [*survey.free, *survey.table.columns.values()]


def _covers(one: Judged, other: Judged) -> bool:
    """Whether it reads the other's columns and more, and is about as likely."""
    more = set(other.shape.labels) < set(one.shape.labels) and not other.shape.split
    return (
        more
        and one.shape.kind != COUNTS
        and not one.doubt
        and one.evidence > CLEAR * other.evidence
    )


def judged(survey: Survey, found: Iterable[Candidate], key: Columns, stated: bool) -> list[Judged]:
    """Each candidate with each choice of items, the likeliest first.

    Args:
        key: The columns that the user named for the items.
        stated: Whether the user named the columns of labels.
    """
    readings: dict[Shape, Judged] = {}
    for one in found:
        choices = [(key, "")] if key else _items_for(survey, one.shape, stated)
        for items, doubt in [(one.shape.items, "")] if one.shape.kind >= RESPONDENTS else choices:
            shape = one.shape._replace(items=items)
            reading = _judge(
                survey,
                Candidate(shape, one.evidence, doubt if doubt == _UNNAMED else one.doubt or doubt),
                stated,
            )
            if reading and (shape not in readings or readings[shape].evidence < reading.evidence):
                readings[shape] = reading
    kept = [one for one in readings.values() if not any(_covers(o, one) for o in readings.values())]
    kept.sort(key=lambda r: not re.search(f"{LABELS}$", fold(survey.header(r.shape.labels[0]))))
    return sorted(
        kept, key=lambda r: (r.evidence <= HINT, not r.several, -r.evidence, -len(r.shape.labels))
    )


def choose(survey: Survey, readings: list[Judged]) -> Shape:
    """The clear best of `judged` readings."""
    table, most = survey.table, max((r.evidence for r in readings if not r.doubt), default=0)
    likely = [r for r in readings if r.evidence > most / 8] or readings
    offered = [r.shape for r in likely if r.several or not likely[0].several]
    serious = [r for r in readings if r.evidence > HINT and r.several == readings[0].several]
    if not serious:
        cause = next((r.doubt for r in readings[:1] if r.doubt), "no column clearly holds labels")
        raise Unclear(f"{table.name}: {cause}.", offered)
    near = [reading for reading in serious if reading.evidence > CLEAR * serious[0].evidence]
    sure = [reading for reading in near if not reading.doubt]
    # A doubt about the items alone is settled by a reading of the same labels without that doubt.
    rivals = [
        r
        for r in near
        if sure and r is not sure[0] and not (r.doubt and r.shape[:2] == sure[0].shape[:2])
    ]
    if len(sure) == 1 and not rivals:
        return sure[0].shape
    cause = near[0].doubt or "it can be read in several ways"
    raise Unclear(f"{table.name}: {cause}.", [*(r.shape for r in near), *offered])


def refuse_gold_as_labels(survey: Survey, shape: Shape) -> None:
    """Stop if its labels never vary within an item, while a column with the same values does."""
    kind, labels, items, _, split = shape
    if kind != LONG or split or not items:
        return
    taken = *labels, *items, *survey.workers()
    others = (c for c in survey.free if c not in taken)
    alike = [c for c in others if likeness(survey.keys(c), survey.keys(labels[0])) >= 0.5]
    if not alike:
        return
    varying = [c for c in (*labels, *alike) if survey.n_items((*items, c)) > survey.n_items(items)]
    if varying and labels[0] not in varying:
        table = survey.table
        raise Unclear(
            f"{table.name}: {table.titles(labels)} is the same in all rows of an item, as gold is, "
            f"while {table.title(varying[0])} varies.",
            [*(shape._replace(labels=(column,)) for column in varying), shape],
        )
