"""From the settings to a checked track."""

from pathlib import Path

import numpy as np

from hpcnav.errors import InputError
from hpcnav.recording.settings import RecordingSettings
from hpcnav.recording.track import Track


def load_track(settings: RecordingSettings, folder: Path) -> Track:
    """The path that arrays of time and angle describe."""
    if settings.file is not None or settings.time is None or settings.angle is None:
        raise InputError("motion.recording: give arrays for time and angle")
    time = (settings.time - settings.time[0]) / settings.seconds_per_unit
    return Track(time, np.unwrap(settings.angle))
