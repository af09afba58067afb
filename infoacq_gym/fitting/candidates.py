"""List the readings that a table allows, with what its headers say for each."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from infoacq_gym._support.checks import InputError

from .headers import fold, has_role
from .labels import is_number, key_of, likeness
from .options import Reading
from .shapes import COUNTS, LONG, PAIRS, RATERS, RESPONDENTS, Shape, count_names, item_name
from .survey import Columns, Survey

CONSENSUS = re.compile(
    r"majority|consensus|aggregat|adjudicat|plurality|final|agreed|ensemble|unanim|^(mode|mv)$"
)
COUNT = re.compile(
    r"(?i)^(n|num|number|counts?|votes)[\W_]|[\W_](n|counts?|counter|votes)(\W|$)|^#"
)
GOLD_WORDS = re.compile(r"(human|expert|expected|reference|target|actual|hard|old)(label|answer)?")
LABELS = "(label|score|rating|vote|answer|response|annotation|verdict|decision|judge?ment)s?"
_RATER = "(annotator|rater|coder|judge|reviewer|expert|grader|worker|reader|labell?er|ann|[rjw])"
_ITEMS = re.compile(r"input(.*(id|url)|item|text|sentence|image)|(item|task)(id)?|id")
HINT = 0.25  # evidence with which a reading is offered, and never taken


class Candidate(NamedTuple):
    shape: Shape
    evidence: float  # 1 or more where the headers name such columns
    doubt: str = ""  # why it cannot be taken unless the user states it


def in_one_column(survey: Survey, column: int) -> Iterator[Candidate]:
    """A label a cell, and several if the cells look so."""
    header, cells, split = survey.header(column), survey.cells(column), None
    for separator in ",;| " if "worker" not in survey.table.columns else ():
        sizes = cells.str.count(re.escape(separator)) + 1
        if len(cells) and (sizes > 1).mean() > 0.5:
            parts = survey.cells(column, separator)
            is_decimal = sizes.max() == 2 and all(map(is_number, parts.unique()))
            if parts.nunique() < cells.nunique() and not is_decimal:
                is_named = bool(re.search(f"{LABELS}$", fold(header)))
                yield Candidate(Shape(LONG, (column,), split=separator), is_named or HINT)
                split = ""
                break
    doubt = "may count votes" if COUNT.search(header) and survey.are_numbers([column]) else ""
    evidence = float(has_role(header, "label"))
    if CONSENSUS.search(fold(header)):
        evidence, doubt = evidence - 0.5, "looks like a consensus"
    if (
        evidence > 0
        and (named := sum(has_role(survey.header(c), "label") for c in survey.free)) > 1
    ):
        evidence, doubt = evidence if named <= 3 else -0.5, "is one of several columns of labels"
    doubt = doubt and f"{survey.table.title(column)} {doubt}"
    yield Candidate(Shape(LONG, (column,), split=split), evidence, doubt)


def _raters(survey: Survey) -> Iterator[Candidate]:
    free = [c for c in survey.free if not COUNT.search(survey.header(c))]
    free = [c for c in free if not CONSENSUS.search(fold(survey.header(c)))]
    free = [c for c in free if not has_role(survey.header(c).rstrip("0123456789"), "gold")]
    for stem, family in survey.families(free).items():
        # Beside a first rater, a column without a number is their verdict. But pandas writes
        # repeated headers as label, label.1.
        first = next((family[place] for place in ("0", "1", "A", "a") if place in family), None)
        is_verdict = first is not None and not survey.header(first).endswith(".1")
        columns = tuple(column for place, column in family.items() if place or not is_verdict)
        is_list = survey.header(columns[-1]).startswith(f"{survey.header(columns[0])} #")
        of_labels = re.fullmatch(f"{'.*' if is_list else _RATER + '?'}{LABELS}", stem)
        if survey.share_values(columns) or all(map(survey.likeness, columns)):
            named = 1.5 if has_role(stem, "label") else 1 if of_labels else HINT
            yield Candidate(Shape(RATERS, columns), max(named, bool(re.fullmatch(_RATER, stem))))
    free = [c for c in free if not has_role(survey.header(c), "label")]
    alike, evidence = tuple(filter(survey.likeness, free)), 0.0
    if len(alike) < 2:  # then those that are like each other
        few = [c for c in free if 1 < len(survey.keys(c)) <= 20]
        usual = Counter(key for column in few for key in survey.keys(column))
        shared = {key for key, times in usual.items() if times > 1}
        alike = tuple(c for c in few if likeness(survey.keys(c), shared))
        evidence = HINT if survey.answers or survey.are_numbers(alike) else 0.5
    unsure = [c for c in alike if GOLD_WORDS.fullmatch(fold(survey.header(c)))]
    if survey.gold_of(alike) is not None:
        unsure = []
    doubt = f"{survey.table.titles(unsure)} may hold the gold answers" if unsure else ""
    if len(alike) > 1 and survey.are_numbers(alike):
        inexact = min(map(survey.likeness, alike)) < 0.75 or _is_even(survey, alike)
        if inexact and survey.agreement(alike) < 0.1:
            return
        if inexact or any(has_role(survey.header(c), "label") for c in survey.free):
            doubt = "its columns of numbers may be raters or something else"
        if odd := survey.unrelated(alike):
            unsure, doubt = (
                odd,
                f"{survey.table.titles(odd)} may be no rater, being unrelated to the rest",
            )
    for columns in dict.fromkeys([tuple(c for c in alike if c not in unsure), alike]):
        if len(columns) > 1:
            yield Candidate(
                Shape(RATERS, columns), evidence - 0.01 * len({*columns} & {*unsure}), doubt
            )


def _is_even(survey: Survey, columns: Columns) -> bool:
    return bool(survey.numbers(columns).sum(axis=1).std() == 0)


def _counts(survey: Survey) -> Iterator[Candidate]:
    """Other things are counted too, such as words. Votes add up to one number, or to a total."""
    free = survey.free if survey.table.header else []
    whole = [c for c in free if survey.cells(c).str.isdecimal().mean() > 0.8]
    whole = [c for c in whole if len(survey.sample) < 20 or not survey.sample[c].is_unique]
    by_path: dict[str, list[int]] = {}  # JSON may hold the same votes twice, each under its own key
    for column in whole:
        path = survey.header(column).partition(" #")[0]
        is_list = any(header.startswith(f"{path} #") for header in survey.table.header.values())
        by_path.setdefault(path if is_list else path.rpartition(".")[0], []).append(column)
    even = [span for group in by_path.values() for span in _even_spans(survey, group, whole)]
    even = [span for span in even if not any(set(other) < set(span) for other in even)]
    marked = tuple(c for c in whole if COUNT.search(survey.header(c)))
    for headers in (survey.header, lambda c: COUNT.sub("", survey.header(c).rpartition(".")[2])):
        named = tuple(c for c in whole if key_of(headers(c)) in survey.answers)
        if len(named) == len(survey.answers) > 1 and not any(map(is_number, map(headers, named))):
            # A further label, such as "unsure", shows by making the rows' totals equal.
            more = [c for c in even if set(named) < set(c) and not _is_even(survey, named)]
            yield Candidate(Shape(COUNTS, next(iter(more), named)), 2)
            return
    even += [marked] * (not even and len(marked) > 1 and _is_even(survey, marked))
    for columns in even:
        yield Candidate(Shape(COUNTS, columns), 1 if set(columns) <= set(marked) else HINT)
    if not even and len(marked) > 1:
        yield Candidate(Shape(COUNTS, marked), HINT)


def _even_spans(survey: Survey, group: list[int], whole: list[int]) -> Iterator[Columns]:
    """Neighbours in the group whose sum is the same in each row, or is another column."""
    numbers, totals = survey.numbers(group), survey.numbers(whole).T
    spans = itertools.combinations(range(len(group) + 1), 2) if len(group) <= 40 else [(0, None)]
    for span in itertools.starmap(slice, spans):
        sums = numbers[:, span].sum(axis=1)
        is_even = sums.std() == 0 or (totals == sums).all(axis=1).any()
        if len(group[span]) > 1 and is_even and sums.min() > 0 and numbers[:, span].std(0).all():
            yield tuple(group[span])


def count_likeness(survey: Survey, columns: Columns) -> float:
    return likeness(set(map(key_of, count_names(survey.table, columns))), survey.answers)


def several_items(survey: Survey, labels: Columns) -> Iterator[Candidate]:
    """In a row that one worker filled in, each of these labels belongs to another item."""
    table, names = survey.table, [item_name(survey.header(column)) for column in labels]
    places = next((f for f in survey.families(labels).values() if len(f) == len(labels)), {})
    others = survey.families([column for column in survey.free if column not in labels])
    paired = {
        s: tuple(f[p] for p in places) for s, f in others.items() if f.keys() == places.keys()
    }
    golds = next((paired.pop(stem) for stem in list(paired) if has_role(stem, "gold")), ())
    items = [columns for columns in paired.values() if survey.covered(columns[0])]
    items += [columns for stem, columns in paired.items() if _ITEMS.fullmatch(stem)]
    if (golds or items) and "worker" in table.columns:
        yield Candidate(Shape(PAIRS, labels, next(iter(items), ()), golds), 2)
    elif survey.gold is not None and survey.gold.index.isin(names).sum() > 1:
        batches = [c for c in table.header if has_role(survey.header(c), "item")]
        filled = survey.sample[survey.sample[labels[0]] != ""]
        are_slots = batches and filled[batches[0]].nunique() > 1
        again = "worker" in table.columns and filled[table.columns["worker"]].duplicated().any()
        doubtful = are_slots and (again or any(map(str.isdecimal, names)))
        doubt = "its columns may be questions about each row's item" * bool(doubtful)
        yield Candidate(Shape(RESPONDENTS, labels), 2, doubt)
    elif survey.gold_of(labels) is None and all(names):
        is_named = any(has_role(h, "item") or fold(h).endswith("id") for h in table.header.values())
        are_questions = all(re.fullmatch(r"(q|question|item)\d+", fold(name)) for name in names)
        if "worker" in table.columns or not (is_named or (places and not are_questions)):
            doubt = "a row may be an item or a respondent"
            evidence = HINT * are_questions if survey.answers else 0.5
            yield Candidate(Shape(RESPONDENTS, labels), evidence, doubt)


def candidates(survey: Survey) -> Iterator[Candidate]:
    """Of a table for whose labels no option names columns. Their items are still to be chosen."""
    for column in (c for c in survey.free if not has_role(survey.header(c), "item")):
        yield from in_one_column(survey, column)
    raters = list(_raters(survey))
    if "worker" not in survey.table.columns:
        yield from (*raters, *_counts(survey))
    items = () if survey.gold is None else survey.gold.index
    asked = [c for c in survey.free if item_name(survey.header(c)) in items]
    labels = [c for c in survey.free if has_role(survey.header(c), "label")]
    labels = (
        labels if len(labels) > 1 else [*asked, *filter(survey.likeness, survey.free)] * bool(asked)
    )
    groups = [tuple(sorted(set(labels))), *(found.shape.labels for found in raters)]
    for columns in dict.fromkeys(group for group in groups if len(group) > 1):
        yield from several_items(survey, columns)


def stated(survey: Survey, several: dict[str, list[int]], reading: Reading) -> list[Candidate]:
    """The readings that the options leave open, once they or an export name the labels."""
    table = survey.table
    labels, items, golds = (tuple(several.get(role, ())) for role in ("label", "item", "gold"))
    labels = (table.columns["label"],) if "label" in table.columns else labels
    if "counts" in several:
        return [Candidate(Shape(COUNTS, tuple(several["counts"])), 2)]
    if reading.respondents:
        found = (c.shape.labels for c in candidates(survey) if len(c.shape.labels) > 1)
        labels = labels or max(found, key=len, default=())
        return [Candidate(Shape(RESPONDENTS, labels), 2)] * bool(labels)
    if len(items) > 1 or golds:
        if {len(columns) for columns in (labels, items, golds) if columns} != {len(labels)}:
            raise InputError(
                "For several items a row, repeat --item and --gold-column as often as --label. "
                "For one item in several columns, give --key for each."
            )
        paired = next(several_items(survey, labels), None)
        golds = golds or (paired.shape.golds if paired else ())
        return [Candidate(Shape(PAIRS, labels, items, golds), 2)]
    counted = all(COUNT.search(survey.header(c)) for c in labels)
    doubt = f"{table.titles(labels)} counts votes" if counted and survey.are_numbers(labels) else ""
    if len(labels) <= 1 and reading.split is not None:
        named = {c: has_role(survey.header(c).rstrip("s"), "label") for c in survey.free}
        named = dict.fromkeys(labels, True) or named
        return [Candidate(Shape(LONG, (c,), split=reading.split), named[c]) for c in named]
    if len(labels) == 1:
        found_alone = in_one_column(survey, labels[0])
        return [Candidate(one.shape, 1 + bool(one.shape.split), doubt) for one in found_alone]
    others = [c for c in several_items(survey, labels) if c.evidence == 2] if labels else []
    key = items or tuple(c for c, header in table.header.items() if has_role(header, "item"))[:1]
    if "worker" in table.columns and key and survey.n_items(key) < len(table.rows):
        doubt = "it has one worker a row, so several labels in it are not other raters'"
    return (others or [Candidate(Shape(RATERS, labels), 2, doubt)]) * bool(labels)
