"""A run: one agent on one game for one seed, as a result folder keeps it."""

from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

from infoacq_gym.envs import dynamics

FIGURES = {
    "cumulative_regret": dynamics.SUM_REGRET,
    "cumulative_violation": dynamics.SUM_VIOLATION,
    "cumulative_positive_regret": dynamics.SUM_POSITIVE_REGRET,
    "cumulative_cost": dynamics.SUM_COST,
    "cumulative_strategic_regret": dynamics.SUM_STRATEGIC_REGRET,
    "cumulative_misreports": dynamics.SUM_MISREPORTS,
}


Run = dict[str, Any]  # one run: its key, its seed, and its results or an "error"


class Key(NamedTuple):
    """What names the runs of a job."""

    game: str
    feedback: str
    agent: str
    senders: str


def failure_lines(failures: Iterable[Run]) -> list[str]:
    """One line for each agent, game and error."""
    counts = Counter((f["agent"], f["game"], f["feedback"], f["error"]) for f in failures)
    return [
        f"{agent} failed {count} run{'s' * (count > 1)} on {game} under {kind} feedback: {error}"
        for (agent, game, kind, error), count in sorted(counts.items())
    ]


def checkpoints(horizon: int) -> list[int]:
    """Ten rounds a decade, and the last."""
    marks = {round(10 ** (k / 10)) for k in range(10 * len(str(horizon)))}
    return [*sorted(mark for mark in marks if mark < horizon), horizon]


RunId = tuple[Key, int]


def run_id(run: Run) -> RunId:
    return Key(*(run[name] for name in Key._fields)), run["seed"]
