"""MATLAB's .mat files. Version 7.3 is HDF5. A struct's field is named as in MATLAB: run.x."""

import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hpcnav.recording.formats import hdf5
from hpcnav.recording.formats.arrays import variable_source
from hpcnav.recording.formats.source import Source
from hpcnav.recording.settings import RecordingSettings

Variables = Iterator[tuple[str, Any]]  # with None for one that holds no plain numbers
_NUMBERS = ("double", "single", "int", "uint")
_REMARK = (
    ". Tables, cell arrays and objects in it are not read: in MATLAB, save their columns as "
    "vectors, or use writetable to make a CSV file"
)


def from_file(path: Path, settings: RecordingSettings) -> Source:
    from scipy.io import loadmat

    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of variables that scipy cannot read
        saved = loadmat(file, simplify_cells=True)
    return _source(path, _in_struct(saved, ""), settings)


def from_hdf5(path: Path, file: h5py.File, settings: RecordingSettings) -> Source:
    return _source(path, _in_group(path, file), settings)


def _source(path: Path, variables: Variables, settings: RecordingSettings) -> Source:
    found = dict(variables)
    numbers = {name: values for name, values in found.items() if values is not None}
    return variable_source(path, "MATLAB", numbers, settings, _REMARK * (len(numbers) < len(found)))


def _in_struct(struct: Mapping[str, Any], prefix: str) -> Variables:
    for name, value in struct.items():
        if name.startswith("__") or isinstance(value, str | int | float):
            continue
        if isinstance(value, dict):
            yield from _in_struct(value, f"{prefix}{name}.")
        else:
            is_numbers = isinstance(value, np.ndarray) and value.dtype.kind in "iuf"
            yield prefix + name, value if is_numbers else None


def _in_group(path: Path, file: h5py.File) -> Variables:
    for group in (file, *hdf5.groups(file)):
        if group.name.startswith("/#"):  # the contents of cells and objects
            continue
        for name in group:
            if hdf5.is_held(group, name) and isinstance(group[name], h5py.Group):
                continue
            data = hdf5.dataset(path, group, name)
            kind = hdf5.text(data.attrs.get("MATLAB_class", "double"))
            if kind != "char" and "MATLAB_empty" not in data.attrs:
                is_numbers = kind.startswith(_NUMBERS) and data.dtype.kind in "iuf"
                dotted = f"{group.name}/{name}".strip("/").replace("/", ".")
                yield dotted, data if is_numbers else None
