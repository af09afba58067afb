"""Roles: sets of senders who are alike. A game that names none has one."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from infoacq_gym._support.checks import InputError, unknown, whole
from infoacq_gym._support.types import Floats

from .entries import as_list, read_names, read_number

TABLES = "signaling", "sender_utility"
_KEYS = "name", "n_senders", *TABLES


@dataclass(frozen=True, eq=False)
class Role:
    """Senders who share a signaling scheme and a utility, and whom a mechanism treats alike.

    Attributes:
        name: None for the one role of a game that names no roles.
        n_senders: How many there are.
        signaling: [state, signal]. Among correlated senders, it is that of one of them alone.
        sender_utility: [state, action].
    """

    name: str | None
    n_senders: int
    signaling: Floats
    sender_utility: Floats


@dataclass(frozen=True)
class Draft:
    """A role as it was given. Its tables are not yet read, and each has a title for messages."""

    name: str | None
    n_senders: int
    tables: dict[str, tuple[str, Any]]


def read_roles(roles: Any, n_senders: Any, shared: dict[str, Any]) -> list[Draft]:
    """From a game's `roles`, `n_senders` and own tables, which a role takes if it has none."""
    own = {key: (key, shared[key]) for key in TABLES}
    if roles is None:
        return [Draft(None, whole("n_senders", n_senders, most=10**15), own)]
    given = [_as_keys(place, role) for place, role in enumerate(as_list("roles", roles, "tables"))]
    names = [role.get("name", f"role {place + 1}") for place, role in enumerate(given)]
    drafts = []
    for name, role in zip(read_names("roles", names, len(given)), given, strict=True):
        where = f"n_senders of the role {name!r}"
        if isinstance(size := role["n_senders"], str):
            size = read_number(where, size)
        tables = {k: (f"{k} of the role {name!r},", role[k]) for k in TABLES if k in role}
        drafts.append(Draft(name, whole(where, size, most=10**15), own | tables))
    total = sum(draft.n_senders for draft in drafts)
    if n_senders is not None and whole("n_senders", n_senders, most=10**15) != total:
        raise InputError(
            f"n_senders is {n_senders}, but the roles have {total:,} senders. Leave it out, and "
            "give each role its own."
        )
    return drafts


def _as_keys(place: int, role: Any) -> dict[str, Any]:
    role = vars(role) if isinstance(role, Role) else role
    if not isinstance(role, Mapping):
        raise InputError(
            f"roles entry {place} is {role!r:.60}. Give a table with keys such as n_senders."
        )
    for key in role:
        if key not in _KEYS:
            raise unknown(f"key in roles entry {place}:", key, _KEYS)
    if role.get("n_senders") is None:
        raise InputError(f"roles entry {place} has no n_senders. Add how many senders it has.")
    return {key: value for key, value in role.items() if value is not None}
