"""A recording summed up: as data for the archive, and in words for `hpcnav plan`."""

import math
from typing import Any

import numpy as np

from hpcnav.recording.continuity import Run
from hpcnav.recording.samples import Samples
from hpcnav.recording.settings import RecordingSettings
from hpcnav.recording.track import PlaneTrack, Track


def summarise(run: Run, window: Samples, settings: RecordingSettings) -> dict[str, Any]:
    """Times are in seconds, speeds in radians a second, and laps are net, with their sign."""
    steps = np.diff(run.seconds)
    gaps = steps[run.bridges() - 1]
    return {
        "format": window.format,
        "samples": len(run.samples),
        "dropped": len(window) - len(run.samples),
        "sample_rate": 1 / float(np.median(steps)),
        "seconds": float(run.seconds[-1]),
        "seconds_per_unit": settings.seconds_per_unit,
        "laps": float(run.angle[-1] - run.angle[0]) / math.tau,
        "mean_speed": run.mean_speed(),
        "top_speed": float((abs(np.diff(run.angle)) / steps).max()),
        "gaps": gaps.size,
        "longest_gap": float(gaps.max(initial=0)),
    }


def describe(track: Track | PlaneTrack) -> dict[str, str]:
    """The summary as labelled lines of text."""
    facts = track.summary
    if not facts:
        return {}
    if isinstance(track, PlaneTrack):
        return {
            "recording": "{samples:,} samples over {seconds:.6g} s".format(**facts),
            "distance": f"{facts['distance']:.4g}",
        }
    direction = "rising" if facts["laps"] >= 0 else "falling"
    lines = {
        "recording": "{samples:,} samples over {seconds:.6g} s, {sample_rate:.3g} a second",
        "laps": f"{abs(facts['laps']):.2f}, with the angle {direction}",
        "speed": "{mean_speed:.3g} rad/s on average, {top_speed:.3g} at most",
        "gaps": "{gaps:,} bridged, the longest {longest_gap:.3g} s" if facts["gaps"] else "none",
        "dropped": "{dropped:,} samples" if facts["dropped"] else "no samples",
    }
    if "center" in facts:
        how = "fitted" if facts["center_fitted"] else "given"
        lines["ring"] = f"radius {{radius:.4g}} around [{{center[0]}}, {{center[1]}}] ({how})"
    return {label: line.format(**facts) for label, line in lines.items()}
