"""The `hpcnav` command. Command modules import the numerical libraries only when they run."""

import gc
import io
import sys
from contextlib import suppress

import typer

from hpcnav.cli import analyse, cluster, jobs, paper, searches, sweeps
from hpcnav.errors import InputError, RunError
from hpcnav.files import discard_writes
from hpcnav.version import __version__

app = typer.Typer(
    help="Parameter sweeps of ring-attractor path integration.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for _module in (sweeps, searches, jobs, cluster, analyse, paper):
    app.add_typer(_module.app)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"hpcnav {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Print the version."
    ),
) -> None:
    pass


def main() -> None:
    """Run a command. Exit status: 0 done, 2 bad input, 1 any other failure."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # not every terminal can show λ
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="hpcnav")
    except (InputError, RunError, OSError) as error:
        _fail(str(error), 2 if isinstance(error, InputError) else 1)
    except MemoryError as error:
        _fail(f"out of memory ({str(error) or 'no more is allowed'}): allow more memory", 1)
    finally:
        _flush_messages()
        gc.freeze()  # or Python would search all that was imported for garbage, only to exit


def _fail(message: str, status: int) -> None:
    with suppress(OSError):
        print(f"hpcnav: {message}", file=sys.stderr)
    sys.exit(status)


def _flush_messages() -> None:
    """A closed terminal or a full log must not change the exit status."""
    try:
        if sys.stderr is not None:
            sys.stderr.flush()
    except OSError:
        discard_writes(sys.stderr)
