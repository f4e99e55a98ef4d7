"""Recorded runs: from a tracker's file, or arrays, to the path that drives the model.

`loading` opens a file in one of the `formats`, and reads the `columns` that the `settings` mean.
That gives `samples`, which `cleaning` turns into a `track`.
"""

from hpcnav.recording.cleaning.summary import describe
from hpcnav.recording.loading import load_track, locate
from hpcnav.recording.settings import RecordingSettings
from hpcnav.recording.track import AnyTrack, PlaneTrack, Track, track_of

__all__ = [
    "AnyTrack",
    "PlaneTrack",
    "RecordingSettings",
    "Track",
    "describe",
    "load_track",
    "locate",
    "track_of",
]
