"""What the author of a recorded run says of its trainer, and the facts that overrule that."""

import warnings
from typing import Any

from infoacq_gym._support.checks import flag
from infoacq_gym.benchmarks.results.standing import Standing

from .progress import Progress

_UNSTATED = "Its author did not state that it is online"
_DENIED = "Its author stated that it is not online"


class Statement:
    """From the arguments of `record`, where None says nothing.

    Attributes:
        doubts: The facts that make its practice unknown, in words.
    """

    def __init__(
        self, name: str, online: Any, pretrained: Any, practice_rounds: Any, privileged: Any
    ) -> None:
        given = {"online": online, "pretrained": pretrained, "privileged": privileged}
        for key, value in given.items():
            flag(key, False if value is None else value)
        self._name, self._online, self._unspoken = name, bool(online), list[str]()
        self._states_practice = pretrained is not None or practice_rounds is not None
        privileged = False if online and privileged is None else privileged
        self._stated = Standing.stated(pretrained, practice_rounds, privileged)
        self.doubts = [_DENIED] if online is False else []
        if online is None and self._stated.training == "online" and not privileged:
            self.warn(
                f"{name} is recorded, but will not be ranked. Give online=True if its trainer is "
                "fresh, learns from this run's rounds alone, and reads no true figure such as "
                'info["regret"]. Otherwise give online=False, practice_rounds= or privileged=True.'
            )

    def applied_to(self, progress: Progress, charges_truth: bool) -> dict[str, Any]:
        """The `standing` and the `doubts` of this try, with what the tries before it had."""
        training, practice, privileged = progress.standing
        known = [self._stated, Standing("online", 0, bool(charges_truth or privileged))]
        if training == "pretrained":
            known.append(Standing(training, practice, False))
        doubts = set(self.doubts)
        is_explained = self._stated.training == "pretrained" or (
            self._stated.privileged and self._states_practice
        )
        if not (self._online or is_explained or _DENIED in doubts):
            doubts.add(_UNSTATED)
        if doubts:
            known.append(Standing("unknown", None, False))
        return {"standing": Standing.worst_of(known), "doubts": sorted(doubts)}

    def doubt(self, fact: str, fix: str) -> None:
        """A fact that speaks of practice, unless the author has said how much there was."""
        if self._states_practice:
            return
        if self._online and not self.doubts:
            self.warn(
                f"{fact}, so the practice of {self._name} is unknown, and it is not ranked. {fix}"
            )
        self.doubts.append(fact)

    def inherit(self, fact: str) -> None:
        """A doubt of the try that this one goes on from."""
        if fact == _DENIED:
            self.doubts.append(fact)
        elif fact != _UNSTATED:
            self.doubt(fact, "That was so before it was resumed.")

    def warn(self, text: str) -> None:
        self._unspoken.append(text)

    def speak(self, stacklevel: int) -> None:
        """Warnings wait for this, so that one which is raised as an error leaves all in order."""
        while self._unspoken:
            warnings.warn(self._unspoken.pop(0), stacklevel=stacklevel + 1)
