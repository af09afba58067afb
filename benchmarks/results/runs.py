"""A run: one agent on one game for one seed, as a result folder keeps it."""

from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

from infoacq_gym._support.checks import counted
from infoacq_gym.envs import lanes

from .standing import Standing

FIGURES = {
    "cumulative_regret": lanes.SUM_REGRET,
    "cumulative_violation": lanes.SUM_VIOLATION,
    "cumulative_positive_regret": lanes.SUM_POSITIVE_REGRET,
    "cumulative_cost": lanes.SUM_COST,
    "cumulative_strategic_regret": lanes.SUM_STRATEGIC_REGRET,
    "cumulative_misreports": lanes.SUM_MISREPORTS,
}


Run = dict[str, Any]  # one run: its key, its seed, and its results or an "error"


class Key(NamedTuple):
    """What names the runs of a job."""

    game: str
    feedback: str
    agent: str
    senders: str
    reveal_rate: float = 1.0

    @property
    def where(self) -> str:
        """Such as "on jury-3 under full feedback"."""
        usual = {"senders": "truthful", "reveal_rate": 1}
        unusual = [f"{k}={value}" for k in usual if (value := getattr(self, k)) != usual[k]]
        also = f" with {' and '.join(unusual)}" if unusual else ""
        return f"on {self.game} under {self.feedback} feedback{also}"


def failure_lines(failures: Iterable[Run]) -> list[str]:
    """One line for each agent, game and error."""
    counts = Counter((run_id(f)[0], f["error"]) for f in failures)
    return [
        f"{key.agent} failed {counted(count, 'run(s)')} {key.where}: {error}"
        for (key, error), count in sorted(counts.items())
    ]


def checkpoints(horizon: int) -> list[int]:
    """Ten rounds a decade, and the last."""
    marks = {round(10 ** (k / 10)) for k in range(10 * len(str(horizon)))}
    return [*sorted(mark for mark in marks if mark < horizon), horizon]


RunId = tuple[Key, int]


def run_id(run: Run) -> RunId:
    return Key(*(run[name] for name in Key._fields)), run["seed"]


def unfinished_lines(unfinished: Iterable[Run]) -> list[str]:
    """One line for each recorded run that has not reached its horizon."""
    return [
        f"{run['agent']} with seed {run['seed']} {run_id(run)[0].where} "
        f"is unfinished, at {run['rounds']:,} of {run['horizon']:,} rounds, and is not ranked."
        for run in sorted(unfinished, key=run_id)
    ]


def completed(run: Run, manifest: dict[str, Any]) -> Run:
    """A stored run, with the fields that the earliest folders lack."""
    run = {"reveal_rate": 1.0} | run
    if "round" not in run:
        return {"senders": "truthful"} | run
    if "senders" not in run:
        run |= {
            "senders": "truthful",
            "cumulative_strategic_regret": run["cumulative_regret"],
            "cumulative_misreports": [0.0] * len(run["round"]),
        }
    if "training" not in run:  # a user's agent may have been a trained model with a lost mark
        entry = manifest["agents"][run["agent"]]
        run["reference"] = entry == {"target": f"paper-{run['feedback']}", "options": {}}
        if "code" in entry:
            run |= Standing("unknown", None, run["privileged"] or None)._asdict()
        else:
            run |= Standing("online", 0, run["privileged"])._asdict()
    return run
