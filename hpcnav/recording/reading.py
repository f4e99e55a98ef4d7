"""Samples from a file, or from arrays."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from hpcnav.errors import InputError
from hpcnav.recording.columns import choose, usual_position
from hpcnav.recording.formats.arrays import array_samples
from hpcnav.recording.formats.source import Source
from hpcnav.recording.lost import blank_where_unplaced
from hpcnav.recording.samples import Samples
from hpcnav.recording.settings import COLUMN_KEYS, HEADING, QUATERNION, RecordingSettings

_BELONGS_TO = {
    "individual": "DeepLabCut, SLEAP and NWB files",
    "join_tracks": "SLEAP files",
    "series": "NWB files",
    "sheet": "Excel workbooks",
}


def read_file(path: Path, settings: RecordingSettings, on_plane: bool) -> Samples:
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


def read_arrays(settings: RecordingSettings) -> Samples:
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
