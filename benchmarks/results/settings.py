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
        parts += [f"{100 * self.reveal_rate:.10g}% revealed"] * (self.reveal_rate < 1)
        return ", ".join(parts + ["shifting games"] * self.shifts)

    @property
    def slug(self) -> str:
        """For the names of files."""
        parts = [self.feedback] + [self.senders] * (self.senders != "truthful")
        parts += [f"revealed-{self.reveal_rate}"] * (self.reveal_rate < 1)
        return "-".join(parts + ["shifting"] * self.shifts)


def starts_of(game: str, manifest: Manifest) -> list[float]:
    """The shares of the horizon at which a game shifts."""
    return list(manifest["games"].get(game, {}).get("starts", ()))[1:]


def setting_of(key: Key, manifest: Manifest) -> Setting:
    return Setting(key.feedback, key.senders, key.reveal_rate, bool(starts_of(key.game, manifest)))
