"""The model of a fit: what the user states, and else what the data support."""

import warnings
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from infoacq_gym._support.checks import InputError, flag, number, whole
from infoacq_gym.labels.log import Log
from infoacq_gym.model.committees import is_sparse, largest_committee, most_senders
from infoacq_gym.model.evidence import Evidence, kinds_of

from .differences import differences, fixed_panel
from .independence import clustering

MOST_POOLED_CLASSES, MOST_PANEL_CLASSES = 2000, 70_000  # of a game whose size was not stated


@dataclass(frozen=True)
class Stated:
    """What the arguments of `fit` say of the model. None leaves a choice to the data."""

    senders: int | None
    by_rater: bool | None
    correlated: bool | None
    smoothing: float
    infer: bool

    def __post_init__(self) -> None:
        whole("senders", 1 if self.senders is None else self.senders)
        for name in ("by_rater", "correlated", "infer"):
            flag(name, getattr(self, name) or False)
        is_pooled = number("smoothing", self.smoothing) or self.infer
        if self.by_rater and is_pooled:
            raise InputError(
                "A fit by rater needs gold answers, and takes no --smoothing or --infer."
            )
        if self.by_rater and self.correlated is False:
            raise InputError("A fit by rater keeps errors that cluster. Leave out --independent.")
        if self.correlated and is_pooled:
            raise InputError("A correlated fit takes no --smoothing or --infer. Leave one out.")

    def assumes_independence(self, log: Log) -> bool:
        infers = self.infer and (log.gold < 0).any()
        return bool(self.correlated is False or self.smoothing or infers)


class Model(NamedTuple):
    senders: int
    correlated: bool
    shrunk: bool = False
    smoothing: float = 0.0
    infer: bool = False


def goes_by_rater(stated: Stated, rows: pd.DataFrame, log: Log, notes: list[str]) -> bool:
    """Whether to give each rater a role. If they differ and get none, it warns."""
    if stated.by_rater or not (raters := fixed_panel(rows, log)):
        return bool(stated.by_rater)
    if (found := differences(rows, log, raters)) is None:
        return False
    has_gaps = log.labels.sum() < len(raters) * len(log.gold)
    is_small = (len(log.signals) + has_gaps) ** len(raters) <= MOST_PANEL_CLASSES
    is_open = stated.by_rater is None and stated.correlated is None
    is_open &= stated.senders in (None, len(raters)) and not stated.assumes_independence(log)
    if is_open and is_small:
        notes.append(f"Model: a role for each rater, because {found}.")
        return True
    fix = "Fit with --by-rater." if is_small else "They are too many for a role each: see --rater."
    warnings.warn(
        f"This game takes the raters as alike, but {found}. So its rule may be worse than the best "
        f"rater alone, and may let one of them gain by a lie. {fix}",
        stacklevel=3,
    )
    return False


def panel_model(stated: Stated, panel: Log) -> Model:
    if stated.senders not in (None, len(panel.raters)):
        raise InputError(
            f"The log has {len(panel.raters)} raters, not {stated.senders}. Leave --senders out, "
            "and choose some with --rater if you like."
        )
    return Model(len(panel.raters), correlated=True)


def pooled_model(stated: Stated, log: Log, notes: list[str]) -> Model:
    """Senders who are alike. Unless it is stated, their number is an item's usual one of labels."""
    sizes, graded = log.labels.sum(axis=1), log.only(log.gold >= 0)
    usual = int(np.median(sizes if stated.infer else sizes[log.gold >= 0]))
    senders = stated.senders or most_senders(len(log.signals), usual, MOST_POOLED_CLASSES)
    if stated.senders is None:
        notes.append(
            f"The game has {senders} senders. Half the items have that many labels or more."
        )
    elif senders > 1 and sizes.max() == 1 and not stated.correlated:
        warnings.warn(
            f"No item has more than one label, so the log cannot show what {senders} senders know "
            "together. If the labels are a consensus, fit the raters' own instead.",
            stacklevel=3,
        )
    independent = Model(senders, False, smoothing=stated.smoothing, infer=stated.infer)
    if not len(graded.gold):
        return independent
    evidence, found = Evidence(kinds_of(graded.gold, graded.labels)), clustering(graded)
    if stated.correlated:
        return Model(senders, True, shrunk=not stated.senders and is_sparse(evidence, senders))
    if found is None:
        notes.append("Model: independent senders who are alike, as errors do not cluster by item.")
        return independent
    most = largest_committee(evidence)
    if not stated.assumes_independence(log) and senders <= most:
        notes.append(f"Model: correlated senders who are alike, because {found}.")
        return Model(senders, True, shrunk=is_sparse(evidence, senders))
    warnings.warn(
        f"The data contradict independence: {found}. So this game misjudges what a committee "
        f"knows. A correlated fit can have up to {most} senders, and takes no --independent, "
        "--smoothing or --infer.",
        stacklevel=3,
    )
    return independent
