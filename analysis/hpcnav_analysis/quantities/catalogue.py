"""The quantities that can be asked of an archive, each with its standard error.

A new one is a `Quantity` in `BUILT_IN`, or in `quantities` if only some archives have it.
Every command then takes it.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from hpcnav.errors import InputError
from hpcnav.statistics import SOBOL_REPLICATES, Array
from hpcnav_analysis.archives.blocks import read
from hpcnav_analysis.archives.selection import suggestion
from hpcnav_analysis.quantities.interface import APPROXIMATE, SOBOL, Quantity, stored
from hpcnav_analysis.quantities.measures import asked_for, measured


def quantities(data: xr.Dataset) -> dict[str, Quantity]:
    """All that an archive can give, by name."""
    listed = [*BUILT_IN.values(), *measured(data)]
    if "log_error_replicates" in data and data.attrs["realizations"] > SOBOL_REPLICATES:
        listed.append(LOG_ERROR_ON_SOBOL_POINTS)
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
    quantity = quantity or asked_for(data, loose)
    if quantity is None:
        raise InputError(
            f"unknown quantity {text!r}: choose from {', '.join(known)}" + suggestion(loose, known)
        )
    if quantity.spread and data.attrs["realizations"] < 2:
        raise InputError("one realization has no variance: run more, or ask for mean_abs_error")
    return quantity


def _count(data: xr.Dataset, dims: Sequence[str]) -> NDArray[np.int64]:
    return np.maximum(read(data["completed"], dims), 1)[..., None]


def _bessel(data: xr.Dataset, dims: Sequence[str]) -> Array:
    """The factor n/(n − 1), which is undefined below two realizations."""
    count = _count(data, dims)
    return count / np.where(count > 1, count - 1, np.nan)


def _sem_of_mean(variance: str, data: xr.Dataset, dims: Sequence[str]) -> Array:
    return np.asarray(np.sqrt(read(data[variance], dims) / _count(data, dims)))


def _mean_square(data: xr.Dataset, dims: Sequence[str]) -> Array:
    variance, mean = (read(data[name], dims) for name in ("error_variance", "mean_error"))
    return np.asarray(variance / _bessel(data, dims) + mean**2)


def _abs_error_sem(data: xr.Dataset, dims: Sequence[str]) -> Array:
    """From Var |r| = ⟨r²⟩ − ⟨|r|⟩², which is exact."""
    variance = np.maximum(_mean_square(data, dims) - read(data["mean_abs_error"], dims) ** 2, 0)
    return np.asarray(np.sqrt(variance * _bessel(data, dims) / _count(data, dims)))


def _error_variance_sem(data: xr.Dataset, dims: Sequence[str]) -> Array:
    """The kurtosis is not stored. It is estimated as 3 (2⟨r²⟩ / π⟨|r|⟩²)⁴.

    That holds for a normal error whose scale is log-normal. It is taken to be at least a normal's.
    """
    square, absolute = _mean_square(data, dims), read(data["mean_abs_error"], dims) ** 2
    ratio = np.divide(square, absolute, out=np.ones_like(square), where=absolute > 0)
    kurtosis = np.clip(3 * (2 / np.pi * ratio) ** 4, 3, np.maximum(_count(data, dims), 3))
    count = _count(data, dims)
    excess = kurtosis - (count - 3) * _bessel(data, dims) / count
    return np.asarray(read(data["error_variance"], dims) * np.sqrt(excess / count))


def _deviations_of_replicates(data: xr.Dataset, dims: Sequence[str]) -> Array:
    means = read(data["log_error_replicates"], [*dims, "sobol_replicate"])
    with np.errstate(invalid="ignore"):  # R = −∞
        centred = means - means.mean(axis=-1, keepdims=True)
    return np.asarray(centred / np.sqrt(SOBOL_REPLICATES * (SOBOL_REPLICATES - 1)))


def _errors(data: xr.Dataset, dims: Sequence[str]) -> Array:
    return read(data["error_trajectories"], [*dims, "trajectory"])


def _squared_deviations(data: xr.Dataset, dims: Sequence[str]) -> Array:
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
# Only the replicates are independent. The other quantities' errors err on the wide side there.
LOG_ERROR_ON_SOBOL_POINTS = replace(
    LOG_ERROR, sem_kind=SOBOL, samples=None, deviations=_deviations_of_replicates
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
    variance = f"{name}_variance"
    return Quantity(
        variance, f"Var {name}", stored(variance), stored(f"{variance}_sem"), spread=True
    )
