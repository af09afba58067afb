"""What an agent was given beyond the paper's terms: practice, or the true game."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self

from infoacq_gym._support.checks import flag, whole

_ABSENT: Any = object()


class Standing(NamedTuple):
    """None stands for unknown."""

    training: str  # "online", "pretrained" or "unknown"
    practice_rounds: int | None
    privileged: bool | None

    @classmethod
    def stated(cls, pretrained: Any, practice_rounds: Any, privileged: Any) -> Self:
        """From what a user said. Rounds of practice make an agent pretrained."""
        if practice_rounds is not None:
            practice_rounds = whole("practice_rounds", practice_rounds, least=0)
        privileged = None if privileged is None else flag("privileged", privileged)
        if pretrained or practice_rounds:
            return cls("pretrained", practice_rounds, privileged)
        return cls("online", 0, privileged)

    @classmethod
    def of_agent(cls, *holders: Any) -> Self:
        """From the attributes of an agent and its factory. The least favourable one counts."""

        def values(name: str) -> list[Any]:
            found = (getattr(holder, name, _ABSENT) for holder in holders)
            return [v for v in found if v is not _ABSENT and not hasattr(v, "__get__")]

        practice = next(filter(None, values("practice_rounds")), None)
        practice = 0 if practice is None and 0 in values("practice_rounds") else practice
        return cls.stated(any(values("pretrained")), practice, _worst(values("privileged")))

    @classmethod
    def of_runs(cls, runs: Iterable[Mapping[str, Any]]) -> Self:
        """The least favourable of the runs'."""
        return cls.worst_of(cls(*(run[name] for name in cls._fields)) for run in runs)

    @classmethod
    def worst_of(cls, standings: Iterable[Self]) -> Self:
        training, practice, privileged = zip(*standings, strict=True)
        worst = next(kind for kind in ("pretrained", "unknown", "online") if kind in training)
        return cls(worst, None if None in practice else max(practice), _worst(privileged))

    @property
    def remarks(self) -> list[str]:
        """Why it is not on the paper's terms, in words. Empty if it is."""
        rounds = "" if self.practice_rounds is None else f" for {self.practice_rounds:,} rounds"
        training = {"pretrained": [f"pretrained{rounds}"], "unknown": ["practice unknown"]}
        privilege = {True: ["privileged"], None: ["privilege unknown"]}
        return training.get(self.training, []) + privilege.get(self.privileged, [])


def _worst(marks: Iterable[Any]) -> bool | None:
    known = list(marks)
    return True if any(known) else None if None in known else False
