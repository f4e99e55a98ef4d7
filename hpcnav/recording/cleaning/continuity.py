"""Refusing gaps, jumps and speeds that no animal has, with advice that was tried on the run."""

import math
from dataclasses import replace

import numpy as np

from hpcnav.recording.cleaning.clock import is_long
from hpcnav.recording.cleaning.ring import LEAST_ARC
from hpcnav.recording.cleaning.run import Run
from hpcnav.recording.samples import Samples
from hpcnav.recording.settings import RecordingSettings

_LISTED = 12
_LONGEST_GLITCH = 10  # seconds


def check_pace(run: Run, settings: RecordingSettings) -> None:
    """Refuse a speed that no animal keeps up: it comes from a wrong unit."""
    speed = run.mean_speed()
    if speed <= run.space.max_speed / 4:
        return
    if run.jumps().size and _mending(run, settings):
        return  # the speed comes from the jumps, which have their own message
    suspects = ["frame_rate" if settings.frame_rate else "time_unit"]
    if "angle" in run.samples.columns and run.samples.angle_unit != "deg":
        suspects.insert(0, 'angle_unit (for degrees, angle_unit = "deg")')
    raise run.samples.error(
        f"from here on the animal averages {speed:.3g} {run.space.unit}/s for "
        f"{run.seconds[-1]:.3g} s, so a unit or a column looks wrong: check "
        f"{' and '.join(suspects)}. If it is so fast, set max_speed = {_at_least(5 * speed)}",
        0,
    )


def check_gaps(
    run: Run, window: Samples, ends: np.ndarray, remark: str, settings: RecordingSettings
) -> None:
    """Refuse long gaps. `ends` are the window's seconds before and after the usable samples."""
    gaps = run.gaps(settings)
    before, after = (is_long(end, settings) for end in ends)
    if not (gaps.size or before or after):
        return
    lines, pauses = run.samples.lines, np.diff(run.seconds)
    if gaps.size:
        row = gaps[0]
        length, first, last = pauses[row - 1], lines[row - 1], lines[row]
        problem = f"a gap of {length:.4g} s ends here"
        problem += f", the first of {gaps.size} gaps" if gaps.size > 1 else ""
    elif before:
        row, length, first, last = 0, ends[0], 0, lines[0]
        problem = f"the animal is lost for the {length:.4g} s before this"
    else:
        row, length, first, last = -1, ends[1], lines[-1], np.inf
        problem = f"the animal is lost for the {length:.4g} s after this"
    fixes = f"Set max_gap = {_at_least(max(pauses.max(), *ends))} to "
    if not gaps.size:
        fixes += "leave that out"
    elif run.space.period is None:
        fixes += "bridge it in a straight line"
    else:
        fixes += "bridge it along the shorter arc"
        usual_speed = np.median(abs(np.diff(run.place)) / pauses)
        if run.doubtful_bridges().size or usual_speed * pauses.max() > math.pi:
            fixes += " (which loses laps, unless the animal or the recording paused)"
    lost = window[(window.lines > first) & (window.lines < last)]
    if (lost.columns.get("likelihood", np.empty(0)) < settings.min_likelihood).any():
        fixes += f", lower min_likelihood = {settings.min_likelihood:g} to keep unsure samples"
    raise run.samples.error(
        f"{problem}, and at most {settings.max_gap:g} s is bridged{remark}. "
        f"{fixes}, or {_windows(run, gaps, settings)}",
        row,
    )


def check_jumps(run: Run, settings: RecordingSettings) -> None:
    jumps, unit = run.jumps(), run.space.unit
    if not jumps.size:
        return
    steps = abs(run.place[jumps] - run.place[jumps - 1])
    speeds = steps / (run.seconds[jumps] - run.seconds[jumps - 1])
    problem = f"the animal jumps {steps[0]:.2g} {unit} at {speeds[0]:.3g} {unit}/s"
    problem += f", the first of {jumps.size} jumps" if jumps.size > 1 else ""
    fixes = list(filter(None, [_mending(run, settings)]))
    # To keep a long leap there and back is to keep a glitch, which on the ring can slip a lap.
    if steps.max() < 10 * run.space.jitter or (jumps.size == 1 and not fixes):
        fixes.append(f"max_speed = {_at_least(speeds.max())} to keep the samples as they are")
    advice = f"Set {', or '.join(fixes)}, or" if fixes else "Correct the tracking, or"
    raise run.samples.error(
        f"{problem}, above the limit of {run.space.max_speed:g}. "
        f"{advice} {_windows(run, jumps, settings)}",
        jumps[0],
    )


def check_bridges(run: Run, settings: RecordingSettings) -> None:
    """Refuse a short gap that may hide half a lap. Whoever sets `max_gap` has accepted that."""
    doubtful = run.doubtful_bridges()
    if doubtful.size and "max_gap" not in settings.model_fields_set:
        raise run.samples.error(
            "in the gap that ends here the animal may have run more than half a lap. "
            f"Set max_gap = {settings.max_gap:g} to bridge it along the shorter arc all the same, "
            f"or {_windows(run, doubtful, settings)}",
            doubtful[0],
        )


def _mending(run: Run, settings: RecordingSettings) -> str | None:
    """The keys that leave the run without its jumps, and without a doubt about its laps."""
    jumps, columns = run.jumps(), run.samples.columns
    if "angle" in columns:
        for value in np.unique(columns["angle"][[jumps[0] - 1, jumps[0]]]):
            kept = columns["angle"] != value
            is_marker = value.is_integer() and 2 <= kept.sum() < kept.size - 1
            if is_marker and not run.only(kept).jumps().size:
                return f"missing = [{value:.0f}] if that value marks a lost sample"
    if run.space.period == math.tau and "x" not in columns:
        axial = replace(run, space=replace(run.space, period=math.pi)).unwrapped()
        flips = abs(run.place[jumps] - run.place[jumps - 1]) > 0.85 * math.pi
        if flips.all() and not axial.jumps().size:
            return "axial = true if the angle does not tell the animal's front from its back"
    starts, stops = run.stretches(jumps)
    # With two jumps to a glitch, every other stretch is one.
    glitches = (run.seconds[stops] - run.seconds[starts])[1::2]
    longer = _at_least(glitches.max() + 3 * np.median(np.diff(run.seconds)))
    for max_gap in (settings.max_gap, longer):
        trial = settings.model_copy(update={"max_gap": max_gap})
        mended = run.without_glitches(trial)
        dropped = len(run.samples) - len(mended.samples)
        if mended.jumps().size or mended.gaps(trial).size or 2 * dropped > len(run.samples):
            continue
        if max_gap == settings.max_gap:
            return f"drop_jumps = true to bridge the glitches ({dropped} samples)"
        is_whole = mended.seconds[-1] == run.seconds[-1] and not mended.doubtful_bridges().size
        if is_whole and max_gap <= _LONGEST_GLITCH:
            return f"drop_jumps = true and max_gap = {longer} to bridge {dropped} samples"
    return None


def _windows(run: Run, breaks: np.ndarray, settings: RecordingSettings) -> str:
    """The longest stretches free of gaps and jumps, each as the two keys that select it."""
    jumps = run.jumps()
    starts, stops = run.stretches(np.union1d(breaks, jumps))
    lengths = run.seconds[stops] - run.seconds[starts]
    glitch = np.isin(starts, jumps) & np.isin(stops + 1, jumps) & (lengths < lengths.max() / 10)
    useful = np.flatnonzero((lengths > 0) & ~glitch)
    text = "paste one of these windows into [motion.recording]"
    if useful.size > _LISTED:
        text += f" (the longest {_LISTED} of {useful.size})"
    text += ":"
    for index in np.sort(useful[np.argsort(-lengths[useful], kind="stable")[:_LISTED]]):
        first, last = starts[index], stops[index]
        text += (
            f"\n\n  # {_caption(run, first, last, last + 1 in jumps, settings)}"
            f"\n  start = {run.samples.moment(first)}\n  stop = {run.samples.moment(last)}"
        )
    return text


def _caption(run: Run, first: int, last: int, jumps: bool, settings: RecordingSettings) -> str:
    place = run.place[first : last + 1]
    if run.space.period is None:
        way = f"{abs(np.diff(place)).sum():.3g} {run.space.unit}"
    else:
        fitted = "x" in run.samples.columns and settings.center is None
        way = f"{abs(place[-1] - place[0]) / math.tau:.1f} laps"
        way += " (needs center)" if fitted and np.ptp(place) < LEAST_ARC else ""
    if last + 1 == len(run.samples):
        ending = "the end"
    else:
        pause = run.seconds[last + 1] - run.seconds[last]
        ending = "a jump" if jumps else f"a gap of {pause:.4g} s"
    length = run.seconds[last] - run.seconds[first]
    return f"{length:.1f} s, {way}, up to {run.samples.line(last)}; then {ending}"


def _at_least(value: float) -> float:
    """Rounded up to a whole number, or to two digits if it is below 10."""
    if not 1e-300 < value < 10:
        return math.ceil(min(value, 1e300))
    digits = 1 - math.floor(math.log10(value))
    return math.ceil(value * 10**digits) / 10**digits
