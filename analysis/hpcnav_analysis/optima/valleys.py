"""The valley that optima trace along another axis, and the power law that fits it."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import special

from hpcnav.errors import InputError
from hpcnav.statistics import Array
from hpcnav_analysis.archives.blocks import read
from hpcnav_analysis.archives.grid import Axis, labelled
from hpcnav_analysis.archives.selection import key_name

FEWEST_POINTS = 4
# A valley that strays from its fit by more than this share (root mean square) is no power law.
MOST_SCATTER = 0.05

_COLUMNS = ("exponent", "exponent_low", "exponent_high", "prefactor", "scatter")


def power_law(best: xr.Dataset, against: str = "strength") -> xr.Dataset:
    """Fit optimum = prefactor · against^exponent to a result of `optimum` over one axis.

    λ ∝ 1/τ means an exponent of −1. Only optima that were `found` are fitted, and where the valley
    jumps between two minima, only its branch with the most of them. With fewer than four, the fit
    is NaN. The result holds, for each value of the other axes:

    - `exponent`, `prefactor`, and the 95 % interval `exponent_low` to `exponent_high`. This adds in
      quadrature the regression's own interval and the most that the optima's intervals could tilt
      the line, however they are correlated, so it errs on the wide side.
    - `scatter`: the root mean square of ln(optimum / fit). Above 0.05 the valley is not a power
      law, and the exponent is only its average slope.
    - `points`, and their range `fit_from` to `fit_to`; `jumps`, in the whole valley.
    """
    over = best.attrs["over"]
    if over not in best or best[over].dtype.kind != "f":
        raise InputError(f"a power law needs an optimum over one numeric axis, not over {over}")
    against = key_name(best, against)
    if against not in best.dims or not Axis.of(best, against).numeric:
        raise InputError(
            f"cannot fit against {against!r}: name a numeric axis from "
            f"{', '.join(map(str, best.dims)) or 'a sweep with more axes'}"
        )
    best = best.sortby(against)
    others = [str(dim) for dim in best.dims if dim != against]
    x = best[against].to_numpy().astype(float)
    lines = {str(name): read(best[name], others).reshape(-1, len(x)) for name in best.data_vars}
    fits = [
        _fit_valley(x, {name: rows[line] for name, rows in lines.items()}, over)
        for line in range(len(lines[over]))
    ]
    shape = [best.sizes[dim] for dim in others]
    columns = {name: np.reshape([fit[name] for fit in fits], shape) for name in fits[0]}
    coords = best.drop_dims(against).coords
    return labelled(columns, others, coords, best.attrs | {"against": against})


def branches(place: Array, basin_low: Array, basin_high: Array) -> NDArray[np.int64]:
    """Number the branches of a valley. It jumps where a ridge parts one optimum from the next."""
    jumps = (place[1:] < basin_low[:-1]) | (place[1:] > basin_high[:-1])
    jumps |= (place[:-1] < basin_low[1:]) | (place[:-1] > basin_high[1:])
    return np.concatenate([[0], np.cumsum(jumps)])


def verdict(fit: dict[str, Any]) -> str:
    """What one fit says of inverse proportion, in words."""
    if np.isnan(fit["exponent"]):
        return f"no fit: under {FEWEST_POINTS} optima found on a branch"
    if fit["scatter"] > MOST_SCATTER:
        return "no power law, only an average slope"
    if fit["exponent_low"] <= -1 <= fit["exponent_high"]:
        return "consistent with inverse proportion"
    return "a power law, but not inverse proportion"


def _fit_valley(x: Array, line: dict[str, NDArray[Any]], over: str) -> dict[str, float]:
    branch = branches(line[over], line["basin_low"], line["basin_high"])
    low, high = line[f"{over}_low"], line[f"{over}_high"]
    usable = line["found"] & (x > 0) & (low > 0) & np.isfinite(x) & np.isfinite(high)
    used = usable & (branch == np.bincount(branch[usable], minlength=1).argmax())
    fit = dict.fromkeys([*_COLUMNS, "fit_from", "fit_to"], np.nan)
    if used.sum() >= FEWEST_POINTS:
        doubt = np.log(high[used] / low[used]) / 2
        values = _regress(np.log(x[used]), np.log(line[over][used]), doubt)
        fit = dict(zip(fit, [*values, x[used][0], x[used][-1]], strict=True))
    return fit | {"points": int(used.sum()), "jumps": int(branch[-1])}


def _regress(x: Array, y: Array, doubt: Array) -> tuple[float, ...]:
    """Least squares through points whose y is known to within ±`doubt`, as `_COLUMNS`."""
    centred = x - x.mean()
    leverage = centred / (centred @ centred)
    slope = leverage @ y
    residuals = y - y.mean() - slope * centred
    spare = len(x) - 2
    misfit = special.stdtrit(spare, 0.975) * np.sqrt(residuals @ residuals / spare)
    width = np.hypot(misfit * np.linalg.norm(leverage), np.abs(leverage) @ doubt)
    prefactor = np.exp(y.mean() - slope * x.mean())
    return slope, slope - width, slope + width, prefactor, np.sqrt(np.mean(residuals**2))
