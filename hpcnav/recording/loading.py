"""From the settings to a track: the samples are read from a file or from arrays, and cleaned."""

import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from hpcnav.arena import Arena
from hpcnav.errors import InputError
from hpcnav.files import shipped
from hpcnav.recording.cleaning.lost import blank_where_unplaced
from hpcnav.recording.cleaning.steps import track_from
from hpcnav.recording.columns import choose, usual_position
from hpcnav.recording.formats.arrays import array_samples
from hpcnav.recording.formats.source import Source
from hpcnav.recording.samples import Samples
from hpcnav.recording.settings import COLUMN_KEYS, HEADING, QUATERNION, RecordingSettings
from hpcnav.recording.track import AnyTrack

_RING_KEYS = ("angle", "angle_unit", "heading", "quaternion", "axial", "center", "ring_tolerance")
_PLANE_KEYS = ("scale", "origin")
_BELONGS_TO = {
    "individual": "DeepLabCut, SLEAP and NWB files",
    "join_tracks": "SLEAP files",
    "series": "NWB files",
    "sheet": "Excel workbooks",
}


def locate(file: str, folder: Path) -> Path:
    """Where a job's `file` is: relative to the job's folder, or else among the bundled jobs.

    The second lets a copy of the bundled example run anywhere.
    """
    path = Path(folder, os.path.expanduser(file)).absolute()  # noqa: PTH111 (never raises)
    if not os.path.lexists(path) and file in {p.name for p in shipped("jobs").glob("*.csv")}:
        return shipped("jobs") / file
    return path


def load_track(settings: RecordingSettings, folder: Path, arena: Arena | None = None) -> AnyTrack:
    """Read a recording and check it: on the ring, or on the plane if there is an arena.

    Whatever may have been misread raises `InputError`.
    """
    on_plane = arena is not None
    _check_keys(settings, on_plane)
    if settings.file is None:
        return track_from(_read_arrays(settings), arena, settings)
    samples = _read_file(locate(settings.file, folder), settings, on_plane)
    return track_from(samples, arena, settings)


def _check_keys(settings: RecordingSettings, on_plane: bool) -> None:
    for key in _RING_KEYS if on_plane else _PLANE_KEYS:
        if key in settings.model_fields_set and getattr(settings, key) is not None:
            fix = "remove [motion.arena] to run on the ring" if on_plane else "add [motion.arena]"
            raise InputError(
                f"motion.recording.{key} has no meaning {'in' if on_plane else 'without'} an "
                f"arena: remove it, or {fix}"
            )


def _read_file(path: Path, settings: RecordingSettings, on_plane: bool) -> Samples:
    from hpcnav.recording.formats.opening import open_source  # which imports h5py

    with open_source(path, settings, on_plane) as source:
        for key, formats in _BELONGS_TO.items():
            if getattr(settings, key) not in (None, False) and key not in source.keys:
                raise source.error(f"only {formats} have a use for {key}, so remove {key}")
        places = choose(source, settings, on_plane)
        samples = source.read(places)
        if "angle" in places and settings.missing != ():
            samples = _beside_its_position(samples, source, places)
    columns = dict(samples.columns)
    for key in ("from_likelihood", "to_likelihood"):  # a heading is as sure as its worse end
        if key in columns:
            columns["likelihood"] = np.fmin(columns.pop(key), columns.get("likelihood", np.nan))
    return replace(samples, columns=columns)


def _read_arrays(settings: RecordingSettings) -> Samples:
    arrays = {key: value for key, value in settings if key in COLUMN_KEYS and value is not None}
    for keys, rows in ((HEADING, settings.heading), (QUATERNION, settings.quaternion)):
        if rows is not None:
            arrays |= dict(zip(keys, rows, strict=True))
    if "time" not in arrays and settings.frame_rate is None:
        raise InputError("motion.recording: give an array for time, or frame_rate")
    return array_samples("motion.recording", "arrays", arrays, {}, settings)


def _beside_its_position(samples: Samples, source: Source, places: dict[str, int]) -> Samples:
    """An angle of 0 may be a direction or a lost animal. The file's x and y tell which."""
    position = usual_position(source)
    if position and np.count_nonzero(samples.columns["angle"][1:] == 0):
        with suppress(InputError):  # the job did not ask for these columns
            return blank_where_unplaced(samples, source.read(places | position))
    return samples
