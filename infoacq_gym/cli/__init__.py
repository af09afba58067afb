"""The `infoacq` command. It parses and prints; the work is done elsewhere."""

import atexit
import gc
import sys
import warnings
from typing import Annotated

import typer

from infoacq_gym import InputError, __version__

from . import benchmark, fit, games
from .common import Command

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    benchmark.bench,
    benchmark.compare,
    benchmark.report,
    benchmark.paper,
    games.solve,
    games.audit,
    games.games,
    fit.fit,
    fit.decide,
):
    app.command(cls=Command)(_command)


@app.callback(invoke_without_command=True)
def _root(version: Annotated[bool, typer.Option("--version", help="Print it.")] = False) -> None:
    """Learn, solve and audit mechanisms under which telling the truth pays."""
    if version:
        print(f"infoacq-gym {__version__}")
        raise typer.Exit


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 on success, 1 if work failed, 2 on bad input and 130 on Ctrl-C."""
    atexit.register(gc.freeze)  # Python would spend half a second on collecting Numba's objects
    gc.set_threshold(100_000)  # and a quarter of one on searching them while they are imported
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a name that the terminal cannot show is no error
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda text, *_, **__: print(f"Warning: {text}", file=sys.stderr)
            app(arguments, prog_name="infoacq")
    except (InputError, ImportError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1 if isinstance(error, OSError) else 2)
    except MemoryError:
        print("Error: Out of memory. Use a smaller file or game, or more memory.", file=sys.stderr)
        sys.exit(1)
