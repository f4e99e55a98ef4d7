"""What the commands that give results share: options that say what to read, and printing."""

import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 60
_PLAIN_SIGNS = str.maketrans("⟨⟩−", "<>-")


def option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


def output_option(text: str) -> Any:
    return option("FILE", text, "--output", "-o")


Quantity = Annotated[
    str | None,
    option(
        "NAME",
        "log_error, mean_abs_error, error_variance, mean_error, an observed value, or a measure "
        "that `hpcnav info` lists, such as survival, error_q95 or grid_score.",
    ),
]
Time = Annotated[float | None, option("T", "The sample time of a moment; by default the last.")]
Window = Annotated[str | None, option("START:STOP", "Average a moment over these times.")]
Over = Annotated[
    list[str] | None, option("AXIS", "The axis to search (decay), or two: strength,decay.")
]
Maximize = Annotated[bool, typer.Option("--maximize", help="Find where the quantity is highest.")]


def readout(quantity: str | None, time: float | None, window: str | None) -> dict[str, Any]:
    """These three options, as the functions of `hpcnav_analysis` take them."""
    from hpcnav_analysis.archives.selection import parse_range

    span = None if window is None else parse_range(window)
    ends = span and (span.start, span.stop)
    return {"quantity": quantity or "log_error", "time": time, "window": ends}


def print_table(table: "pd.DataFrame", writer: str = "--output") -> None:
    """The first rows. `writer` is the option that writes them all."""
    from hpcnav_analysis.reports.results import cell_text

    lines = [table.head(_MOST_ROWS).map(cell_text).to_string(index=False)]
    if len(table) > _MOST_ROWS:
        lines.append(f"... and {len(table) - _MOST_ROWS:,} more rows, which {writer} writes")
    print_lines(lines)


def print_lines(lines: Iterable[str]) -> None:
    """With plain signs, on a terminal that lacks ours."""
    text, encoding = "\n".join(lines), sys.stdout.encoding or "utf-8"
    print(text if encoding.lower().startswith("utf") else text.translate(_PLAIN_SIGNS))


def note(text: str) -> None:
    """Tell the user something that is no part of the result, which may be piped."""
    print(text, file=sys.stderr)
