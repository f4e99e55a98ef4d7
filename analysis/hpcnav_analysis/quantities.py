"""The quantities that can be asked of an archive, each with its standard error.

A new one is a `Quantity` in `BUILT_IN`, or in `quantities` if only some archives have it.
Every command then takes it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from hpcnav.errors import InputError
from hpcnav_analysis.blocks import read
from hpcnav_analysis.selection import suggestion

# Numbers for some points: (*dims), and then the realization and the time if there are any.
Reader = Callable[[xr.Dataset, Sequence[str]], NDArray[np.float64]]

# How far a standard error can be trusted. "Exact" is the usual s/√n of the realizations.
EXACT, BOUND, APPROXIMATE, IF_NORMAL = "exact", "upper bound", "approximate", "if normal"


@dataclass(frozen=True)
class Quantity:
    """A number at each grid point, or at each point and sample time."""

    name: str
    symbol: str
    value: Reader
    sem: Reader
    sem_kind: str = EXACT
    over_time: bool = True
    # Each realization's share, whose mean is the value, and the dimension that counts them.
    # Intervals and paired comparisons need the shares of all realizations.
    samples: Reader | None = None
    sample_dim: str = "trajectory"
    # It grows as this power of the error's size, or as its log for 0. Less is then better.
    power: int | None = None
    signed: bool = False  # whether zero is the middle of its scale
    spread: bool = False  # whether it takes two realizations


def combined_kind(kinds: Sequence[str]) -> str:
    """How far a standard error can be trusted that rests on errors of several kinds."""
    doubts = (APPROXIMATE, BOUND, IF_NORMAL)
    return " ".join(doubt for doubt in doubts if any(doubt in kind for kind in kinds)) or EXACT


def stored(name: str) -> Reader:
    """A variable of the archive, as it is."""
    return lambda data, dims: read(data[name], dims)


def quantities(data: xr.Dataset) -> dict[str, Quantity]:
    """All that an archive can give, by name."""
    listed = list(BUILT_IN.values())
    for name in observed_names(data):
        listed += [_observed_mean(name), _observed_variance(name)]
    return {quantity.name: quantity for quantity in listed}


def observed_names(data: xr.Dataset) -> list[str]:
    """The names in the job's `output.observe`."""
    means = [str(name) for name in data.data_vars if str(name).endswith("_mean")]
    names = [name.removesuffix("_mean") for name in means]
    return [name for name in names if f"{name}_variance" in data]


def quantity_of(data: xr.Dataset, text: str) -> Quantity:
    """The quantity that `text` names. An observed value's bare name stands for its mean."""
    known = quantities(data)
    typed = text.strip()
    loose = typed.lower().replace("-", "_")
    spellings = (typed, f"{typed}_mean", loose, f"{loose}_mean", f"error_{loose}")
    quantity = next((known[name] for name in spellings if name in known), None)
    if quantity is None:
        raise InputError(
            f"unknown quantity {text!r}: choose from {', '.join(known)}" + suggestion(loose, known)
        )
    if quantity.spread and data.attrs["realizations"] < 2:
        raise InputError("one realization has no variance: run more, or ask for mean_abs_error")
    return quantity


def _count(data: xr.Dataset, dims: Sequence[str]) -> NDArray[np.int64]:
    return np.maximum(read(data["completed"], dims), 1)[..., None]


def _bessel(data: xr.Dataset, dims: Sequence[str]) -> NDArray[np.float64]:
    """The factor n/(n − 1), which is undefined below two realizations."""
    count = _count(data, dims)
    return count / np.where(count > 1, count - 1, np.nan)


def _sem_of_mean(variance: str, data: xr.Dataset, dims: Sequence[str]) -> NDArray[np.float64]:
    return np.asarray(np.sqrt(read(data[variance], dims) / _count(data, dims)))


def _sem_of_variance(
    variance: str,
    data: xr.Dataset,
    dims: Sequence[str],
    kurtosis: NDArray[np.float64] | float = 3.0,
) -> NDArray[np.float64]:
    """Var · √((κ − (n − 3)/(n − 1))/n), for the kurtosis κ."""
    count = _count(data, dims)
    excess = kurtosis - (count - 3) * _bessel(data, dims) / count
    return np.asarray(read(data[variance], dims) * np.sqrt(excess / count))


def _mean_square(data: xr.Dataset, dims: Sequence[str]) -> NDArray[np.float64]:
    variance, mean = (read(data[name], dims) for name in ("error_variance", "mean_error"))
    return np.asarray(variance / _bessel(data, dims) + mean**2)


def _abs_error_sem(data: xr.Dataset, dims: Sequence[str]) -> NDArray[np.float64]:
    """From Var |r| = ⟨r²⟩ − ⟨|r|⟩², which is exact."""
    variance = np.maximum(_mean_square(data, dims) - read(data["mean_abs_error"], dims) ** 2, 0)
    return np.asarray(np.sqrt(variance * _bessel(data, dims) / _count(data, dims)))


def _error_variance_sem(data: xr.Dataset, dims: Sequence[str]) -> NDArray[np.float64]:
    """The kurtosis is not stored. It is estimated as 3 (2⟨r²⟩ / π⟨|r|⟩²)⁴.

    That holds for a normal error whose scale is log-normal. It is taken to be at least a normal's.
    """
    square, absolute = _mean_square(data, dims), read(data["mean_abs_error"], dims) ** 2
    ratio = np.divide(square, absolute, out=np.ones_like(square), where=absolute > 0)
    kurtosis = np.clip(3 * (2 / np.pi * ratio) ** 4, 3, np.maximum(_count(data, dims), 3))
    return _sem_of_variance("error_variance", data, dims, kurtosis)


def _errors(data: xr.Dataset, dims: Sequence[str]) -> NDArray[np.float64]:
    return read(data["error_trajectories"], [*dims, "trajectory"])


def _squared_deviations(data: xr.Dataset, dims: Sequence[str]) -> NDArray[np.float64]:
    mean = read(data["mean_error"], dims)[..., None, :]
    return np.asarray((_errors(data, dims) - mean) ** 2 * _bessel(data, dims)[..., None])


LOG_ERROR = Quantity(
    "log_error",
    "⟨R⟩",
    stored("log_error"),
    stored("log_error_sem"),
    over_time=False,
    samples=stored("log_error_samples"),
    sample_dim="realization",
    power=0,
)
MEAN_ERROR = Quantity(
    "mean_error",
    "⟨r⟩",
    stored("mean_error"),
    partial(_sem_of_mean, "error_variance"),
    samples=_errors,
    signed=True,
)
MEAN_ABS_ERROR = Quantity(
    "mean_abs_error",
    "⟨|r|⟩",
    stored("mean_abs_error"),
    _abs_error_sem,
    samples=lambda data, dims: np.abs(_errors(data, dims)),
    power=1,
)
ERROR_VARIANCE = Quantity(
    "error_variance",
    "Var r",
    stored("error_variance"),
    _error_variance_sem,
    APPROXIMATE,
    samples=_squared_deviations,
    power=2,
    spread=True,
)
BUILT_IN = {one.name: one for one in (LOG_ERROR, MEAN_ABS_ERROR, ERROR_VARIANCE, MEAN_ERROR)}


def _observed_mean(name: str) -> Quantity:
    sem = partial(_sem_of_mean, f"{name}_variance")
    return Quantity(f"{name}_mean", f"⟨{name}⟩", stored(f"{name}_mean"), sem)


def _observed_variance(name: str) -> Quantity:
    """Two moments say nothing of the kurtosis, so that of normal values is assumed."""
    variance = f"{name}_variance"
    sem = partial(_sem_of_variance, variance)
    return Quantity(variance, f"Var {name}", stored(variance), sem, IF_NORMAL, spread=True)
