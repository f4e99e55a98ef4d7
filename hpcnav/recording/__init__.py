"""Recorded runs: from a tracker's file, or arrays, to the path that drives the model.

`reading` opens a file in one of the `formats`, and reads the `columns` that the job means. For
every format alike, `loading` then drops the `lost` samples, checks the `clock`, makes a `run` (from
positions on a `ring`, from `directions`, or on the `plane`), and checks its `continuity`.
"""

from hpcnav.recording.loading import load_track, locate
from hpcnav.recording.settings import RecordingSettings
from hpcnav.recording.summary import describe
from hpcnav.recording.track import PlaneTrack, Track, track_of

__all__ = [
    "PlaneTrack",
    "RecordingSettings",
    "Track",
    "describe",
    "load_track",
    "locate",
    "track_of",
]
