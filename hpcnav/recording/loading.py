"""From the settings to a checked track."""

import os
from pathlib import Path
from typing import overload

import numpy as np

from hpcnav.arena import Arena
from hpcnav.files import shipped
from hpcnav.recording import clock, continuity, ring
from hpcnav.recording.reading import read_arrays, read_file
from hpcnav.recording.samples import Samples
from hpcnav.recording.settings import RecordingSettings
from hpcnav.recording.summary import summarise
from hpcnav.recording.track import PlaneTrack, Track

_HUGE = 1e30  # trackers write their number type's largest value for "none"


def locate(file: str, folder: Path) -> Path:
    """Where a job's `file` is: relative to the job's folder, or else among the bundled jobs.

    The second lets a copy of the bundled example run anywhere.
    """
    path = Path(folder, os.path.expanduser(file)).absolute()  # noqa: PTH111 (never raises)
    if not os.path.lexists(path) and file in {p.name for p in shipped("jobs").glob("*.csv")}:
        return shipped("jobs") / file
    return path


@overload
def load_track(settings: RecordingSettings, folder: Path, arena: None = None) -> Track: ...
@overload
def load_track(settings: RecordingSettings, folder: Path, arena: Arena) -> PlaneTrack: ...
def load_track(
    settings: RecordingSettings, folder: Path, arena: Arena | None = None
) -> Track | PlaneTrack:
    """Read a recording and check it: on the ring, or on the plane if there is an arena.

    Whatever may have been misread raises `InputError`.
    """
    if settings.file is None:
        samples = read_arrays(settings)
    else:
        samples = read_file(locate(settings.file, folder), settings)
    window = clock.in_window(samples, settings)
    usable = clock.in_order(_usable(window, settings))
    if len(usable) < 2:
        raise usable.error("all the samples are the same: check time and the position's columns")
    seconds = clock.seconds_from_start(usable, settings)
    if arena is not None:
        return _on_plane(usable, window, seconds, settings)
    angle, circle = ring.angles(usable, settings)
    run = continuity.Run.unwrapping(usable, seconds, angle, settings)
    if settings.drop_jumps:
        run = continuity.without_glitches(run, settings)
    continuity.check_pace(run, settings)
    ends = abs(window.time[abs(window.time) < _HUGE][[0, -1]] - usable.time[[0, -1]])
    continuity.check_gaps(run, window, ends / clock.ticks_per_second(usable, settings), settings)
    continuity.check_jumps(run, settings)
    continuity.check_bridges(run, settings)
    summary = summarise(run, window, settings) | circle
    return Track(run.seconds / settings.seconds_per_unit, run.angle, summary)


def _on_plane(
    usable: Samples, window: Samples, seconds: np.ndarray, settings: RecordingSettings
) -> PlaneTrack:
    if "x" not in usable.columns:
        raise usable.error("an arena needs positions, not angles: set x and y")
    x, y, steps = usable.columns["x"], usable.columns["y"], np.diff(seconds)
    summary = {
        "format": window.format,
        "samples": len(usable),
        "dropped": len(window) - len(usable),
        "sample_rate": 1 / float(np.median(steps)),
        "seconds": float(seconds[-1]),
        "distance": float(np.hypot(np.diff(x), np.diff(y)).sum()),
    }
    return PlaneTrack(seconds / settings.seconds_per_unit, x, y, summary)


def _usable(window: Samples, settings: RecordingSettings) -> Samples:
    """The samples that have a time and a position, and of which the tracker was sure enough."""
    columns = dict(window.columns)
    likelihood = columns.pop("likelihood", np.full(len(window), np.nan))
    present = np.all([abs(values) < _HUGE for values in columns.values()], axis=0)
    if "x" in columns:  # many trackers write (0, 0) when they lose the animal
        present &= (columns["x"] != 0) | (columns["y"] != 0)
    if present.sum() < 2:
        raise window.error(
            "fewer than two samples have a position: check x and y, angle or body_part"
        )
    # SLEAP gives no score to a point that a person placed, so a blank likelihood is trusted.
    sure = present & ~(likelihood < settings.min_likelihood)
    if sure.sum() < 2:
        raise window.error(
            f"fewer than two samples reach min_likelihood = {settings.min_likelihood:g}: "
            f"lower it (the median likelihood is {np.nanmedian(likelihood):.2g})"
        )
    return window[sure]
