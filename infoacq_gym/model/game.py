"""The game: who knows what, and who wants what."""

import json
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from infoacq_gym._support.checks import InputError, unknown, whole
from infoacq_gym._support.files import PathLike, write_atomically
from infoacq_gym._support.types import Array, Floats, Ints, frozen

from .classes import check_size, class_probabilities, count_classes, list_classes
from .entries import as_list, distribution, read_matrix, read_names, read_number, read_row
from .evidence import Evidence

FORMAT_VERSION = 2  # a game without evidence is written as version 1
_REQUIRED = ("n_senders", "receiver_utility", "sender_utility")
_KEYS = (
    *_REQUIRED,
    "prior",
    "signaling",
    "joint",
    "states",
    "signals",
    "actions",
    "name",
    "evidence",
)


class Game:
    """An immutable game between a receiver and `n_senders` symmetric senders.

    Args:
        n_senders: The paper's n.
        prior: [state], the paper's p.
        signaling: [state][signal], the paper's ψ. Given the state, signals are independent.
        receiver_utility: [state][action], in [0, 1].
        sender_utility: [state][action], in [0, 1].
        joint: [state][class], for correlated senders, in place of `prior` and `signaling`.
            These two are then its marginals.
        states, signals, actions: Names, by default "0", "1" and so on.
        name: What results call the game.
        evidence: The items to which it was fitted. It counts only while the law of the signals
            is theirs, and two games are equal whatever it is.
    """

    n_senders: int
    prior: Floats
    signaling: Floats
    receiver_utility: Floats
    sender_utility: Floats
    correlated: bool
    states: tuple[str, ...]
    signals: tuple[str, ...]
    actions: tuple[str, ...]
    name: str | None
    evidence: Evidence | None

    def __init__(
        self,
        n_senders: int,
        prior: Any = None,
        signaling: Any = None,
        receiver_utility: Any = None,
        sender_utility: Any = None,
        *,
        joint: Any = None,
        states: Sequence[str] | None = None,
        signals: Sequence[str] | None = None,
        actions: Sequence[str] | None = None,
        name: str | None = None,
        evidence: Any = None,
    ) -> None:
        n_senders = whole("n_senders", n_senders, most=10**15)
        if name is not None and not (isinstance(name, str) and name.strip()):
            raise InputError(f"name must be text that is not empty, not {name!r:.60}.")
        if (prior is None) != (signaling is None) or (prior is None) == (joint is None):
            raise InputError("Give both prior and signaling, or else joint without them.")
        if joint is None:
            law = _independent_law(prior, signaling)
        else:
            law = _correlated_law(n_senders, joint)
        n_states, n_signals = law["signaling"].shape
        receiver = read_matrix("receiver_utility", receiver_utility, n_states)
        sender = read_matrix("sender_utility", sender_utility, n_states)
        if sender.shape != receiver.shape:
            raise InputError(
                f"sender_utility rows have {sender.shape[1]} entries, but receiver_utility rows "
                f"have {receiver.shape[1]}. Give both one entry an action."
            )
        check_size(n_senders, n_states, n_signals, receiver.shape[1])
        vars(self).update(
            {key: frozen(table) for key, table in law.items()},
            n_senders=n_senders,
            receiver_utility=frozen(receiver),
            sender_utility=frozen(sender),
            correlated=joint is not None,
            states=read_names("states", states, n_states),
            signals=read_names("signals", signals, n_signals),
            actions=read_names("actions", actions, receiver.shape[1]),
            name=name,
        )
        vars(self)["evidence"] = None if evidence is None else _if_fitting(self, evidence)

    @property
    def n_states(self) -> int:
        return len(self.states)

    @property
    def n_signals(self) -> int:
        return len(self.signals)

    @property
    def n_actions(self) -> int:
        return len(self.actions)

    @property
    def n_classes(self) -> int:
        return count_classes(self.n_senders, self.n_signals)

    @cached_property
    def classes(self) -> Ints:
        """[class, signal]: how many senders hold each signal, in descending order."""
        return frozen(list_classes(self.n_senders, self.n_signals))

    @cached_property
    def joint(self) -> Floats:
        """[state, class]: the probability of each pair."""
        return frozen(self.prior[:, None] * class_probabilities(self.classes, self.signaling))

    def to_dict(self) -> dict[str, Any]:
        """The game in the layout of a game file."""
        law = ("joint",) if self.correlated else ("prior", "signaling")
        tables = (*law, "receiver_utility", "sender_utility")
        return {
            "format_version": 1 if self.evidence is None else FORMAT_VERSION,
            **({} if self.name is None else {"name": self.name}),
            "n_senders": self.n_senders,
            **{key: list(getattr(self, key)) for key in ("states", "signals", "actions")},
            **{key: getattr(self, key).tolist() for key in tables},
            **({} if self.evidence is None else {"evidence": self.evidence.to_dict()}),
        }

    def replace(self, **changes: Any) -> "Game":
        """A copy with some of the constructor's arguments changed."""
        return from_dict(self.to_dict() | changes)

    def save(self, path: PathLike) -> None:
        """Write the game as JSON, with one line a row."""
        if Path(path).suffix.lower() == ".toml":
            raise InputError(f"Games are saved as JSON, so {path} would not load. Use .json.")
        lines = []
        for key, value in self.to_dict().items():
            text = json.dumps(value, ensure_ascii=False)
            if isinstance(value, list) and isinstance(value[0], list):
                text = "[\n    " + ",\n    ".join(map(json.dumps, value)) + "\n  ]"
            lines.append(f'  "{key}": {text}')
        write_atomically(path, "{\n" + ",\n".join(lines) + "\n}\n")

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A Game is immutable. Use game.replace({name}=...) for a copy.")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("A Game is immutable.")

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Game) and content_of(self) == content_of(other))

    def __hash__(self) -> int:
        return hash((self.n_senders, self.signaling.tobytes(), self.sender_utility.tobytes()))

    def __getstate__(self) -> dict[str, Any]:
        return self.to_dict()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(vars(from_dict(state)))

    def __repr__(self) -> str:
        return (
            f"Game(name={self.name!r}, n_senders={self.n_senders}, n_states={self.n_states}, "
            f"n_signals={self.n_signals}, n_actions={self.n_actions})"
        )


def content_of(game: Game) -> dict[str, Any]:
    """`to_dict` without the evidence: all that decides how a game plays."""
    content = game.to_dict() | {"format_version": 1}
    content.pop("evidence", None)
    return content


def _if_fitting(game: Game, content: Any) -> Evidence | None:
    evidence = content if isinstance(content, Evidence) else Evidence.read(content)
    kinds, committee = evidence.kinds, game.n_senders if game.correlated else None
    if kinds.shape[1] != 2 + game.n_signals or kinds[:, 1].max() >= game.n_states:
        return None
    if kinds[:, 2:].sum(axis=1).min() < (committee or 1):
        return None
    given_state = evidence.estimate(game.n_states, committee)[1]
    law = game.joint if game.correlated else game.prior[:, None] * game.signaling
    return evidence if np.allclose(game.prior[:, None] * given_state, law, 0, 1e-9) else None


def from_dict(content: Any) -> Game:
    """The game that a file's keys describe."""
    if not isinstance(content, Mapping):
        raise InputError(f"A game is a table of keys such as n_senders, not {content!r:.60}.")
    fields = dict(content)
    for key in ("format_version", "n_senders"):  # like any number, these may be given as text
        if isinstance(fields.get(key), str):
            fields[key] = read_number(key, fields[key])
    version = fields.pop("format_version", FORMAT_VERSION)
    if version not in (1, FORMAT_VERSION):
        raise InputError(
            f"format_version is {version!r}, but this release reads up to {FORMAT_VERSION}. "
            "Upgrade infoacq-gym, or correct the key."
        )
    for key in fields:
        if key not in _KEYS:
            raise unknown("key", key, (*_KEYS, "format_version"))
    for key in _REQUIRED:
        if key not in fields:
            raise InputError(f"The key {key} is missing. Add it to the game.")
    return Game(**fields)


def _independent_law(prior: Any, signaling: Any) -> dict[str, Floats]:
    prior = distribution("prior", read_row("prior", prior))
    rows = read_matrix("signaling", signaling, len(prior))
    if np.allclose(rows.sum(axis=0), 1) and not np.allclose(rows.sum(axis=1), 1, atol=0.005):
        row = int(abs(rows.sum(axis=1) - 1).argmax())
        raise InputError(
            f"signaling row {row} sums to {rows[row].sum():.9g}, not 1, but its columns do. "
            "Transpose it, so that it has one row a state."
        )
    rows = np.array([distribution(f"signaling row {i}", row) for i, row in enumerate(rows)])
    return {"prior": prior, "signaling": rows}


def _correlated_law(n_senders: int, joint: Any) -> dict[str, Floats]:
    table = read_matrix("joint", joint, len(as_list("joint", joint, "rows, one a state")))
    table = distribution("joint, over all rows,", table)
    n_signals = 1
    while count_classes(n_senders, n_signals) < table.shape[1]:
        n_signals += 1
    if count_classes(n_senders, n_signals) != table.shape[1]:
        fewer, more = (count_classes(n_senders, s) for s in (n_signals - 1, n_signals))
        raise InputError(
            f"joint rows have {table.shape[1]} entries, but need one a class: {n_senders} senders "
            f"make {fewer} classes with {n_signals - 1} signals, and {more} with {n_signals}."
        )
    check_size(n_senders, len(table), n_signals, 1)
    held = np.einsum("tc,cs->ts", table, list_classes(n_senders, n_signals))
    held[held.sum(axis=1) == 0] = 1
    return {
        "joint": table,
        "prior": table.sum(axis=1),
        "signaling": held / held.sum(axis=1, keepdims=True),
    }


def unseen_classes(game: Game) -> Array:
    """bool [class]: those that cannot occur. In a fitted game, the log never showed them."""
    if game.correlated:
        return np.asarray(~game.joint.any(axis=0))
    ruled_out = (game.signaling[game.prior > 0] == 0) @ (game.classes.T > 0)
    return np.asarray(ruled_out.all(axis=0))
