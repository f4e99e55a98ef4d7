"""Recorded runs: from a tracker's file, or arrays, to the path that drives the model."""

from hpcnav.recording.loading import load_track
from hpcnav.recording.settings import RecordingSettings
from hpcnav.recording.track import Track

__all__ = ["RecordingSettings", "Track", "load_track"]
