"""Write the report of one folder anew, or of several pooled."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.files import PathLike
from infoacq_gym.benchmarks.results.joining import join
from infoacq_gym.benchmarks.results.locks import locked
from infoacq_gym.benchmarks.results.store import Store


def report(folder: PathLike, *others: PathLike, out: PathLike | None = None) -> Path:
    """Rebuild results.csv and the report from a folder's runs. Returns the page's path.

    Args:
        folder: One that `bench` or `record` wrote.
        others: Further folders to pool with it. They all stay as they are.
        out: Where the pool goes. By default a new folder in results/.

    Raises:
        InputError: After the page is written, if a folder conflicts with those before it.

    Example:
        >>> from infoacq_gym.benchmarks import bench
        >>> _ = bench("jury-3", "uniform", horizon=10, seeds=1, out="mine", report=False)
        >>> report("mine").name
        'report.html'
    """
    store, refused = rebuild([folder, *others], out)
    if refused:
        raise InputError(f"{' '.join(refused)} The rest is in {store.folder}.")
    return store.folder / "report.html"


def rebuild(folders: Sequence[PathLike], out: PathLike | None) -> tuple[Store, list[str]]:
    """The folder that now has the report, and a line for each folder that was left out."""
    from .report import write_report  # loads Matplotlib

    members = [Store.existing(folder) for folder in folders]
    for damaged in (path for member in members for path in member.damaged):
        raise InputError(f"{damaged} is damaged. Repeat the bench command to mend it.")
    if out is None and len(members) > 1:
        names = repr([member.folder.resolve() for member in members])
        out = Path("results", f"joined-{hashlib.sha256(names.encode()).hexdigest()[:6]}")
    target = members[0].folder if out is None else Path(out).expanduser()
    with locked(target):
        with Store.editing(target) as store:
            refused = join(store, (m for m in members if not m.folder.samefile(target)))
            store.export()
        write_report(store)
    return store, refused
