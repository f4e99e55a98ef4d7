"""The look that all figures share, and how they are saved."""

import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis as Ruler
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from hpcnav.errors import InputError
from hpcnav.files import atomic
from hpcnav_analysis.figures import FORMATS

# The colours of Okabe and Ito, which stay apart under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_PANEL_INCHES = (3.3, 2.8)
_FLAT_PANEL_INCHES = (3.3, 1.9)
_TITLE_LETTERS = 40

_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.titlesize": 9,
    "figure.titlesize": 11,
    "figure.labelsize": 8,
    "font.size": 9,
    "font.family": "DejaVu Sans",  # ships with matplotlib, and has every symbol that we use
    "hatch.linewidth": 0.5,
    "image.cmap": "viridis",
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "pdf.fonttype": 42,  # text that journals can edit
    "savefig.dpi": 150,
    "text.usetex": False,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
}


@contextmanager
def style() -> Iterator[None]:
    """Draw in our style, and leave the user's settings as they were. Also a decorator."""
    with mpl.rc_context(_STYLE):
        yield


def new_figure(
    panels: int, columns: int | None = None, *, flat: bool = False
) -> tuple[Figure, list[Axes]]:
    """A figure of some panels, in rows, with room for a title, a legend and a colour bar.

    `flat` panels are lower, for rows that share their x.
    """
    columns = columns or (panels if panels < 4 else math.ceil(math.sqrt(panels)))
    rows = math.ceil(panels / columns)
    width, height = _FLAT_PANEL_INCHES if flat else _PANEL_INCHES
    size = (max(columns * width + 0.9, 6.0), max(rows * height + 0.9, 4.6))
    figure = Figure(figsize=size, layout="constrained")
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(panels)]


def set_title(axes: Axes, title: str) -> None:
    """Title a panel, breaking the line after a comma where it would be too long."""
    unbroken = title.replace(" = ", "\0=\0")
    axes.set_title("\n".join(textwrap.wrap(unbroken, _TITLE_LETTERS)).replace("\0", " "))


def finish(figure: Figure, title: str, notes: Sequence[str] = ()) -> Figure:
    """Add the title, the notes under it, and one legend for everything that has a label."""
    letters = int(figure.get_figwidth() * 12)
    lines = [line for text in (title, *notes) for line in textwrap.wrap(text, letters)]
    figure.suptitle(plain("\n".join(lines)), fontsize=9.5)
    figure.set_figheight(figure.get_figheight() + 0.17 * (len(lines) - 1))
    shared_legend(figure)
    return figure


def shared_legend(figure: Figure) -> None:
    """One legend under the panels, with each of their labels once."""
    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    if entries:
        inches = 0.6 + 0.065 * max(map(len, entries))
        columns = max(min(len(entries), int(figure.get_figwidth() / inches)), 1)
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)


def plain(text: str) -> str:
    """Text that matplotlib will print as it is: not as mathematics, nor left out of a legend."""
    return " " * text.startswith("_") + text.replace("$", r"\$")


def plain_log_ticks(ruler: Ruler, low: float, high: float) -> None:
    """Label a log scale from `low` to `high` with enough numbers, written as 0.5 and 20."""
    decades = math.log10(high / low)
    steps = (1.0, 2.0, 5.0) if decades < 2.5 else (1.0,)
    ruler.set_major_locator(MaxNLocator(5) if decades < 0.8 else LogLocator(subs=steps))
    ruler.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    ruler.set_minor_formatter(NullFormatter())


@style()
def save_figure(figure: Figure, path: Path, metadata: Mapping[str, str] | None = None) -> None:
    """Write a figure whole or not at all, in the format that its suffix names."""
    kind = path.suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise InputError(f"cannot draw to {path}: end its name in .png, .pdf or .svg")
    with atomic(path) as temporary:
        figure.savefig(temporary, format=kind, metadata=dict(metadata or {}))
