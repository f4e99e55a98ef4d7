"""The exact theory at the points of an archive, wherever it applies."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import special

from hpcnav import theory
from hpcnav.statistics import Array
from hpcnav_analysis.archives.grid import along, axes_of
from hpcnav_analysis.archives.stored import has_equations, parameters

_LOOP = ("strength", "decay", "interval", "rate", "miss_probability", "feedback")


def theory_keys(data: xr.Dataset) -> dict[str, Any]:
    """The job's keys for the functions below: none, if the model is not the paper's.

    A user's model, and so every model on the plane, has no theory, whatever its names.
    """
    return {} if has_equations(data) else parameters(data)


def growth_rate(job: Mapping[str, Any]) -> Array:
    """The loop's rate of growth, which is 0 on the stability bound; NaN where there is no theory.

    `job` is from `theory_keys`, with arrays that broadcast in place of its axes.
    """
    loop, applies = _loop(job)
    return np.where(applies, theory.growth_rate(**loop), np.nan) if loop else np.array(np.nan)


def beyond_bound(data: xr.Dataset, dims: Sequence[str] | None = None) -> NDArray[np.bool_]:
    """The grid points that are known to be unstable."""
    dims = dims or axes_of(data)
    loop, applies = _loop(theory_keys(data) | along(data, dims))
    unstable = applies & theory.is_unstable(**loop) if loop else False
    return np.broadcast_to(unstable, [data.sizes[dim] for dim in dims])


def exact_curve(job: Mapping[str, Any], quantity: str, times: Array) -> Array | None:
    """A moment of r over time at one point, as the reduced model has it, if that is known."""
    loop, applies = _loop(job)
    known = quantity in ("mean_error", "mean_abs_error", "error_variance")
    if not (known and applies) or job["heterogeneity"] != 0 or job["wrap"]:
        return None
    mean = theory.mean_error(times, asymmetry=job["asymmetry"], **loop)
    if quantity == "mean_error":
        return mean
    diffusion = theory.diffusion_coefficient(
        job["noise"],
        threshold=job["threshold"],
        gain=job["gain"],
        kernel=_series(job["kernel"]),
        noise_correlation=_series(job["noise_correlation"]),
    )
    sources = {"diffusion": diffusion, "asymmetry": job["asymmetry"], "cue_noise": job["cue_noise"]}
    variance = theory.error_variance(times, **sources, **loop)
    if quantity == "error_variance":
        return variance
    certain_cues = loop["rate"] == 0 and loop["miss_probability"] == 0
    normal = certain_cues or loop["feedback"] == "continuous" or loop["strength"] == 0
    return _folded_normal_mean(mean, variance) if normal else None


def _loop(job: Mapping[str, Any]) -> tuple[dict[str, Any], Any]:
    """The theory's arguments for the feedback loop, and where they describe all of the cues."""
    # The duration is never an axis, so that axes alone do not pass for a job of the paper's.
    needed = (*_LOOP, "landmarks", "duration")
    if any(isinstance(job.get(key, []), list | dict) for key in needed):
        return {}, False
    loop = {key: np.asarray(job[key]) for key in _LOOP}
    irregular = bool(job.get("landmark_angles") or job.get("cue_times"))
    landmarks = np.asarray(job["landmarks"])
    # Evenly spaced landmarks, passed at a constant speed, are periodic cues.
    with np.errstate(divide="ignore"):
        spacing = 2 * np.pi / (landmarks * np.abs(job.get("velocity", 0.0)))
    steady = ("recording" not in job) & (np.asarray(job.get("wander", 0)) == 0)
    periodic = steady & np.isinf(loop["interval"])
    periodic = periodic & (np.asarray(job["refractory"]) < spacing)
    loop["interval"] = np.where(periodic, spacing, loop["interval"])
    described = (not irregular) & (periodic | (landmarks == 0))
    return loop, described | (loop["feedback"] == "continuous") | (loop["strength"] == 0)


def _series(table: Mapping[str, float]) -> dict[int, float]:
    return {int(harmonic): value for harmonic, value in table.items()}


def _folded_normal_mean(mean: Array, variance: Array) -> Array:
    """⟨|r|⟩ for a normal r: s √(2/π) e^(−m²/2s²) + m erf(m / s√2)."""
    with np.errstate(all="ignore"):  # no spread, or a spread that has overflowed
        ratio = mean / np.sqrt(2 * variance)
        folded = np.sqrt(2 * variance / np.pi) * np.exp(-(ratio**2)) + mean * special.erf(ratio)
    return np.where(variance > 0, folded, np.abs(mean))
