"""Warnings about a reading that is taken, though it may not be what the user meant."""

import re
from collections.abc import Iterator

from infoacq_gym.tables.spreadsheets import recode

from .candidates import CONSENSUS, COUNT
from .headers import fold
from .labels import key_of
from .shapes import COUNTS, LONG, RATERS, Shape
from .survey import Survey

MANY = 50  # items, on all of which two raters would hardly agree by chance
MOST_RATERS = 30  # among whom one is looked for who copies the rest
_TIMES = re.compile(r"n|counts?|votes|freq(uency)?|weight")


def cautions(survey: Survey, shape: Shape) -> Iterator[str]:
    table = survey.table
    if (shape.split or shape.kind in (RATERS, COUNTS)) and shape.items:
        merged = len(table.rows) - survey.n_items(shape.items)
        if merged:
            yield (
                f"{merged:,} rows repeat an item of {table.titles(shape.items)}, and were merged "
                "with its first row. If they are other items, name the columns that tell with "
                "--key."
            )
    if shape.kind == LONG and CONSENSUS.search(fold(survey.header(shape.labels[0]))):
        yield f"{table.titles(shape.labels)} looks like a consensus, not a rater."
    if shape.kind == LONG and not shape.split and not survey.workers():
        yield from _of_counts(survey, shape)
    if shape.kind == RATERS and len(shape.labels) <= MOST_RATERS:
        yield from _of_copies(survey, shape)


def _of_counts(survey: Survey, shape: Shape) -> Iterator[str]:
    for column in (c for c in survey.free if c not in (*shape.labels, *shape.items)):
        header = survey.header(column)
        is_named = _TIMES.fullmatch(fold(header)) or COUNT.search(header)
        if not (is_named and survey.are_numbers([column])):
            continue
        if survey.n_items((*shape.items, *shape.labels)) == len(survey.table.rows):
            yield (
                f"{survey.table.title(column)} may say how often each label was given, but each "
                "row counts once. If so, give each label a column of counts, and name those with "
                "--counts."
            )


def _of_copies(survey: Survey, shape: Shape) -> Iterator[str]:
    cells = survey.sample[list(shape.labels)].apply(lambda column: recode(column, key_of))
    cells, gold = cells.where(cells != ""), survey.gold_of(shape.items)
    for column in shape.labels:
        others = cells.drop(columns=column)
        votes = others.stack().groupby(level=0).value_counts().unstack(fill_value=0)
        votes = votes[votes.max(axis=1) > others.shape[1] / 2]
        sources = {"the others' majority": votes.idxmax(axis=1)} if others.shape[1] > 2 else {}
        sources |= {} if gold is None else {"the gold": recode(gold.dropna(), key_of)}
        for name, source in sources.items():
            both = cells[[column]].assign(source=source[source != ""]).dropna()
            if len(both) >= MANY and (both[column] == both["source"]).all():
                yield (
                    f"{survey.table.title(column)} always agrees with {name}, so it may be no "
                    "rater. If it is not, name the raters with --label."
                )
