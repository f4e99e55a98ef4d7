"""The recording that a job names: its track, and its settings as a job file would give them."""

import os
from collections.abc import Callable
from pathlib import Path

import numpy as np

from hpcnav.arena import Arena
from hpcnav.errors import InputError
from hpcnav.job.definition import Definition
from hpcnav.job.schema import RECORDING, JobFile, Tables, limits, validate
from hpcnav.recording import AnyTrack, RecordingSettings, load_track, locate

Known = Callable[[], Definition | None]


def with_recording(checked: JobFile, folder: Path, known: Known | None) -> tuple[JobFile, AnyTrack]:
    """Read the job's recording, and fill in its settings and the duration."""
    motion = checked.motion
    arena = motion.arena.shape() if motion.arena else None
    recording, track = _find_track(motion.recording or {}, folder, known, arena)
    changes: Tables = {"motion": motion.model_copy(update={"recording": recording})}
    if "duration" not in checked.model_fields_set:
        changes["duration"] = _whole_recording(track)
    return checked.model_copy(update=changes), track


def _whole_recording(track: AnyTrack) -> float:
    duration = float(track.time[-1])
    if not limits.SHORTEST_TIME <= duration <= limits.MAGNITUDE:
        raise InputError(
            f"the recording lasts {duration:g} time units: check motion.recording.time_unit and "
            "motion.recording.seconds_per_unit"
        )
    return duration


def _find_track(
    given: Tables, folder: Path, known: Known | None, arena: Arena | None
) -> tuple[Tables, AnyTrack]:
    """Read the recording. Where its samples are gone, a known job's track stands in for them."""
    try:
        settings = validate(RecordingSettings, given, RECORDING)
    except InputError:
        # The text of a job that was given arrays names neither a file nor samples.
        if "file" not in given and (track := _known_track(given, known)) is not None:
            return given, track
        raise
    written = _as_written(settings, folder)
    if "file" in written and not os.path.exists(written["file"]):  # noqa: PTH110 - never raises
        track = _known_track(written, known)
        if track is not None:
            return written, track
        if not str(settings.file).isprintable():
            raise InputError(
                f"motion.recording.file is {settings.file!r}, since \\ starts an escape between "
                "double quotes: write the path with / or in single quotes"
            )
    return written, load_track(settings, folder, arena)


def _as_written(settings: RecordingSettings, folder: Path) -> Tables:
    """With the file's absolute path, and without arrays: an archive stores the track itself."""
    written = {
        key: list(value) if isinstance(value, tuple) else value
        for key, value in settings
        if key in settings.model_fields_set and not isinstance(value, np.ndarray | None)
    }
    if settings.file is not None:
        written["file"] = str(locate(settings.file, folder))
    return written


def _known_track(written: Tables, known: Known | None) -> AnyTrack | None:
    job = known() if known else None
    if job is None or job.track is None:
        return None
    stored = job._tables["motion"]["recording"]
    if stored.keys() == written.keys() and _portable(stored) == _portable(written):
        return job.track
    return None


def _portable(written: Tables) -> Tables:
    """What stays the same when a job moves to another folder or machine."""
    return written | {"file": Path(written.get("file", "")).name}
