"""The game: who knows what, and who wants what."""

import json
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from infoacq_gym._support.checks import InputError, flag, unknown
from infoacq_gym._support.files import PathLike, write_atomically
from infoacq_gym._support.types import Array, Floats, Ints, frozen

from .classes import check_size, class_probabilities, count_classes, list_classes
from .entries import as_list, read_matrix, read_names, read_number
from .evidence import Evidence
from .laws import read_law
from .panels import PanelEvidence
from .roles import TABLES, Draft, Role, read_roles

FORMAT_VERSION = 4
_KEYS = (
    *("n_senders", "receiver_utility", "sender_utility", "prior", "signaling", "joint", "roles"),
    *("states", "signals", "actions", "name", "evidence", "inferred", "missing"),
)


class Game:
    """An immutable game between a receiver and senders, who are all alike or have `roles`.

    Args:
        n_senders: The paper's n. With `roles`, leave it out.
        prior: [state], the paper's p.
        signaling: [state][signal], the paper's ψ. Given the state, signals are independent.
        receiver_utility: [state][action], in [0, 1].
        sender_utility: [state][action], in [0, 1].
        joint: [state][class], for correlated senders, in place of `prior` and `signaling`.
            These two are then its marginals.
        roles: A dict for each set of senders who are alike, with `n_senders`, and maybe a `name`,
            `signaling` and `sender_utility`. A role that omits a table takes the game's own.
        states, signals, actions: Names, by default "0", "1" and so on.
        name: What results call the game.
        evidence: The items to which it was fitted. It counts only while the law of the signals
            is theirs, and two games are equal whatever it is.
        inferred: Whether it was fitted to states that were inferred, which makes its values too
            high if the senders err together.
        missing: The words that stood for no label in the log to which it was fitted.

    The arguments are also attributes. There, each of the `roles` has `name`, `n_senders`,
    `signaling` and `sender_utility`, and a game that was given none has one, whose name is None.
    The game's own `signaling` and `sender_utility` are None if the roles differ in them.

    Example:
        >>> sharp, dull = [[0.9, 0.1], [0.1, 0.9]], [[0.6, 0.4], [0.4, 0.6]]
        >>> roles = [{"n_senders": 1, "signaling": sharp}, {"n_senders": 2, "signaling": dull}]
        >>> right = [[1, 0], [0, 1]]
        >>> game = Game(prior=[0.5, 0.5], receiver_utility=right, sender_utility=right, roles=roles)
        >>> game.classes[:2].tolist()
        [[1, 0, 2, 0], [1, 0, 1, 1]]
    """

    n_senders: int
    prior: Floats
    signaling: Floats | None
    receiver_utility: Floats
    sender_utility: Floats | None
    roles: tuple[Role, ...]
    correlated: bool
    states: tuple[str, ...]
    signals: tuple[str, ...]
    actions: tuple[str, ...]
    name: str | None
    evidence: Evidence | None
    inferred: bool
    missing: tuple[str, ...]

    def __init__(
        self,
        n_senders: int | None = None,
        prior: Any = None,
        signaling: Any = None,
        receiver_utility: Any = None,
        sender_utility: Any = None,
        *,
        joint: Any = None,
        roles: Sequence[Any] | None = None,
        states: Sequence[str] | None = None,
        signals: Sequence[str] | None = None,
        actions: Sequence[str] | None = None,
        name: str | None = None,
        evidence: Any = None,
        inferred: bool = False,
        missing: Sequence[str] = (),
    ) -> None:
        drafts = read_roles(
            roles, n_senders, {"signaling": signaling, "sender_utility": sender_utility}
        )
        if name is not None and not (isinstance(name, str) and name.strip()):
            raise InputError(f"name must be text that is not empty, not {name!r:.60}.")
        law = read_law(drafts, prior, joint)
        n_states, n_signals = law.signalings[0].shape
        receiver = read_matrix("receiver_utility", receiver_utility, n_states)
        found = tuple(
            Role(draft.name, draft.n_senders, frozen(table), _utility_of(draft, receiver.shape))
            for draft, table in zip(drafts, law.signalings, strict=True)
        )
        check_size(tuple(role.n_senders for role in found), n_states, n_signals, receiver.shape[1])
        vars(self).update(
            {} if law.joint is None else {"joint": frozen(law.joint)},
            **{key: _shared(found, key) for key in TABLES},
            roles=found,
            n_senders=sum(role.n_senders for role in found),
            prior=frozen(law.prior),
            receiver_utility=frozen(receiver),
            correlated=joint is not None,
            states=read_names("states", states, n_states),
            signals=read_names("signals", signals, n_signals),
            actions=read_names("actions", actions, receiver.shape[1]),
            name=name,
            inferred=flag("inferred", inferred),
            missing=tuple(map(str, as_list("missing", missing, "words"))) if missing else (),
        )
        vars(self)["evidence"] = None if evidence is None else _if_fitting(self, evidence)

    @property
    def n_states(self) -> int:
        """The number of states."""
        return len(self.states)

    @property
    def n_signals(self) -> int:
        """The number of signals."""
        return len(self.signals)

    @property
    def n_actions(self) -> int:
        """The number of the receiver's actions."""
        return len(self.actions)

    @property
    def n_classes(self) -> int:
        """The number of classes of reports."""
        return count_classes(self.role_sizes, self.n_signals)

    @property
    def n_roles(self) -> int:
        """How many roles there are. A game that names none has one."""
        return len(self.roles)

    @property
    def role_sizes(self) -> tuple[int, ...]:
        """How many senders each role has."""
        return tuple(role.n_senders for role in self.roles)

    @property
    def phases(self) -> tuple["Game", ...]:
        """The games that a shifting one is in turn. Any other game is its own only phase."""
        return (self,)

    @property
    def starts(self) -> tuple[float, ...]:
        """The share of the horizon at which each phase begins."""
        return (0.0,)

    @cached_property
    def sender_utilities(self) -> Floats:
        """[role, state, action]."""
        return frozen(np.array([role.sender_utility for role in self.roles]))

    @cached_property
    def classes(self) -> Ints:
        """[class, role * signal]: how many of each role hold each signal, in descending order."""
        return frozen(list_classes(self.role_sizes, self.n_signals))

    @cached_property
    def joint(self) -> Floats:
        """[state, class]: the probability of each pair."""
        return frozen(self.prior[:, None] * class_probabilities(self.classes, signaling_of(self)))

    def to_dict(self) -> dict[str, Any]:
        """The game in the layout of a game file."""
        law = ("joint",) if self.correlated else ("prior", "signaling")
        tables = {key: getattr(self, key) for key in (*law, "receiver_utility", "sender_utility")}
        roles = [
            {"name": role.name, "n_senders": role.n_senders}
            | {key: getattr(role, key).tolist() for key in tables if tables[key] is None}
            for role in self.roles
        ]
        content = {
            **({} if self.name is None else {"name": self.name}),
            **({"roles": roles} if names_roles(self) else {"n_senders": self.n_senders}),
            **{key: list(getattr(self, key)) for key in ("states", "signals", "actions")},
            **{key: table.tolist() for key, table in tables.items() if table is not None},
            **({"inferred": True} if self.inferred else {}),
            **({"missing": list(self.missing)} if self.missing else {}),
            **({} if self.evidence is None else {"evidence": self.evidence.to_dict()}),
        }
        return with_version(content)

    def replace(self, **changes: Any) -> "Game":
        """A copy with some of the constructor's arguments changed.

        A new `signaling` or `sender_utility` is that of every role, unless `roles` are given too.

        Args:
            changes: The new arguments, such as `n_senders=5`.
        """
        content = self.to_dict()
        if changes.get("roles") is not None:
            content.pop("n_senders", None)
        for role in content.get("roles", ()):
            for key in changes.keys() & TABLES:
                role.pop(key, None)
        return from_dict(content | changes)

    def save(self, path: PathLike) -> None:
        """Write the game as JSON, with one line a row.

        Args:
            path: The file, which is replaced if it exists.
        """
        if Path(path).suffix.lower() == ".toml":
            raise InputError(f"Games are saved as JSON, so {path} would not load. Use .json.")
        lines = []
        for key, value in self.to_dict().items():
            text = json.dumps(value, ensure_ascii=False)
            if isinstance(value, list) and isinstance(value[0], list | dict):
                rows = (json.dumps(row, ensure_ascii=False) for row in value)
                text = "[\n    " + ",\n    ".join(rows) + "\n  ]"
            lines.append(f'  "{key}": {text}')
        write_atomically(path, "{\n" + ",\n".join(lines) + "\n}\n")

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A Game is immutable. Use game.replace({name}=...) for a copy.")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("A Game is immutable.")

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Game) and content_of(self) == content_of(other))

    def __hash__(self) -> int:
        return hash((self.n_senders, signaling_of(self).tobytes(), self.sender_utilities.tobytes()))

    def __getstate__(self) -> dict[str, Any]:
        return self.to_dict()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(vars(from_dict(state)))

    def __repr__(self) -> str:
        roles = f"role_sizes={self.role_sizes}, " if names_roles(self) else ""
        return (
            f"Game(name={self.name!r}, n_senders={self.n_senders}, {roles}"
            f"n_states={self.n_states}, n_signals={self.n_signals}, n_actions={self.n_actions})"
        )


def names_roles(game: Game) -> bool:
    """Whether it was given roles, even if only one."""
    return game.roles[0].name is not None


def signaling_of(game: Game) -> Floats:
    """[state, role * signal]: the roles' schemes side by side, as their counts are in a class."""
    return np.hstack([role.signaling for role in game.roles])


def mean_signaling(game: Game) -> Floats:
    """[state, signal]: that of a sender who is drawn from all."""
    return np.asarray(np.average([r.signaling for r in game.roles], 0, game.role_sizes))


def _utility_of(draft: Draft, shape: tuple[int, ...]) -> Floats:
    title, table = draft.tables["sender_utility"]
    if table is None and draft.name is not None:
        raise InputError(f"The role {draft.name!r} has no sender_utility. Give it or the game one.")
    utility = read_matrix(title, table, shape[0])
    if utility.shape != shape:
        raise InputError(
            f"{title} rows have {utility.shape[1]} entries, but receiver_utility rows have "
            f"{shape[1]}. Give both one entry an action."
        )
    return frozen(utility)


def _shared(roles: tuple[Role, ...], key: str) -> Floats | None:
    first, *others = (getattr(role, key) for role in roles)
    return first if all(np.array_equal(first, other) for other in others) else None


def with_version(content: dict[str, Any]) -> dict[str, Any]:
    """A game file's keys, after the first format version that has them all."""
    since = {"evidence": 2, "roles": 3, "phases": 3}
    since |= dict.fromkeys(("inferred", "missing", "shrunk", "prior_items"), 4)
    parts = [content, content.get("evidence", {}), *content.get("phases", ())]
    return {"format_version": max(since.get(key, 1) for part in parts for key in part)} | content


def content_of(game: Game) -> dict[str, Any]:
    """`to_dict` without what only says how the game was fitted."""
    left_out = "format_version", "evidence", "missing"
    return with_version({key: v for key, v in game.to_dict().items() if key not in left_out})


def _if_fitting(game: Game, content: Any) -> Evidence | None:
    evidence = content if isinstance(content, Evidence) else Evidence.read(content)
    kinds, committee = evidence.kinds, game.n_senders if game.correlated else None
    if kinds.shape[1] != 2 + game.n_roles * game.n_signals or kinds[:, 1].max() >= game.n_states:
        return None
    if evidence.sizes.min() < 1 or evidence.sizes.max() < (committee or 1):
        return None
    if names_roles(game):
        by_role = kinds[:, 2:].reshape(len(kinds), game.n_roles, -1).sum(axis=2)
        if committee != game.n_roles or (by_role != 1).any():
            return None
        evidence = PanelEvidence(kinds, prior_items=evidence.prior_items)
    tolerance = 1e-6 if evidence.shrunk or names_roles(game) else 1e-9  # a regression iterates
    given_state = evidence.estimate(game.n_states, committee)[1]
    law = game.joint if game.correlated else game.prior[:, None] * signaling_of(game)
    return evidence if np.allclose(game.prior[:, None] * given_state, law, 0, tolerance) else None


def read_keys(content: Any, known: Sequence[str]) -> dict[str, Any]:
    """Those of a game file, without its format's version."""
    if not isinstance(content, Mapping):
        raise InputError(f"A game is a table of keys such as n_senders, not {content!r:.60}.")
    fields = dict(content)
    for key in ("format_version", "n_senders"):  # like any number, these may be given as text
        if isinstance(fields.get(key), str):
            fields[key] = read_number(key, fields[key])
    version = fields.pop("format_version", FORMAT_VERSION)
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"format_version is {version!r}, but this release reads up to {FORMAT_VERSION}. "
            "Upgrade infoacq-gym, or correct the key."
        )
    for key in fields:
        if key not in known:
            raise unknown("key", key, (*known, "format_version"))
    return fields


def from_dict(content: Any) -> Game:
    """The game that a file's keys describe."""
    fields = read_keys(content, _KEYS)
    required = ["n_senders", "receiver_utility", "sender_utility"]
    for key in required if fields.get("roles") is None else ["receiver_utility"]:
        if key not in fields:
            raise InputError(f"The key {key} is missing. Add it to the game.")
    return Game(**fields)


def unseen_classes(game: Game) -> Array:
    """bool [class]: those that cannot occur. In a fitted game, the log never showed them."""
    if game.correlated:
        return np.asarray(~game.joint.any(axis=0))
    never = signaling_of(game)[game.prior > 0] == 0
    at_stake = never.any(axis=0)  # the types that some state rules out
    ruled_out = never[:, at_stake] @ (game.classes.T[at_stake] > 0)
    return np.asarray(ruled_out.all(axis=0))
