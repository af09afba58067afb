"""Games whose prior and signaling scheme change during a run."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

from infoacq_gym._support.checks import InputError, number
from infoacq_gym._support.pickling import ByName

from .entries import as_list, read_number
from .game import Game, content_of, from_dict, read_keys, with_version

_NAMES = "states", "signals", "actions"
_SHARED = "n_senders", "receiver_utility", "sender_utility", *_NAMES


class ShiftingGame(Game):
    """What `families.shifting` builds. Whatever needs one law of the signals asks for a phase."""

    def __init__(self, phases: Sequence[Game], starts: Any = None, name: str | None = None) -> None:
        first = phases[0]
        for place, phase in enumerate(phases):
            _check_phase(first, phase, place)
        vars(self).update(
            {key: getattr(first, key) for key in _SHARED},
            roles=tuple(replace(role, signaling=None) for role in first.roles),  # type: ignore[arg-type]
            correlated=any(phase.correlated for phase in phases),
            name=first.replace(name=name).name,
            evidence=None,
            inferred=any(phase.inferred for phase in phases),
            missing=(),
            _phases=tuple(from_dict(content_of(phase)) for phase in phases),
            _starts=_read_starts(starts, len(phases)),
        )

    @property
    def phases(self) -> tuple[Game, ...]:
        return tuple(vars(self)["_phases"])

    @property
    def starts(self) -> tuple[float, ...]:
        return tuple(vars(self)["_starts"])

    def _ask_for_a_phase(self) -> NoReturn:
        raise InputError(
            f"{self.name or 'The game'} shifts, and this needs one of its {len(self.phases)} "
            "phases. Give game.phases[0] in Python, or --phase 0 to solve and audit."
        )

    prior = signaling = joint = property(_ask_for_a_phase)

    def to_dict(self) -> dict[str, Any]:
        name = {} if self.name is None else {"name": self.name}
        phases = [phase.to_dict() for phase in self.phases]
        return with_version({**name, "starts": list(self.starts), "phases": phases})

    def replace(self, **changes: Any) -> Game:
        """A copy with another `name`, `starts` or `phases`. Other changes go to every phase."""
        own = {key: changes.pop(key) for key in changes.keys() & {"name", "starts", "phases"}}
        phases = [phase.replace(**changes) for phase in own.pop("phases", self.phases)]
        return ShiftingGame(phases, own.get("starts", self.starts), own.get("name", self.name))

    def __hash__(self) -> int:
        return hash((self.phases, self.starts))

    def __reduce__(self) -> tuple[Any, ...]:
        return ByName("infoacq_gym:load_game"), (self.to_dict(),)

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, starts={self.starts})"


def _check_phase(first: Game, phase: Game, place: int) -> None:
    if len(phase.phases) > 1:
        raise InputError(f"Phase {place} shifts itself. List its phases in its place.")
    parts = {
        "numbers of senders": lambda game: game.role_sizes,
        **{key: lambda game, key=key: getattr(game, key) for key in _NAMES},
        "receiver_utility": lambda game: game.receiver_utility,
        "sender_utility": lambda game: game.sender_utilities,
    }
    for what, part in parts.items():
        if not np.array_equal(part(first), part(phase)):
            raise InputError(
                f"Phase {place} differs from phase 0 in its {what}. Only the prior and the "
                "signaling scheme may change, as in first.replace(prior=..., signaling=...)."
            )


def _read_starts(starts: Any, n_phases: int) -> tuple[float, ...]:
    if starts is None:
        return tuple(place / n_phases for place in range(n_phases))
    given = (read_number("A start", x) for x in as_list("starts", starts, "shares"))
    shares = tuple(number("A start", x, 0, 1) for x in given)
    rising = all(a < b for a, b in itertools.pairwise((*shares, 1)))
    if len(shares) != n_phases or shares[0] != 0 or not rising:
        raise InputError(
            f"starts is {list(shares)}. Give each of the {n_phases} phases its share of the "
            "horizon, rising from 0 to below 1, as in [0, 0.1, 0.5]."
        )
    return shares


def shifting_from_dict(content: Any) -> Game:
    """The game that the keys of a file with phases describe."""
    fields, phases = read_keys(content, ("phases", "starts", "name")), []
    for place, phase in enumerate(as_list("phases", fields["phases"], "games")):
        try:
            phases.append(phase if isinstance(phase, Game) else from_dict(phase))
        except InputError as error:
            raise InputError(f"In phase {place}: {error}") from None
    game = ShiftingGame(phases, fields.get("starts"), fields.get("name"))
    return game if len(phases) > 1 else phases[0].replace(name=game.name or phases[0].name)


def first_rounds(game: Game, horizon: int) -> list[int]:
    """How many rounds are played before each phase."""
    return [round(start * horizon) for start in game.starts]
