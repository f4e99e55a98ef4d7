"""Samples from arrays: those given in Python, and those that binary files hold."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hpcnav.errors import InputError
from hpcnav.recording.cells import Timestamps
from hpcnav.recording.formats.source import Source
from hpcnav.recording.samples import Samples
from hpcnav.recording.settings import RecordingSettings

_MOST_COLUMNS = 64  # a wider matrix is an image or a signal, and no path


def array_samples(
    place: str,
    format: str,
    arrays: dict[str, np.ndarray],
    names: dict[str, str],
    settings: RecordingSettings,
) -> Samples:
    sizes = {names.get(key) or key: len(values) for key, values in arrays.items()}
    size = max(sizes.values())
    if min(sizes.values()) < max(size, 2):
        listed = ", ".join(f"{key} has {count}" for key, count in sizes.items())
        raise InputError(f"{place}: the arrays need one length, of 2 or more: {listed}")
    columns: dict[str, np.ndarray] = {"time": np.arange(size, dtype=float)}
    for key, values in arrays.items():
        if values.dtype.kind not in ("iufmM" if key == "time" else "iuf"):
            raise InputError(f"{place}: {key} must hold numbers, not {values.dtype}")
        with np.errstate(invalid="ignore"):  # a signalling NaN is a lost sample like any other
            columns[key] = values if values.dtype.kind in "mM" else values.astype(float)
    samples = Samples(place, format, np.arange(1, size + 1), columns, names, row="sample")
    time = columns["time"]
    if time.dtype.kind == "m":
        time = np.datetime64("1970-01-01") + time
    if time.dtype.kind == "M":
        columns["time"] = (time - np.datetime64("1970-01-01")) / np.timedelta64(1, "us")
        stamps = Timestamps("1970-01-01T00:00:00")
        samples = replace(samples, stamps=stamps, written=np.datetime_as_string(time))
    return samples[settings.lines[0] - 1 : settings.lines[1]] if settings.lines else samples


def array_source(
    path: Path,
    format: str,
    names: list[str],
    column: Callable[[int], np.ndarray],
    settings: RecordingSettings,
) -> Source:
    def read(places: dict[str, int]) -> Samples:
        arrays = {key: column(place) for key, place in places.items()}
        named = {key: names[place] for key, place in places.items()}
        return array_samples(str(path), format, arrays, named, settings)

    return Source(path, format, names, read)


def variable_source(
    path: Path, format: str, variables: Mapping[str, Any], settings: RecordingSettings, remark: str
) -> Source:
    """A vector is a column, and a matrix is several, with the samples along its longer side.

    A variable needs only a `shape` until it is chosen, so that a large one beside it costs nothing.
    """
    names: list[str] = []
    owners: list[tuple[str, int]] = []
    matrices = {}
    for name, values in variables.items():
        sides = [side for side in values.shape if side != 1]
        width = min(sides) if len(sides) == 2 else 1
        if len(sides) not in (1, 2) or width > _MOST_COLUMNS or not math.prod(sides):
            continue
        if width > 1 and name:
            matrices[name] = range(len(names), len(names) + width)
        names += [f"{name}[:, {k}]" if name in matrices else name for k in range(width)]
        owners += [(name, k) for k in range(width)]
    if not names:
        raise InputError(f"{path} holds no vector or matrix of numbers{remark}")

    def column(place: int) -> np.ndarray:
        name, index = owners[place]
        values = np.atleast_2d(np.asarray(variables[name]).squeeze())
        return (values if len(values) < values.shape[1] else values.T)[index]

    source = array_source(path, format, names, column, settings)
    fields = [name.rpartition(".")[2] for name in names]
    return replace(source, aliases=[fields], matrices=matrices, remark=remark)
