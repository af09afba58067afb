"""What speaks against a recorded run being online, unless the user has stated the facts."""

import warnings
from typing import Any

from infoacq_gym.benchmarks.results.standing import Standing

from .progress import Progress
from .surroundings import Surroundings

_UNKNOWN = {"practice": Standing("unknown", None, False), "privilege": Standing("online", 0, None)}
AS_ONE_RUN = (
    "If one trainer learns from them all, call record() once, on the whole vector environment, or "
    "give each the same seed with worker= and workers=. If each has a trainer of its own, give "
    "pretrained=False."
)


class Doubts:
    """A run's standing. Each doubt makes a part of it unknown, with a warning that says why.

    Args:
        pretrained, practice_rounds, privileged: What the user stated, or None.
    """

    def __init__(self, name: str, pretrained: Any, practice_rounds: Any, privileged: Any) -> None:
        self._known = Standing.stated(pretrained, practice_rounds, bool(privileged))
        self.reasons: dict[str, str] = {}
        self._name, self._unspoken = name, list[str]()
        self._stated = {
            "practice": pretrained is not None or practice_rounds is not None,
            "privilege": privileged is not None,
        }

    @property
    def standing(self) -> Standing:
        return Standing.worst_of([self._known, *(_UNKNOWN[part] for part in self.reasons.values())])

    def of_practice(self, reason: str, fix: str) -> None:
        self._doubt("practice", reason, fix)

    def of_privilege(self, seen: Surroundings) -> None:
        for name in seen.foreign if not self._known.privileged else ():
            self._doubt(
                "privilege",
                f"The wrapper {name} may read the true game or change the feedback",
                "Give privileged=False if it tells the trainer nothing beyond the feedback, and "
                'privileged=True if it does, as by charging info["cost"].',
            )

    def of_first_round(self, seen: Surroundings) -> None:
        """For a run that does not go on from an earlier try."""
        for name in seen.adapted:
            self.of_practice(
                f"The wrapper {name} has learned from earlier rounds",
                "Make it anew for each run, or give practice_rounds=.",
            )
        if seen.model_is_trained:
            self.of_practice(
                "The model that plays has been trained before",
                "To go on from a checkpoint, give resume=True with the out, agent and seed of its "
                "run. For a new run, give practice_rounds=. An environment for evaluation needs no "
                "record().",
            )

    def of_model(self, seen: Surroundings, most_recorded: int) -> None:
        """In the middle of a run, which has had at most so many rounds over all its workers."""
        if (seen.model_rounds or 0) > most_recorded:
            self.of_practice(
                "The model has played rounds that were not recorded",
                "Train it on the recorded environment alone, or give practice_rounds=.",
            )

    def note_privilege(self) -> None:
        self._known = self._known._replace(privileged=True)

    def inherit(self, earlier: Progress) -> None:
        """From the try that this one goes on from. Only a statement now settles its doubts."""
        training, practice, privileged = earlier.standing
        if training == "pretrained":
            self._known = Standing.worst_of([self._known, Standing(training, practice, False)])
        if privileged:
            self.note_privilege()
        for reason, part in earlier.doubts.items():
            self._doubt(part, reason, "That was so before it was resumed.")

    def warn(self, text: str) -> None:
        self._unspoken.append(text)

    def speak(self, stacklevel: int) -> None:
        """Warnings wait for this, so that one which is raised as an error leaves all in order."""
        while self._unspoken:
            warnings.warn(self._unspoken.pop(0), stacklevel=stacklevel + 1)

    def _doubt(self, part: str, reason: str, fix: str) -> None:
        if self._stated[part]:
            return
        if part not in self.reasons.values():
            self.warn(
                f"{reason}, so the {part} of {self._name} is unknown, and it is not ranked. {fix}"
            )
        self.reasons[reason] = part
