"""What a sweep found, in a sentence or two that claim no more than its optima's flags allow."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from hpcnav_analysis.archives.blocks import read
from hpcnav_analysis.archives.grid import axes_of, label_of, spell, spell_point
from hpcnav_analysis.archives.stored import columns, followers, ties
from hpcnav_analysis.exports.files import tidy
from hpcnav_analysis.optima.default_axes import varied_axes
from hpcnav_analysis.optima.optimum import FEWEST_SAMPLES, FLAGS
from hpcnav_analysis.quantities.readout import Readout, reach

_MOST_SPELLED = 2


def finding(data: xr.Dataset, best: xr.Dataset | None) -> list[str]:
    """The sentences for an archive and its optima of ⟨R⟩, if it has an axis."""
    if best is None:
        return [_lowest_point(data)]
    if not best["found"].any():
        return [_unsettled(best), _lowest_point(data)]
    return [_settled(best)] if best["found"].all() else [_settled(best), _unsettled(best)]


def _settled(best: xr.Dataset) -> str:
    """Where the optima that were found lie."""
    rows = tidy(best)
    rows, searched = rows[rows["found"]], best.attrs["over"].split(",")
    others = [str(name) for name in best.dims if best.sizes[name] > 1]
    if len(rows) > _MOST_SPELLED:
        ranges = [f"the best {label_of(best, name)} {_range(rows[name])}" for name in searched]
        share = "all" if len(rows) == best["found"].size else f"{len(rows):,} of the"
        settings = f"{share} {best['found'].size:,} settings of {_names(best, others)}"
        return f"By the mean log error ⟨R⟩, {_listed(ranges)} over {settings}."
    cases = [
        (
            spell_point(best, {name: row[name] for name in others}),
            _listed([_estimate(best, row, name) for name in searched]) + _following(best, row),
        )
        for row in rows.to_dict("records")
    ]
    (setting, place), *rest = cases
    start = f"For {setting}, the" if setting else "The"
    more = "".join(f"; for {setting}, at {place}" for setting, place in rest)
    return f"{start} mean log error ⟨R⟩ is least at {place}{more}."


def _unsettled(best: xr.Dataset) -> str:
    """How many optima were not found, with the commonest reason."""
    missing = int((~best["found"]).sum())
    counts = {flag: int(best[flag].sum()) for flag in FLAGS}
    flag = max(counts, key=counts.__getitem__)
    # What follows a colon is advice, which the notes beside the tables give.
    reason = FLAGS[flag].partition(":")[0] if counts[flag] else "no point has a value"
    subject = f"the best {_names(best, best.attrs['over'].split(','))}"
    if missing == best["found"].size:
        start = f"This sweep does not settle {subject}"
    else:
        others = "setting" if missing == 1 else f"{missing:,} settings"
        start = f"In the other {others} it is not settled"
    return f"{start}{', in part because' if 0 < counts[flag] < missing else ':'} {reason}."


def _lowest_point(data: xr.Dataset) -> str:
    """The lowest ⟨R⟩ among the points that have the most realizations, which is no optimum."""
    dims = axes_of(data)
    completed, values = read(data["completed"], dims), read(data["log_error"], dims)
    usable = (read(data["diverged"], dims) == 0) & ~np.isnan(values)
    if not usable.any():
        return "Every computed point diverged." if completed.any() else "Nothing is computed yet."
    count = completed[usable].max()
    usable &= completed == count
    index = np.unravel_index(np.where(usable, values, np.inf).argmin(), values.shape)
    point = data.isel(dict(zip(dims, index, strict=True)))
    value, sem = values[index], read(point["log_error_sem"], [])
    text = "−∞ (no error at all in some realization)" if np.isneginf(value) else f"{value:.3g}"
    if count >= FEWEST_SAMPLES and sem > 0:
        kind = Readout.of(data, "log_error", None, None).sem_kind
        text += f" ± {reach(kind) * sem:.2g} (95 %)"
    if not (varied := varied_axes(data)):
        return f"The mean log error ⟨R⟩ is {text}."
    named = [*(name for name in dims if name in varied), *followers(data)]
    place = spell_point(data, {name: point[name] for name in named})
    return f"The lowest mean log error ⟨R⟩ computed is {text}, at {place}."


def _estimate(best: xr.Dataset, row: Mapping[Any, Any], name: str) -> str:
    ends = [row[f"{name}{end}"] for end in ("", "_low", "_high")]
    # As many digits as it takes to tell the ends of the interval apart.
    digits = next((n for n in range(3, 7) if spell(ends[1], n) != spell(ends[2], n)), 3)
    value, low, high = (spell(end, digits) for end in ends)
    interval = f" (95 % interval {low} to {high})" if low != high else ""
    return f"{label_of(best, name)} = {value}{interval}"


def _following(best: xr.Dataset, row: Mapping[Any, Any]) -> str:
    """The columns of [points] and the tied keys at an optimum."""
    values = {name: row[name] for name in (*columns(best), *ties(best)) if name in best.data_vars}
    return f", where {spell_point(best, values)}" if values else ""


def _range(values: Any) -> str:
    low, high = spell(values.min(), 3), spell(values.max(), 3)
    if low == high:
        return f"is {low}"
    if values.dtype.kind != "f":
        return f"is {' or '.join(sorted(set(values)))}"
    return f"ranges from {low} to {high}"


def _names(best: xr.Dataset, names: Sequence[str]) -> str:
    return _listed([label_of(best, name) for name in names])


def _listed(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
