"""Where the axes of a sweep go in a figure: along a side, or across its panels."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import ArrayLike, NDArray

from hpcnav.errors import InputError
from hpcnav.statistics import Array
from hpcnav_analysis.archives.grid import Axis, counted, spell, spell_point, spell_selection
from hpcnav_analysis.archives.selection import axis_name
from hpcnav_analysis.figures.style import plain, plain_log_ticks
from hpcnav_analysis.optima.default_axes import varied_axes

MOST_PANELS = 9  # of one grid point each, or of a few curves
_MOST_TICKS = 8
# With this few values, each has a tick of its own.
_FEW_VALUES = 4


@dataclass(frozen=True)
class Side:
    """An axis along one side of a panel.

    It is drawn to scale, linear or log, if it can be. An axis of words or counts, or one that holds
    ∞, or 0 among log-spaced values, is drawn as evenly spaced labels.
    """

    axis: Axis

    @property
    def to_scale(self) -> bool:
        return len(self.axis) > 1 and bool(np.isfinite(self.axis.coordinates).all())

    def at(self, position: ArrayLike) -> Array:
        """Where positions on the axis are drawn."""
        return self.axis.value_at(position) if self.to_scale else np.asarray(position, float)

    def centres(self) -> Array:
        return self.at(np.arange(len(self.axis)))

    def edges(self) -> Array:
        """The borders of the cells around the grid's values."""
        if not self.to_scale:
            return np.arange(-0.5, len(self.axis), dtype=np.float64)
        padded = np.pad(self.axis.coordinates, 1, mode="reflect", reflect_type="odd")
        middles = (padded[1:] + padded[:-1]) / 2
        return np.exp(middles) if self.axis.log else middles

    def dress(self, axes: Axes, which: Literal["x", "y"]) -> None:
        """Set the scale, the ticks, the limits and the label."""
        ruler = axes.xaxis if which == "x" else axes.yaxis
        low, high = self.edges()[[0, -1]]
        if self.to_scale and self.axis.log:
            axes.set(**{f"{which}scale": "log"})
            plain_log_ticks(ruler, low, high)
        if not self.to_scale or len(self.axis) <= _FEW_VALUES:
            ticks = np.unique(np.linspace(0, len(self.axis) - 1, _MOST_TICKS).round().astype(int))
            labels = [plain(spell(value, digits=3)) for value in self.axis.values[ticks]]
            ruler.set_ticks(self.at(ticks), labels)
            ruler.set_ticks([], minor=True)
        axes.set(**{f"{which}lim": (low, high), f"{which}label": plain(self.axis.label)})


def choose_sides(data: xr.Dataset, x: str | None, y: str | None) -> list[str]:
    """The axes along x and y: those asked for, then λ and τ, then the longest. May be fewer."""
    asked = [axis_name(data, key) if key else None for key in (x, y)]
    if asked[0] and asked[0] == asked[1]:
        raise InputError(f"x and y are both {asked[0]}: name two different axes")
    spare = [name for name in varied_axes(data) if name not in asked][: asked.count(None)]
    spare.sort(key=lambda name: name == "decay" and Axis.of(data, name).is_feedback)
    sides = [name or (spare.pop(0) if spare else None) for name in asked]
    return [name for name in sides if name]


@dataclass(frozen=True)
class Spread:
    """The values of some axes that a figure shows, one for each panel or curve."""

    points: list[dict[str, int]]  # indices into the archive
    titles: list[str]
    columns: int | None
    left_out: list[str]  # one phrase for each axis that is not shown in full

    @classmethod
    def of(cls, data: xr.Dataset, names: Sequence[str], most: int) -> "Spread":
        """Every combination in the job's order or, beyond `most`, evenly spread ones."""
        kept = _thin({name: data.sizes[name] for name in names}, most)
        notes = []
        for name in names:
            if len(kept[name]) < data.sizes[name]:
                notes.append(f"{len(kept[name])} of the {data.sizes[name]} values of {name}")
                kept[name] = Axis.of(data, name).order[kept[name]]
        points = [dict(zip(names, at, strict=True)) for at in itertools.product(*kept.values())]
        titles = [plain(spell_point(data, _values(data, point))) for point in points]
        counts = [len(indices) for indices in kept.values() if len(indices) > 1]
        square_enough = len(counts) > 1 and counts[-1] <= 6 and len(points) <= 6 * counts[-1]
        return cls(points, titles, counts[-1] if square_enough else None, notes)


def thinning_note(*spreads: Spread) -> list[str]:
    phrases = [phrase for spread in spreads for phrase in spread.left_out]
    return [f"Showing {', '.join(phrases)}; select to see others."] if phrases else []


def heading(data: xr.Dataset, subject: str) -> str:
    """A figure's title: its subject, where it was selected, and on how many realizations."""
    count = int(data.attrs["realizations"])
    parts = [subject, spell_selection(data), counted(count, "realization")]
    return "; ".join(part for part in parts if part)


def _thin(sizes: Mapping[str, int], most: int) -> dict[str, NDArray[np.intp]]:
    """Evenly spread indices along each axis, the longest shortened first, for `most` in all."""
    kept = {name: min(size, most) for name, size in sizes.items()}
    while math.prod(kept.values()) > most:
        kept[max(kept, key=kept.__getitem__)] -= 1
    return {name: (2 * np.arange(n) + 1) * sizes[name] // (2 * n) for name, n in kept.items()}


def _values(data: xr.Dataset, point: dict[str, int]) -> dict[str, Any]:
    return {name: data[name].to_numpy()[index] for name, index in point.items()}
