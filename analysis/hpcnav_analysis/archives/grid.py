"""The axes of a sweep: their order, their scale and their names in print."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from hpcnav.errors import InputError
from hpcnav.job.schema import POINT
from hpcnav.statistics import Array
from hpcnav_analysis.archives.blocks import Arrays
from hpcnav_analysis.archives.stored import followers, own_names

_SYMBOLS = {
    "threshold": "θ",
    "gain": "γ",
    "heterogeneity": "σ",
    "harmonics": "N",
    "asymmetry": "φ",
    "noise": "ε",
    "velocity": "v",
    "strength": "λ",
    "decay": "τ",
    "interval": "Δt",
    "rate": "μ",
}
_COUNTS = ("harmonics", "landmarks")


def axes_of(data: xr.Dataset) -> list[str]:
    """The swept parameters that have not been selected away, in the job's order."""
    return [str(name) for name in data["completed"].dims]


def along(data: xr.Dataset, dims: Sequence[str]) -> dict[str, NDArray[Any]]:
    """The axes `dims`, and the coordinates that follow them, as arrays that broadcast."""
    coords = {dim: data[dim].variable.to_base_variable() for dim in dims} | followers(data)
    return {
        name: values.compute().set_dims(list(dims)).to_numpy()
        for name, values in coords.items()
        if set(values.dims) <= set(dims)
    }


def on_grid(data: xr.Dataset, dims: list[str], arrays: Arrays) -> xr.Dataset:
    """Label arrays with some axes of `data`, and with the values at which it was selected."""
    coords = {
        name: values.variable.compute()
        for name, values in data["completed"].coords.items()
        if set(values.dims) <= set(dims)
    }
    return labelled(arrays, dims, coords, data.attrs)


def labelled(
    arrays: Arrays, dims: list[str], coords: Mapping[Any, Any], attrs: Mapping[Any, Any]
) -> xr.Dataset:
    """A result whose columns all lie along `dims`."""
    if taken := sorted(set(arrays) & set(map(str, coords))):
        raise InputError(
            f"the parameter {taken[0]} has the name of a column of this result: rename it in the "
            "job, or with Dataset.rename in Python"
        )
    return xr.Dataset({name: (dims, array) for name, array in arrays.items()}, coords, attrs)


def symbols(data: xr.Dataset) -> dict[str, str]:
    """The paper's symbol for each key, unless the user has taken the name or the symbol."""
    own = own_names(data)
    return {key: sign for key, sign in _SYMBOLS.items() if key not in own and sign not in own}


def label_of(data: xr.Dataset, name: str) -> str:
    """A key's name in print, such as "decay τ". The user's names stay as they were typed."""
    if name in own_names(data):
        return name
    return f"{name.replace('_', ' ')} {symbols(data).get(name, '')}".strip()


def spell(value: Any, digits: int = 6) -> str:
    """A parameter's value, as it would be typed."""
    value = np.asarray(value).item()
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def counted(number: int, noun: str) -> str:
    """Such as "1 point" or "1,600 points"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def spell_values(values: NDArray[Any]) -> str:
    """All of a few values, or the range of many."""
    if len(values) < 6:
        return ", ".join(map(spell, values))
    if values.dtype.kind not in "iuf":
        return " or ".join(map(spell, np.unique(values)))
    return f"{len(values):,} values from {spell(values.min())} to {spell(values.max())}"


def spell_point(data: xr.Dataset, point: Mapping[Any, Any]) -> str:
    """Values of parameters as a short title, such as "Δt = 2, model = field"."""
    signs = symbols(data)
    return ", ".join(f"{signs.get(k, k)} = {spell(v, digits=4)}" for k, v in point.items())


def spell_selection(data: xr.Dataset) -> str:
    """The values at which axes were selected away."""
    coords = data["completed"].coords
    return spell_point(data, {name: value for name, value in coords.items() if not value.ndim})


@dataclass(frozen=True)
class Axis:
    """One axis in rising order. A *position* on it is an index that may lie between two values."""

    name: str
    values: NDArray[Any]
    order: NDArray[np.intp]  # where each of `values` lies in the archive
    own: bool = False  # whether it is a parameter of the user's, and so none of the job's keys
    label: str = ""

    @classmethod
    def of(cls, data: xr.Dataset, name: str) -> "Axis":
        values = data[name].to_numpy()
        order = np.argsort(values)
        return cls(name, values[order], order, name in own_names(data), label_of(data, name))

    def __len__(self) -> int:
        return len(self.values)

    @property
    def is_feedback(self) -> bool:
        """Whether it is the paper's λ or τ."""
        return self.name in ("strength", "decay") and not self.own

    @property
    def numeric(self) -> bool:
        """Whether its values are amounts. Those of `point` only name rows, which have no order."""
        return self.values.dtype.kind in "iuf" and self.name != POINT

    @property
    def continuous(self) -> bool:
        """Whether the parameter can take values between those of the grid."""
        return self.numeric and (self.own or self.name not in _COUNTS)

    @property
    def log(self) -> bool:
        """Whether the values, 0 and ∞ aside, are more evenly spaced on a log scale."""
        if not self.continuous or self.values[0] < 0:
            return False
        inner = self.values[(self.values > 0) & np.isfinite(self.values)]
        return len(inner) > 2 and _unevenness(np.log(inner)) < _unevenness(inner)

    @property
    def coordinates(self) -> Array:
        """The values on the axis's own scale; not finite where that scale has no place for one."""
        if not self.continuous:
            return np.full(len(self), np.nan)
        with np.errstate(divide="ignore"):
            return np.log(self.values) if self.log else self.values.astype(float)

    def value_at(self, position: ArrayLike) -> NDArray[Any]:
        """The parameter at some positions; NaN, or no text, at a position that is NaN."""
        known = ~np.isnan(position)
        place = np.where(known, position, 0)
        nearest = self.values[np.rint(place).astype(int)]
        if not self.numeric:
            return np.where(known, np.vectorize(spell, otypes=[object])(nearest), "")
        between = np.interp(place, np.arange(len(self)), self.coordinates)
        refined = np.isfinite(between) & (place % 1 != 0)
        value = np.where(refined, np.exp(between) if self.log else between, nearest)
        return np.where(known, value, np.nan)

    def position_of(self, values: NDArray[Any]) -> Array:
        """The inverse of `value_at`, for a numeric axis."""
        places = np.arange(len(self), dtype=float)
        position = np.where(values == self.values[-1], places[-1], np.nan)
        finite = np.isfinite(self.values)
        scale = np.log if self.log else np.asarray
        on_scale = finite & (self.values > 0) if self.log else finite
        inner = (values >= self.values[on_scale].min(initial=np.inf)) & np.isfinite(values)
        if inner.any():
            grid = scale(self.values[on_scale])
            position[inner] = np.interp(scale(values[inner]), grid, places[on_scale])
        return np.where(values == self.values[0], 0, position)


def _unevenness(values: NDArray[Any]) -> float:
    steps = np.diff(values)
    return float(steps.std() / steps.mean()) if steps.any() else np.inf
