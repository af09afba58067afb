"""The settings of runs. Each has a ranking of its own."""

from typing import NamedTuple

from .manifest import Manifest
from .runs import Key


class Setting(NamedTuple):
    feedback: str
    senders: str
    reveal_rate: float
    shifts: bool  # whether the games do

    @property
    def title(self) -> str:
        parts = [f"{self.feedback.title()} feedback"]
        if self.senders == "equilibrium":
            parts.append("senders in equilibrium")
        elif self.senders != "truthful":
            parts.append(f"{self.senders.replace('_', '-')} senders")
        if self.reveal_rate < 1:
            parts.append(f"{100 * self.reveal_rate:.10g}% revealed")
        return ", ".join([*parts, "shifting games"] if self.shifts else parts)

    @property
    def slug(self) -> str:
        """For the names of files."""
        slug = self.feedback if self.senders == "truthful" else f"{self.feedback}-{self.senders}"
        if self.reveal_rate < 1:
            slug += f"-revealed-{self.reveal_rate}"
        return f"{slug}-shifting" if self.shifts else slug


def starts_of(game: str, manifest: Manifest) -> list[float]:
    """The shares of the horizon at which a game shifts."""
    return list(manifest["games"].get(game, {}).get("starts", ()))[1:]


def setting_of(key: Key, manifest: Manifest) -> Setting:
    return Setting(key.feedback, key.senders, key.reveal_rate, bool(starts_of(key.game, manifest)))
