"""Put the baselines beside the runs that a folder holds."""

from pathlib import Path
from typing import Any

import pandas as pd

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.files import PathLike
from infoacq_gym.benchmarks.results.runs import RunId
from infoacq_gym.benchmarks.results.settings import Setting, setting_of
from infoacq_gym.benchmarks.results.store import Store

from .reading import Sweep, read_agents, read_sweep
from .schedule import Execution, run_sweeps, table_or_error

# The built-in agents that rank first on presets-v3 or on generated-v2, up to the interval.
STRONGEST = {
    ("full", "truthful"): ["tight-full"],
    ("full", "best_response"): ["probing-full"],
    ("full", "learning"): ["adaptive-full"],
    ("full", "colluding"): ["tight-full", "primal-dual"],
    ("full", "equilibrium"): ["probing-full"],
    ("bandit", "truthful"): ["tight-bandit-v2"],
    ("bandit", "best_response"): ["tight-bandit-v2", "greedy"],
    ("bandit", "learning"): ["tight-bandit-v2", "safe-bandit"],
    ("bandit", "colluding"): ["tight-bandit-v2", "primal-dual"],
    ("bandit", "equilibrium"): ["safe-bandit"],
}


def compare(
    folder: PathLike,
    agents: Any = None,
    *,
    workers: int | None = None,
    progress: bool = False,
    replace: bool = False,
) -> pd.DataFrame:
    """Play the baselines beside a folder's runs, write its report, and return what `bench` does.

    They are the paper's learner, the tight one, and the strongest built-in for each setting in
    the folder. They get its games, seeds and horizon.

    Args:
        folder: One that `record` or `bench` wrote.
        agents: Further ones, as for `bench`.
        workers: The number of processes. By default all cores, if the work is long.
        progress: Show a progress bar.
        replace: Set the earlier runs of your own `agents` aside, and play them again.

    Raises:
        AgentError: After all other work is done, if a run failed.

    Example:
        >>> import tempfile
        >>> from infoacq_gym.benchmarks import bench
        >>> _ = bench("jury-3", "uniform", horizon=20, seeds=1, out=(folder := tempfile.mkdtemp()))
        >>> sorted(set(compare(folder).agent))
        ['paper-full', 'tight-full', 'uniform']
    """
    execution = Execution(workers=workers, progress=progress, replace=replace)
    return table_or_error(*run_sweeps(baseline_sweeps(folder, agents), Path(folder), execution))


def baseline_sweeps(folder: PathLike, agents: Any) -> list[Sweep]:
    """For each setting: the baselines and `agents`."""
    store = Store.existing(folder)
    boards: dict[Setting, list[RunId]] = {}
    for key, seed in store.runs | store.unfinished:
        boards.setdefault(setting_of(key, store.manifest), []).append((key, seed))
    if not boards:
        raise InputError(f"{folder} has no run to compare. Record one, or use infoacq bench.")
    extras = [] if agents is None else read_agents(agents)
    for spec in extras:
        if not any(feedback in spec.feedbacks for feedback, *_ in boards):
            raise InputError(f"{spec.label} cannot use the feedback of the runs in {folder}.")
    sweeps = []
    for (feedback, senders, rate, shifts), ids in boards.items():
        names = [f"paper-{feedback}", f"tight-{feedback}", *STRONGEST[feedback, senders]]
        if shifts or (rate < 1 and feedback == "full"):
            names.append(f"adaptive-{feedback}")
        baselines = read_agents({_label(name, store.manifest["agents"]): name for name in names})
        specs = {e.label: e for e in (*baselines, *extras) if feedback in e.feedbacks}
        settings = {
            "games": {key.game: store.manifest["games"][key.game] for key, _ in ids},
            "agents": list(specs.values()),
            "feedback": feedback,
            "senders": senders,
            "reveal_rate": rate,
            "seeds": [seed for _, seed in ids],
        }
        shared = {key: store.manifest[key] for key in ("horizon", "deviations")}
        sweeps.append(read_sweep(None, settings | shared))
    return sweeps


def _label(name: str, known: dict[str, Any]) -> str:
    """The label that a built-in agent has in the folder, or one that is free."""
    labels = [label for label in known if known[label] == {"target": name, "options": {}}]
    if name in labels or not labels:
        return name if name in labels or name not in known else f"{name} (built-in)"
    return labels[0]
