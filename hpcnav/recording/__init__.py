"""Recorded runs: from a tracker's file, or arrays, to the path that drives the model.

A file passes through `table` (rows), `layouts` (columns) and `cells` (values) in `reading`; then
`loading` has `clock`, `ring` and `continuity` check its time, its shape and its steps.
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
