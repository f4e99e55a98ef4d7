"""The steps from samples, as they were read, to a checked track."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from hpcnav.arena import Arena
from hpcnav.errors import InputError
from hpcnav.recording.cleaning import clock, continuity, lost, plane, ring
from hpcnav.recording.cleaning.directions import directions
from hpcnav.recording.cleaning.run import Run, Space
from hpcnav.recording.cleaning.summary import summarise
from hpcnav.recording.samples import Samples
from hpcnav.recording.settings import RecordingSettings
from hpcnav.recording.track import AnyTrack, PlaneTrack, Track

_JITTER = 0.05  # radians


def track_from(samples: Samples, arena: Arena | None, settings: RecordingSettings) -> AnyTrack:
    samples = replace(samples, angle_unit=settings.angle_unit or samples.angle_unit)
    if settings.rounded_times:
        samples = clock.unrounded(samples)
    window = clock.in_window(samples, settings)
    usable = lost.usable(window, settings, on_plane=arena is not None)
    markers = lost.markers(usable, settings)
    if not markers:
        return _checked(usable, window, arena, settings)[0]
    marked = np.any(list(markers.values()), axis=0)
    if settings.drop_jumps:
        # Markers that go as glitches have moved the fitted centre in its last digits. Stored
        # paths were made so, and must be given again to the bit.
        with suppress(InputError):
            track, run = _checked(usable, window, arena, settings)
            if not np.isin(run.samples.lines, usable.lines[marked]).any():
                return track
    remark = f"{' and '.join(markers)} marks {marked.sum():,} samples as lost"
    return _checked(usable[~marked], window, arena, settings, remark)[0]


def _checked(
    usable: Samples,
    window: Samples,
    arena: Arena | None,
    settings: RecordingSettings,
    markers: str = "",
) -> tuple[AnyTrack, Run]:
    """The track, and the run that it was made of. `markers` tells which were left out."""
    usable = clock.in_order(usable)
    if len(usable) < 2:
        raise usable.error("all the samples are the same: check time and the position's columns")
    seconds = clock.seconds_from_start(usable, settings)
    facts: dict[str, Any] = {}
    if arena is None:
        run, facts = _on_ring(usable, seconds, settings)
    else:
        run = plane.run_in(arena, usable, seconds, settings)
    if settings.drop_jumps:
        run = run.without_glitches(settings)
    continuity.check_pace(run, settings)
    ends = abs(window.time[abs(window.time) < lost.HUGE][[0, -1]] - usable.time[[0, -1]])
    ends /= clock.ticks_per_second(usable, settings)
    continuity.check_gaps(run, window, ends, f"; {markers}" if markers else "", settings)
    continuity.check_jumps(run, settings)
    continuity.check_bridges(run, settings)
    warnings = facts.pop("warnings", [])
    warnings += _doubts(run, settings) if arena is None else plane.check_floor(arena, run, settings)
    facts |= {key: value for key, value in (("markers", markers), ("warnings", warnings)) if value}
    summary = summarise(run, window, settings) | facts
    time = run.seconds / settings.seconds_per_unit
    if arena is not None:
        return PlaneTrack(time, run.place.real, run.place.imag, summary), run
    prefixes = [prefix for prefix in ("", "to_") if f"{prefix}x" in run.samples.columns]
    tracked = run.samples.points(prefixes[0]) if prefixes else None
    return Track(time, run.place, summary, tracked=tracked), run


def _on_ring(
    usable: Samples, seconds: np.ndarray, settings: RecordingSettings
) -> tuple[Run, dict[str, Any]]:
    if "x" in usable.columns:
        angle, facts = ring.angles(usable, settings)
    else:
        angle, facts = directions(usable, settings), {}
    period = math.pi if settings.axial and "x" not in usable.columns else math.tau
    space = Space("rad", settings.max_speed, _JITTER, period)
    return Run(usable, seconds, angle, space).unwrapped(), facts


def _doubts(run: Run, settings: RecordingSettings) -> list[str]:
    """Warnings about an angle that could be the animal's, but more likely is not."""
    written = run.samples.columns.get("angle")
    if np.ptp(run.place) == 0:
        value = run.place[0] if written is None else written[0]
        return [
            f"the angle is {value:.6g} in every sample, so the animal never moves. A tracker "
            "fills a column so if it measured nothing: choose other columns, such as x and y"
        ]
    if written is None or settings.missing is not None:
        return []
    if lost.rests_at_zero(run.seconds, run.place, written == 0):
        return [
            "the angle leaps to exactly 0, stays, and leaps back. If 0 marks a lost sample, "
            "set missing = [0]"
        ]
    return []
