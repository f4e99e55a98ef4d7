"""A recording summed up: as data for the archive, and in words for `hpcnav plan`."""

import math
from typing import Any

import numpy as np

from hpcnav.recording.cleaning.run import Run
from hpcnav.recording.samples import Samples
from hpcnav.recording.settings import RecordingSettings
from hpcnav.recording.track import AnyTrack, PlaneTrack


def summarise(run: Run, window: Samples, settings: RecordingSettings) -> dict[str, Any]:
    """Times are in seconds, and speeds in radians or arena units a second. Laps are net."""
    steps, moves = np.diff(run.seconds), abs(np.diff(run.place))
    gaps = steps[run.bridges() - 1]
    if run.space.period is None:
        way = {"distance": float(moves.sum())}
    else:
        way = {"laps": float(run.place[-1] - run.place[0]) / math.tau}
    return {
        "format": window.format,
        "samples": len(run.samples),
        "dropped": len(window) - len(run.samples),
        "sample_rate": 1 / float(np.median(steps)),
        "seconds": float(run.seconds[-1]),
        "seconds_per_unit": settings.seconds_per_unit,
        **way,
        "mean_speed": run.mean_speed(),
        "top_speed": float((moves / steps).max()),
        "gaps": gaps.size,
        "longest_gap": float(gaps.max(initial=0)),
    }


def describe(track: AnyTrack) -> dict[str, str]:
    """The summary as labelled lines of text. Its warnings are among the job's."""
    facts = track.summary
    if not facts:
        return {}
    lines = {"recording": "{samples:,} samples over {seconds:.6g} s, {sample_rate:.3g} a second"}
    if isinstance(track, PlaneTrack):
        unit = "units"
        x, y = (f"{values.min():.3g} to {values.max():.3g}" for values in (track.x, track.y))
        lines["path"] = f"{{distance:.4g}} units long, with x from {x} and y from {y}"
    else:
        unit, direction = "rad", "rising" if facts["laps"] >= 0 else "falling"
        lines["laps"] = f"{abs(facts['laps']):.2f}, with the angle {direction}"
    lines |= {
        "speed": f"{{mean_speed:.3g}} {unit}/s on average, {{top_speed:.3g}} at most",
        "gaps": "{gaps:,} bridged, the longest {longest_gap:.3g} s" if facts["gaps"] else "none",
        "dropped": "{dropped:,} samples" if facts["dropped"] else "no samples",
    }
    if "markers" in facts:
        lines["dropped"] += "; {markers}"
    if "center" in facts:
        how = "fitted" if facts["center_fitted"] else "given"
        lines["ring"] = f"radius {{radius:.4g}} around [{{center[0]}}, {{center[1]}}] ({how})"
    return {label: line.format(**facts) for label, line in lines.items()}
