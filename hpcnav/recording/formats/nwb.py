"""Neurodata Without Borders: series of positions, of directions and of pose estimates."""

from dataclasses import replace
from pathlib import Path, PurePosixPath

import h5py
import numpy as np

from hpcnav.errors import InputError
from hpcnav.recording.formats import hdf5
from hpcnav.recording.formats.arrays import array_source
from hpcnav.recording.formats.names import Parts, quoted, simplified
from hpcnav.recording.formats.source import Source
from hpcnav.recording.settings import RecordingSettings
from hpcnav.recording.units import unit_named

_POSE = "PoseEstimationSeries"


def from_hdf5(
    path: Path, file: h5py.File, settings: RecordingSettings, on_plane: bool
) -> Source | None:
    if "nwb_version" not in file.attrs and "nwb_version" not in file:
        return None
    candidates = _candidates(path, file, settings, on_plane)
    if settings.heading is not None and len(settings.heading) == 2:
        chosen = {str(name): _one(path, candidates, "heading", name) for name in settings.heading}
    else:
        key = "body_part" if _are_one_pose(candidates) or settings.body_part else "series"
        series = _one(path, candidates, key, settings.body_part)
        chosen = {settings.body_part or _name(series): series}
    times = [_times(path, series) for series in chosen.values()]
    if not np.array_equal(times[0], times[-1], equal_nan=True):
        raise InputError(
            f"{path}: the series {quoted(list(chosen))} have different times: give heading two "
            "that were tracked together"
        )
    names, columns, known = ["time"], [times[0]], {"time": 0}
    parts: Parts = {}
    for name, series in chosen.items():
        values, unit = _values(path, series, settings)
        first, width = len(names), len(values)
        axes = [""] if width == 1 else [f".{axis}" for axis in "xyz"[:width]]
        axes = axes if width <= 3 else [f".{number + 1}" for number in range(width)]
        names += [f"{name}{axis} ({unit})" for axis in axes]
        columns += list(values)
        if width in (2, 3):
            parts[name] = {"x": first, "y": first + 1}
            if "confidence" in series:
                parts[name]["likelihood"] = len(names)
                names.append(f"{name}.confidence")
                columns.append(hdf5.dataset(path, series, "confidence")[()])
        elif width == 1:
            if not (_is_direction(series) or unit_named(unit) or settings.angle_unit):
                raise InputError(
                    f'{path}: the series "{name}" has one column, in {unit}: choose a series '
                    'with x and y, or, if this is an angle, set angle_unit = "rad" or "deg"'
                )
            known["angle"], names[first] = first, name
    source = array_source(path, "NWB", names, columns.__getitem__, settings)
    degrees = "deg" if unit_named(unit) == "deg" else None
    return replace(
        source,
        read=lambda places: replace(source.read(places), angle_unit=degrees),
        known=known,
        parts=parts,
        aliases=[[name.rpartition(".")[2] for name in names]],
        keys=("series", "individual"),
    )


def _candidates(
    path: Path, file: h5py.File, settings: RecordingSettings, on_plane: bool
) -> list[h5py.Group]:
    """The series that `series` and `individual` leave. Either may name a group that holds some."""
    every = [group for group in hdf5.groups(file) if "data" in group and _kind(group)]
    spatial = [group for group in every if _kind(group) in ("SpatialSeries", _POSE)]
    found = [group for group in spatial if _kind(group.parent) != "EyeTracking"]
    if settings.series is not None:
        found = _below(every, settings.series)
        if not found:
            raise InputError(
                f'{path}: has no series "{settings.series}": '
                f"set series to one of {quoted(_labels(spatial or every))}"
            )
    elif on_plane or settings.center or settings.heading is not None:
        found = [group for group in found if not _is_direction(group)] or found
    if not found:
        others = f", or set series to one of {quoted(_labels(every))}" * bool(every)
        raise InputError(
            f"{path} has no Position, CompassDirection or PoseEstimation: "
            f"name the file that holds the session's behaviour{others}"
        )
    if settings.individual is not None:
        owned = [group for group in found if _belongs(group, settings.individual)]
        if not owned:
            raise InputError(
                f'{path}: has no individual "{settings.individual}": remove that key, '
                f"and set series to one of {quoted(_labels(found))}"
            )
        return owned
    return found


def _below(groups: list[h5py.Group], wanted: str) -> list[h5py.Group]:
    """The series whose path ends in `wanted`, or else those in a group whose path does."""
    for form in (str, str.casefold):
        tail = "/" + form(wanted).strip("/")
        for depth in (lambda group: group.name, lambda group: group.parent.name):
            if found := [group for group in groups if form(depth(group)).endswith(tail)]:
                return found
    return []


def _belongs(series: h5py.Group, individual: str) -> bool:
    """Converters name an animal in its series ("rat1_nose") or their group ("track=rat1")."""
    group, animal = series.parent.name.casefold(), individual.casefold()
    in_group = any(group.endswith(mark + animal) for mark in ("/", "_", "=", "poseestimation"))
    return in_group or _name(series).casefold().startswith(f"{animal}_")


def _one(path: Path, groups: list[h5py.Group], key: str, part: str | int | None) -> h5py.Group:
    """The series of a body part, which may have its animal's name in front; or the only one."""
    found = groups
    if part is not None:
        found = [group for group in groups if simplified(_name(group)) == simplified(str(part))]
        found = found or [g for g in groups if _name(g).casefold().endswith(f"_{part}".casefold())]
        found = found or _below(groups, str(part))
    if len(found) == 1:
        return found[0]
    problem = f"needs {key}" if part is None else f'has {len(found) or "no"} series for "{part}"'
    raise InputError(
        f"{path}: {problem}: set {key} to {'two' if key == 'heading' else 'one'} of "
        f"{quoted(_labels(groups))}"
    )


def _times(path: Path, series: h5py.Group) -> np.ndarray:
    if "starting_time" not in series:
        return hdf5.dataset(path, series, "timestamps")[()].astype(float)
    start = hdf5.dataset(path, series, "starting_time")
    rate = _number(start, "rate", 0)
    if not rate > 0:
        raise InputError(f"{path}: {series.name} has a rate of {rate:g}: export the file again")
    return float(start[()]) + np.arange(len(hdf5.dataset(path, series, "data"))) / rate


def _values(path: Path, series: h5py.Group, settings: RecordingSettings) -> tuple[np.ndarray, str]:
    """A row for each column of the data, in the unit that the file names."""
    data = hdf5.dataset(path, series, "data")
    if data.ndim > 2 or data.size > 8 * len(data):
        raise InputError(f"{path}: {series.name} has the shape {data.shape}: set series to a path")
    values = data[()].reshape(len(data), -1).T.astype(float)
    markers = [marker for marker in settings.missing or () if not isinstance(marker, str)]
    values[np.isin(values, markers)] = np.nan  # a marker is known as it was stored
    converted = values * _number(data, "conversion", 1) + _number(data, "offset", 0)
    return converted, hdf5.text(data.attrs.get("unit", "no unit"))


def _number(data: h5py.Dataset, name: str, absent: float) -> float:
    """By way of its digits, since NWB keeps 0.01 in single precision."""
    return float(str(np.ravel(data.attrs.get(name, absent))[0]))


def _labels(groups: list[h5py.Group]) -> list[str]:
    """Each series by its name, or by its path where names repeat."""
    names = [_name(group) for group in groups]
    return [n if names.count(n) == 1 else g.name for n, g in zip(names, groups, strict=True)]


def _are_one_pose(groups: list[h5py.Group]) -> bool:
    return all(_kind(group) == _POSE and group.parent == groups[0].parent for group in groups)


def _is_direction(series: h5py.Group) -> bool:
    return _kind(series.parent) == "CompassDirection"


def _name(group: h5py.Group) -> str:
    return PurePosixPath(group.name).name


def _kind(group: h5py.Group) -> str:
    return hdf5.text(group.attrs.get("neurodata_type", ""))
