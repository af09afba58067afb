"""How far a fitted game's figures can be trusted, and rules that are IC despite that."""

import functools
from statistics import NormalDist

import numpy as np

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.types import Floats
from infoacq_gym.model.classes import MAX_ENTRIES
from infoacq_gym.model.committees import is_sparse, over_committees, with_senders
from infoacq_gym.model.deviations import Deviations, Operator, build_operator
from infoacq_gym.model.evidence import Evidence
from infoacq_gym.model.gains import class_values, coefficients_of, measure, role_values
from infoacq_gym.model.game import Game
from infoacq_gym.model.panels import PanelEvidence, panel_classes

from .cautious import CautiousLP, blind_best
from .unseen import suggested_values

CONFIDENCE = 0.95  # the default, where it matters
SAMPLES = 400
MOST_ENTRIES = 20_000_000  # of the resampled laws
ROUNDS, STEPS, OVERSHOOT = 6, 25, 1.02  # the margin depends on the answer, so it is solved anew
MOST_BINDING = 60
MOST_HEARD, WORTH_HEARING = 250, 1e-4  # classes beyond which no rater is added, and its least use
Interval = tuple[float, float]


def has_conflict(game: Game) -> bool:
    """Whether some belief about the state makes a sender and the receiver rank actions apart."""
    receiver, *senders = (
        (utility - utility.mean(axis=1, keepdims=True)).ravel()
        for utility in (game.receiver_utility, *game.sender_utilities)
    )
    scales = np.maximum(senders @ receiver, 0) / max(receiver @ receiver, 1e-300)
    return not np.allclose(senders, np.outer(scales, receiver), rtol=0, atol=1e-12)


def default_confidence(game: Game) -> float:
    """Without a conflict, a lie that pays helps the receiver too, so no margin is needed."""
    return CONFIDENCE if game.evidence is not None and has_conflict(game) else 0.0


def can_resample(game: Game) -> bool:
    entries = SAMPLES * game.n_classes * max(game.n_states, game.n_actions)
    return game.evidence is not None and entries <= MOST_ENTRIES


@functools.lru_cache(maxsize=1)
def _laws(game: Game, evidence: Evidence) -> Floats:
    """[sample, state, class]. They are centred on the game's own, so they show only the spread."""
    laws = evidence.resample(game.prior, game.classes, game.correlated, SAMPLES)
    return np.asarray(laws - laws.mean(axis=0) + game.joint)


def resampled_values(game: Game, utility: Floats) -> Floats:
    """[sample, class, action]."""
    return np.asarray(_laws(game, game.evidence).swapaxes(1, 2) @ utility)


def intervals(game: Game, operator: Operator, mechanism: Floats) -> dict[str, Interval]:
    """95% intervals of a fixed mechanism's value and violation, if the game has evidence."""
    if not can_resample(game) or SAMPLES * operator.n_signals * operator.cells.size > 2e9:
        return {}
    values = (resampled_values(game, game.receiver_utility) * mechanism).sum(axis=(1, 2))
    violations = [
        measure(operator, coefficients_of(operator, law.T @ game.sender_utilities), mechanism)[0]
        for law in _laws(game, game.evidence)
    ]
    ends = np.quantile([values.clip(0, 1), violations], [0.025, 0.975], axis=1).T.tolist()
    return {"value_interval": tuple(ends[0]), "violation_interval": tuple(ends[1])}


def confident_mechanism(game: Game, deviations: Deviations, confidence: float) -> Floats:
    """Nearly the best mechanism that is IC, with about this chance, on the law of its items."""
    if game.evidence is None:
        raise InputError(
            "A confidence needs the items to which the game was fitted, and this game has none. "
            "Fit it with gold answers, and leave its probabilities as fit wrote them."
        )
    if deviations != "collusion":
        if isinstance(game.evidence, PanelEvidence):
            return _with_some_raters(game, game.evidence, deviations, confidence)
        if game.correlated and is_sparse(game.evidence, game.n_senders):
            return _with_some_senders(game, deviations, confidence)
    return _with_margins(game, deviations, confidence)


def _with_some_senders(game: Game, deviations: Deviations, confidence: float) -> Floats:
    """The mean of a rule for 1, 3, 5, 9, ... senders over all such committees of the reports.

    With few items for each class, the margins would leave no rule but to ignore the reports. A
    smaller committee has fewer classes, so it grows only for as long as that makes the rule better.
    """
    sizes = [n for n in (1, *(2**k + 1 for k in range(1, 20))) if n < game.n_senders]
    sizes.append(game.n_senders)
    level = 1 - (1 - confidence) / min(len(sizes), 3)
    values = class_values(game.joint, game.receiver_utility)
    operator = build_operator(game, deviations)
    coefficients = coefficients_of(operator, role_values(game.joint, game.sender_utilities))
    best = blind_best(values[None])[0]
    for size in sizes:
        part = game if size == game.n_senders else with_senders(game, size)
        if not has_room(part, deviations):
            break
        rule = over_committees(game.classes, part.classes, _with_margins(part, deviations, level))
        gain = ((rule - best) * values).sum()
        if gain < -WORTH_HEARING:
            break
        if gain > 0 and measure(operator, coefficients, rule)[0] <= 1e-12:
            best = rule
    return np.asarray(best)


def _with_some_raters(
    game: Game, evidence: PanelEvidence, deviations: Deviations, confidence: float
) -> Floats:
    """A rule that hears one more rater at a time, for as long as that makes it better.

    A rater who is ignored cannot gain, and needs no margin. One who adds little would need a margin
    that costs more than that. The choice is made on the same items, so each rule that it looks at
    gets only a share of the risk.
    """
    values = class_values(game.joint, game.receiver_utility)
    labels = game.classes.reshape(game.n_classes, game.n_roles, -1).argmax(axis=2)
    is_stated = not evidence.estimates(game.prior, game.n_roles)

    def hearing(raters: list[int]) -> Floats:
        theirs = evidence.of_raters(raters, game.n_signals)
        prior, given_state = theirs.estimate(game.n_states, len(raters))
        joint = (game.prior if is_stated else prior)[:, None] * given_state
        roles = [{"n_senders": 1, "sender_utility": game.sender_utilities[k]} for k in raters]
        part = Game(
            receiver_utility=game.receiver_utility, roles=roles, joint=joint, evidence=theirs
        )
        mechanism = _with_margins(part, deviations, 1 - (1 - confidence) / game.n_roles)
        return np.asarray(mechanism[panel_classes(labels[:, raters], game.n_signals)])

    best, heard = blind_best(values[None])[0], list[int]()
    while len(heard) < game.n_roles and game.n_signals ** len(heard) <= MOST_HEARD:
        others = [k for k in range(game.n_roles) if k not in heard]
        rules = [hearing([*heard, k]) for k in others]
        gains = [((rule - best) * values).sum() for rule in rules]
        # Two raters may be worth hearing where no single one is.
        if max(gains) <= WORTH_HEARING and len(heard) > 1:
            break
        heard.append(others[place := int(np.argmax(gains))])
        best = rules[place] if gains[place] > WORTH_HEARING else best
    return np.asarray(best)


def has_room(game: Game, deviations: Deviations) -> bool:
    """Whether the game is small enough for a margin on each of its deviations."""
    n_rows = build_operator(game, deviations, apart=True).n_rows
    return can_resample(game) and n_rows * game.n_classes * game.n_actions <= MAX_ENTRIES // 10


def _with_margins(game: Game, deviations: Deviations, confidence: float) -> Floats:
    operator = build_operator(game, deviations, apart=True)
    shape = (1, game.n_classes, game.n_actions)
    if not has_room(game, deviations):
        raise InputError(
            f"{game.n_classes:,} classes and {operator.n_rows:,} deviations are too many for a "
            "confidence. Use fewer senders or merge labels. Or give a confidence of 0, for a rule "
            "that is IC on the fitted game alone."
        )
    receiver = class_values(game.joint, game.receiver_utility)
    senders = role_values(game.joint, game.sender_utilities)

    @functools.lru_cache(maxsize=max(MOST_ENTRIES // SAMPLES // receiver.size, 1))
    def noise_of(role: int) -> Floats:
        resampled = resampled_values(game, game.sender_utilities[role])
        return np.asarray((resampled - senders[role]).reshape(SAMPLES, -1))

    def covariance(moves: Floats, role: int) -> Floats:
        spread = moves.reshape(-1, receiver.size) @ noise_of(role).T @ noise_of(role)
        return np.asarray(spread.reshape(moves.shape) / SAMPLES)

    values = np.array([receiver + 1e-6 * suggested_values(game), *senders])[:, None]
    z = max(-NormalDist().inv_cdf((1 - confidence) / max(operator.n_rows, 1)), 0.0)
    # Pooled labels have few parameters, so there is little noise for a mechanism to follow.
    share = min(game.n_states * game.n_signals / game.n_classes / max(game.n_actions - 1, 1), 1)
    lp = CautiousLP(operator, shape, STEPS, OVERSHOOT, MOST_BINDING)
    for _ in range(ROUNDS):
        mechanism = lp.solve(values, covariance, z, 1.0 if game.correlated else share / 2)
    return np.asarray(mechanism[0])
