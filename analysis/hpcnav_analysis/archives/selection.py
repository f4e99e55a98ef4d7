"""Choosing grid points by value, with messages that list what there is to choose from."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from hpcnav.errors import InputError
from hpcnav.expressions.writing import write
from hpcnav.text import did_you_mean
from hpcnav_analysis.archives.grid import Axis, axes_of, spell, symbols
from hpcnav_analysis.archives.stored import columns, followers, own_names, parameters, ties

_SPELLED = {"lambda": "λ", "tau": "τ", "sigma": "σ", "mu": "μ"}
# Values are listed to six digits, and a value copied from such a list must match.
_TOLERANCE = 1e-5
_MOST_LISTED = 60


def select(data: xr.Dataset, /, **at: Any) -> xr.Dataset:
    """The part of an archive at some values of its axes, still unread.

    One value drops its axis. A list of values, or `slice(low, high)` with both ends included,
    keeps it. Numbers match to six digits, and may be given as text.

    A column of [points], or a key that is tied to one axis, selects along that axis. The axis is
    kept if several of its points have the value.
    """
    for key, wanted in at.items():
        name = key_name(data, key)
        fixed = parameters(data).get(name)
        if isinstance(fixed, str | int | float):
            _indices(name, np.array([fixed]), wanted)
        elif name in followers(data) and data[name].ndim == 1:
            values = data[name].to_numpy()
            levels = np.unique(values)
            found = np.flatnonzero(np.isin(values, levels[_indices(name, levels, wanted)]))
            is_one = len(found) == 1 and not (isinstance(wanted, slice) or np.ndim(wanted))
            data = data.isel({data[name].dims[0]: found[0] if is_one else found})
        else:
            name = axis_name(data, key)
            data = data.isel({name: _indices(name, data[name].to_numpy(), wanted)})
    return data


def parse_selection(data: xr.Dataset, options: Sequence[str]) -> dict[str, Any]:
    """Arguments for `select` from texts like `interval=2`, `rate=0.5,1` and `decay=0.2:3`."""
    at: dict[str, Any] = {}
    for option in options:
        key, _, text = (part.strip() for part in option.partition("="))
        if not key or not text:
            raise InputError(f"cannot read the selection {option!r}: write it like interval=2")
        if (name := key_name(data, key)) in at:
            raise InputError(f"{name} is selected twice: give its values as one list, like 2,4")
        at[name] = parse_range(text) if ":" in text else text.split(",") if "," in text else text
    return at


def to_nearest(data: xr.Dataset, at: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """A selection with each number between two grid values moved to the nearer, and what moved."""
    notes = []

    def move(name: str, wanted: Any) -> Any:
        if isinstance(wanted, list):
            return [move(name, one) for one in wanted]
        taken = _nearest(Axis.of(data, name), wanted) if name in axes_of(data) else None
        if taken is None:
            return wanted
        notes.append(f"there is no {name} = {wanted}, so the nearest is taken: {spell(taken)}")
        return taken

    return {name: move(name, wanted) for name, wanted in at.items()}, notes


def parse_sides(data: xr.Dataset, options: Sequence[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Two selections, from texts like `model=field,reduced`, or `model` if it has two values."""
    first: dict[str, Any] = {}
    second: dict[str, Any] = {}
    for text in options:
        key, _, listed = text.partition("=")
        values = listed.split(",") if listed else data[axis_name(data, key)].to_numpy().tolist()
        if len(values) != 2:
            raise InputError(
                f"{text!r} gives {len(values)} values to compare: "
                "name two, like model=field,reduced"
            )
        if find(np.array(values[:1]), values[1]) == 0 or _number(values[0]) == _number(values[1]):
            raise InputError(f"{text!r} compares a value with itself: name two different values")
        if (name := key_name(data, key)) in first:
            raise InputError(f"{name} is compared twice: name one pair of its values")
        first[name], second[name] = values
    return first, second


def parse_range(text: str) -> slice:
    """The range `low:high`, of which either end may be left out."""
    try:
        low, high = (float(end) if end.strip() else None for end in text.split(":"))
    except ValueError:
        raise InputError(f"cannot read the range {text!r}: write it like 10:40") from None
    return slice(low, high)


def axis_name(data: xr.Dataset, key: str) -> str:
    """The axis that `key` names, in any letter case and with or without its table."""
    name, axes = key_name(data, key), axes_of(data)
    if name in axes:
        return name
    if name == "time":
        raise InputError("time is no axis of the sweep: give a time or a window, or plot curves")
    there = f"the axes are {', '.join(axes)}" if axes else "there are no axes"
    fixed = parameters(data).get(name)
    if isinstance(fixed, str | int | float):
        raise InputError(f"{name} is not an axis here, but fixed at {spell(fixed)}: {there}")
    if name in ties(data):
        tie = write(ties(data)[name])
        raise InputError(f'{name} is not an axis here, but tied to "{tie}": {there}')
    if name in columns(data):
        raise InputError(f"{name} is not an axis here, but a column of [points]: {there}")
    raise InputError(f"unknown axis {key!r}: {there}{suggestion(name, axes)}")


def suggestion(word: str, choices: Collection[str]) -> str:
    guess = did_you_mean(word, choices)
    return guess and f"; {guess}"


def index_of(name: str, values: NDArray[Any], wanted: Any) -> int:
    """Where `wanted` lies among `values`, or an error that lists them."""
    index = find(values, wanted)
    if index is None:
        raise InputError(f"there is no {name} = {spell(wanted)}: {_listing(values, wanted)}")
    return index


def indices_within(name: str, values: NDArray[Any], span: slice) -> NDArray[np.intp]:
    """Where `values` lie within a range, both ends included, or an error that lists them."""
    low = -np.inf if span.start is None else float(span.start)
    high = np.inf if span.stop is None else float(span.stop)
    if values.dtype.kind in "iuf" and low <= high:
        inside = (values >= low) & (values <= high)
        inside |= _close(values, low) | _close(values, high)
        if inside.any():
            return np.flatnonzero(inside)
    raise InputError(f"there is no {name} from {low:g} to {high:g}: {_listing(values, low)}")


def find(values: NDArray[Any], wanted: Any) -> int | None:
    """The index of the value that matches `wanted`, if there is one."""
    if values.dtype.kind not in "iuf":
        words = [spell(value).lower() for value in values]
        word = spell(wanted).strip().lower()
        return words.index(word) if word in words else None
    number = _number(wanted)
    close = np.flatnonzero(_close(values, number))
    if len(close) > 1:
        return int(close[np.argmin(np.abs(values[close] - number))])
    return int(close[0]) if len(close) else None


def key_name(data: xr.Dataset, key: str) -> str:
    """A key or parameter without its table, by its name in the job.

    A name that is not there as typed may be in another letter case, or be the paper's symbol.
    """
    typed, own = key.strip().rpartition(".")[2], own_names(data)
    if typed in own or typed in data.dims:
        return typed
    loose = typed.lower()
    if alike := {name for name in own if name.lower() == loose}:
        return alike.pop() if len(alike) == 1 else typed
    names = {sign.lower(): name for name, sign in symbols(data).items()}
    return names.get(_SPELLED.get(loose, loose), loose)


def _nearest(axis: Axis, wanted: Any) -> float | None:
    """The nearer of the two values around a number, on the axis's own scale.

    There is none for a value of the axis, a count, a number beyond the ends, or one just halfway.
    """
    if not axis.continuous or find(axis.values, wanted) is not None:
        return None
    number = _number(wanted)
    above = int(np.searchsorted(axis.values, number))
    if not 0 < above < len(axis) or np.isinf(axis.values[above]):
        return None
    low, high = map(float, axis.values[above - 1 : above + 1])
    middle = np.sqrt(low * high) if axis.log and low > 0 else (low + high) / 2
    if np.isclose(number, middle, rtol=1e-9, atol=0):
        return None
    return low if number < middle else high


def _indices(name: str, values: NDArray[Any], wanted: Any) -> int | NDArray[np.intp]:
    if isinstance(wanted, slice):
        return indices_within(name, values, wanted)
    if np.ndim(wanted) == 0:
        return index_of(name, values, wanted)
    if len(wanted) == 0:
        raise InputError(f"the list of values for {name} is empty: {_listing(values, None)}")
    return np.unique([index_of(name, values, one) for one in wanted])


def _close(values: NDArray[Any], number: float) -> NDArray[np.bool_]:
    # The absolute part lets 0 match the rounding error that a range leaves in its place.
    scale = np.abs(values[np.isfinite(values)]).max(initial=0)
    return np.isclose(values, number, rtol=_TOLERANCE, atol=1e-15 * scale)


def _number(wanted: Any) -> float:
    try:
        return float(wanted)
    except (TypeError, ValueError):
        return np.nan


def _listing(values: NDArray[Any], wanted: Any) -> str:
    values = np.sort(values)
    if len(values) == 1:
        return f"the only value is {spell(values[0])}"
    if len(values) <= _MOST_LISTED:
        return f"the values are {', '.join(map(spell, values))}"
    middle = int(np.clip(np.searchsorted(values, _number(wanted)), 3, len(values) - 3))
    return (
        f"the {len(values)} values run from {spell(values[0])} to {spell(values[-1])}, "
        f"and the nearest are {', '.join(map(spell, values[middle - 3 : middle + 3]))}"
    )
