"""SLEAP's analysis files, CSV and HDF5. Both are read as one row for each track and frame."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import h5py
import numpy as np

from hpcnav.errors import InputError
from hpcnav.recording import cells
from hpcnav.recording.formats import hdf5
from hpcnav.recording.formats.arrays import array_source
from hpcnav.recording.formats.delimited import Delimited
from hpcnav.recording.formats.names import body_parts, pick, quoted, simplified
from hpcnav.recording.formats.parsing import delimited_source
from hpcnav.recording.formats.source import Source
from hpcnav.recording.settings import RecordingSettings

_KEYS = ("individual", "join_tracks")
_AXES = ["track", "xy", "node", "frame"]  # the order in which SLEAP saves `tracks`


def from_delimited(table: Delimited, settings: RecordingSettings) -> Source | None:
    names = table.names()
    words = [simplified(name) for name in names]
    parts = body_parts([name.rpartition(".")[::2] for name in names])
    if not parts or "frameidx" not in words:
        return None
    frame = words.index("frameidx")

    @cache
    def rows() -> np.ndarray:
        _, (owners, frames) = table.read([words.index("track"), frame], settings.lines)
        try:
            numbers = cells.numbers(frames, ".")
        except cells.BadCell:  # it is named when the chosen rows are read
            numbers = np.arange(len(frames))
        return _rows(table.path, np.char.strip(owners), numbers, settings)

    source = delimited_source(table, "SLEAP", names, settings, rows if "track" in words else None)
    return replace(source, known={"time": frame}, parts=parts, keys=_KEYS)


def from_hdf5(path: Path, file: h5py.File, settings: RecordingSettings) -> Source | None:
    if "tracks" not in file or "node_names" not in file:
        return None
    nodes, tracks = (
        [hdf5.text(name) for name in hdf5.dataset(path, file, key)[()]] if key in file else []
        for key in ("node_names", "track_names")
    )
    points = hdf5.dataset(path, file, "tracks")
    axes = json.loads(points.attrs["dims"]) if "dims" in points.attrs else _AXES
    if "dims" not in points.attrs and len(points) > points.shape[-1]:
        axes = axes[::-1]  # saved with transpose=False, so that the frames come first
    scores = hdf5.dataset(path, file, "point_scores") if "point_scores" in file else None
    count = points.shape[axes.index("track")]
    tracks = tracks if len(tracks) == count else [f"track_{k}" for k in range(count)]
    owners, frames, values = [], [], []
    for index, track in enumerate(tracks):  # one at a time: a file of fragments is mostly blank
        x, y = _of_track(points, axes, index)
        score = np.full_like(x, np.nan)
        if scores is not None:
            score = _of_track(scores, [axis for axis in axes if axis != "xy"], index)
        seen = np.flatnonzero(np.isfinite(x).any(axis=0) | (len(tracks) == 1))
        owners.append(np.full(seen.size, track))
        frames.append(seen)
        values.append(np.stack([x, y, score], axis=1).reshape(3 * len(nodes), -1)[:, seen])
    rows = _rows(path, np.concatenate(owners), np.concatenate(frames), settings)
    pairs = [("", "")] + [(node, axis) for node in nodes for axis in ("x", "y", "score")]
    names = ["frame_idx", *map(".".join, pairs[1:])]
    columns = [np.concatenate(frames)[rows], *np.concatenate(values, axis=1)[:, rows]]
    source = array_source(path, "SLEAP", names, columns.__getitem__, settings)
    return replace(source, known={"time": 0}, parts=body_parts(pairs), keys=_KEYS)


def _of_track(data: h5py.Dataset, axes: list[str], track: int) -> np.ndarray:
    """One track's values, with the other axes in the order of `_AXES`."""
    values = data[tuple(track if axis == "track" else slice(None) for axis in axes)]
    others = [axis for axis in axes if axis != "track"]
    return values.transpose([others.index(axis) for axis in _AXES if axis in others])


def _rows(
    path: Path, owners: np.ndarray, frames: np.ndarray, settings: RecordingSettings
) -> np.ndarray:
    """The rows of the chosen track, or of the joined ones in the order of their frames."""
    tracks = np.unique(owners).tolist()
    if not settings.join_tracks:
        if settings.individual is None and len(tracks) > 1 and _clash(owners, frames) is None:
            raise InputError(
                f"{path}: no two of its {len(tracks)} tracks share a frame, so they look like "
                "fragments of one animal's path: set join_tracks = true. If they are different "
                f"animals, set individual to one of {quoted(tracks)}"
            )
        return np.flatnonzero(owners == pick(path, "individual", settings.individual, tracks))
    if settings.join_tracks is not True:
        if unknown := [name for name in settings.join_tracks if name not in tracks]:
            raise InputError(
                f'{path}: has no track "{unknown[0]}": set join_tracks to some of {quoted(tracks)}'
            )
        tracks = list(settings.join_tracks)
    rows = np.flatnonzero(np.isin(owners, tracks))
    if clash := _clash(owners[rows], frames[rows]):
        spans = (
            f'"{name}" ({frames[owners == name].min():.0f} to {frames[owners == name].max():.0f})'
            for name in tracks[:40]
        )
        raise InputError(
            f"{path}: {clash}, so they are not one animal: set join_tracks to a list of the "
            f"tracks that are. Their frames: {', '.join(spans)}"
        )
    return rows[np.argsort(frames[rows], kind="stable")]


def _clash(owners: np.ndarray, frames: np.ndarray) -> str | None:
    """Words for the first frame that two tracks share, if there is one."""
    order = np.argsort(frames, kind="stable")
    owners, frames = owners[order], frames[order]
    shared = (np.diff(frames) == 0) & (owners[1:] != owners[:-1])
    if not shared.any():
        return None
    row = shared.argmax()
    return f'"{owners[row]}" and "{owners[row + 1]}" are both in frame {frames[row]:.0f}'
