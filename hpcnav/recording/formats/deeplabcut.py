"""DeepLabCut's predictions: its CSV, and its .h5 in both of the forms that pandas writes."""

import io
import pickle
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn

import h5py
import numpy as np

from hpcnav.errors import InputError
from hpcnav.recording.formats import hdf5
from hpcnav.recording.formats.arrays import array_source
from hpcnav.recording.formats.delimited import Delimited
from hpcnav.recording.formats.names import body_parts, pick
from hpcnav.recording.formats.parsing import delimited_source
from hpcnav.recording.formats.source import Source
from hpcnav.recording.settings import RecordingSettings

Label = tuple[str, ...]  # (scorer, body part, coordinate), perhaps with an individual second
Block = tuple[list[Label], np.ndarray]  # some columns: their labels, and their values by frame
_AS_CSV = "save it as CSV (in DeepLabCut, analyze_videos_converth5_to_csv; in pandas, to_csv)"


def from_delimited(table: Delimited, settings: RecordingSettings) -> Source | None:
    rows = {row[0].lower(): table.padded(row) for row in table.headers}
    if not {"bodyparts", "coords"} <= rows.keys():
        return None
    owners = rows.get("individuals", table.padded([]))
    labels = list(zip(owners, rows["bodyparts"], rows["coords"], strict=True))
    return _source(
        table.path,
        labels[1:],
        settings,
        lambda n: delimited_source(table, "DeepLabCut", n, settings),
    )


def from_hdf5(path: Path, file: h5py.File, settings: RecordingSettings) -> Source | None:
    frames = [group for group in hdf5.groups(file) if "pandas_type" in group.attrs]
    if not frames:
        return None
    group = next((group for group in frames if group.name == "/df_with_missing"), frames[0])
    is_table = hdf5.text(group.attrs["pandas_type"]) == "frame_table"
    index, blocks = _appendable(path, group) if is_table else _fixed(path, group)
    columns = {label: values[:, k] for labels, values in blocks for k, label in enumerate(labels)}
    if index.dtype.kind not in "iuf" or {len(label) for label in columns} not in ({3}, {4}):
        raise InputError(f"{path} holds a pandas table, but no tracked frames: {_AS_CSV}")
    labels = [(label[1] if len(label) == 4 else "", *label[-2:]) for label in columns]
    column = [index, *columns.values()].__getitem__
    return _source(
        path, labels, settings, lambda n: array_source(path, "DeepLabCut", n, column, settings)
    )


def _source(
    path: Path,
    labels: Sequence[Label],
    settings: RecordingSettings,
    named: Callable[[list[str]], Source],
) -> Source:
    """`labels` are (individual, body part, coordinate), for the columns after the frame's."""
    # DeepLabCut files the points that belong to no animal under the individual "single".
    choices = list(dict.fromkeys(owner for owner, _, _ in labels if owner)) or [""]
    if settings.individual is None and len(choices) == 2 and "single" in choices:
        choices.remove("single")
    individual = pick(path, "individual", settings.individual, choices)
    pairs = [(part if owner == individual else "", axis) for owner, part, axis in labels]
    source = named(["frame", *(f"{part}.{axis}" for part, axis in pairs)])
    parts = body_parts([("", ""), *pairs])
    return replace(source, known={"time": 0}, parts=parts, keys=("individual",))


def _appendable(path: Path, group: h5py.Group) -> tuple[np.ndarray, list[Block]]:
    """pandas' format "table": one record a frame, with the labels pickled in attributes."""
    table = hdf5.dataset(path, group, "table")
    records = table[()]
    blocks = [
        (_labels(path, table.attrs[f"{name}_kind"]), records[name].reshape(len(records), -1))
        for name in records.dtype.names[1:]
    ]
    return records[records.dtype.names[0]], blocks


def _fixed(path: Path, group: h5py.Group) -> tuple[np.ndarray, list[Block]]:
    """pandas' format "fixed": each level of the labels is a list of words, and codes into it."""

    def read(name: str) -> np.ndarray:
        return hdf5.dataset(path, group, name)[()]

    if "axis1" not in group or "axis0_nlevels" not in group.attrs:
        return np.empty(0), []
    blocks = []
    for block in range(group.attrs["nblocks"]):
        items = f"block{block}_items"
        levels = [
            map(hdf5.text, read(f"{items}_level{level}")[read(f"{items}_label{level}")])
            for level in range(group.attrs[f"{items}_nlevels"])
        ]
        blocks.append((list(zip(*levels, strict=True)), read(f"block{block}_values")))
    return read("axis1"), blocks


class _PlainData(pickle.Unpickler):
    """Reads lists, tuples, text and numbers. A pickle can call only what `find_class` returns."""

    def find_class(self, module: str, name: str) -> NoReturn:
        raise pickle.UnpicklingError(f"it asks for {module}.{name}")


def _labels(path: Path, pickled: Any) -> list[Label]:
    try:
        labels = _PlainData(io.BytesIO(bytes(pickled)), encoding="utf-8").load()
    except pickle.UnpicklingError as error:
        raise InputError(
            f"{path}: its column names are a pickle that is more than plain text ({error}), and "
            f"hpcnav runs no code from a file. If you trust the file, {_AS_CSV}"
        ) from None
    return [tuple(map(str, label)) if isinstance(label, tuple) else () for label in labels]
