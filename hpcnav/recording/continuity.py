"""Following the angle from sample to sample: unwrapping, jumps and gaps."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from hpcnav.recording.clock import is_long
from hpcnav.recording.ring import LEAST_ARC
from hpcnav.recording.samples import Samples
from hpcnav.recording.settings import RecordingSettings

_JITTER = 0.05  # radians that a step may have on top of max_speed, however fast the camera
_LISTED = 12
_NEARBY = 5  # samples over which the speed beside a gap is taken


@dataclass(frozen=True)
class Run:
    """Usable samples, with their seconds and their unwrapped angle."""

    samples: Samples
    seconds: np.ndarray
    angle: np.ndarray

    @classmethod
    def unwrapping(
        cls, samples: Samples, seconds: np.ndarray, angle: np.ndarray, settings: RecordingSettings
    ) -> Self:
        """Take each step along the shorter arc, unless the angles are plainly unwrapped already."""
        run, steps = cls(samples, seconds, angle), np.diff(angle)
        beyond_a_turn = np.ptp(angle) > math.tau + 0.01
        one_way = (steps >= 0).all() or (steps <= 0).all()
        given = "angle" in samples.columns
        if given and (beyond_a_turn or one_way) and not run.jumps(settings).size:
            return run
        turns = np.append(0, np.cumsum(np.round(steps / math.tau)))
        return cls(samples, seconds, angle - math.tau * turns)

    def jumps(self, settings: RecordingSettings) -> np.ndarray:
        """The rows that the animal cannot have reached from the row before."""
        reach = settings.max_speed * np.diff(self.seconds) + _JITTER
        return np.flatnonzero(abs(np.diff(self.angle)) > reach) + 1

    def gaps(self, settings: RecordingSettings) -> np.ndarray:
        """The rows that follow a gap which is too long to bridge."""
        return np.flatnonzero(is_long(np.diff(self.seconds), settings)) + 1

    def bridges(self) -> np.ndarray:
        """The rows that follow at least one absent sample."""
        steps = np.diff(self.seconds)
        return np.flatnonzero(steps > 1.5 * np.median(steps)) + 1

    def velocity(self, first: np.ndarray, last: np.ndarray) -> np.ndarray:
        return (self.angle[last] - self.angle[first]) / (self.seconds[last] - self.seconds[first])

    def mean_speed(self) -> float:
        """Radians a second in either direction, over steps of 0.1 s, so that jitter adds little."""
        stride = min(0.1, self.seconds[-1] / 100) / np.median(np.diff(self.seconds))
        rows = np.append(np.arange(0, len(self.angle) - 1, max(1, round(stride))), -1)
        return float(abs(np.diff(self.angle[rows])).sum() / self.seconds[-1])


def without_glitches(run: Run, settings: RecordingSettings) -> Run:
    """Drop each stretch between jumps that is short enough to bridge."""
    starts, stops = _stretches(run.jumps(settings), len(run.samples))
    lengths = run.seconds[stops] - run.seconds[starts]
    kept = np.repeat(is_long(lengths, settings) | (lengths == lengths.max()), stops - starts + 1)
    if kept.all() or kept.sum() < 2:
        return run
    seconds, angle = run.seconds[kept], run.angle[kept]
    return Run.unwrapping(run.samples[kept], seconds - seconds[0], angle, settings)


def check_pace(run: Run, settings: RecordingSettings) -> None:
    """Refuse a speed that no animal keeps up: it comes from a wrong unit."""
    speed = run.mean_speed()
    if speed <= settings.max_speed / 4:
        return
    suspects = ["frame_rate" if settings.frame_rate else "time_unit"]
    if "angle" in run.samples.columns and settings.angle_unit != "deg":
        suspects.insert(0, 'angle_unit (for degrees, angle_unit = "deg")')
    raise run.samples.error(
        f"from here on the animal averages {speed:.3g} rad/s for {run.seconds[-1]:.3g} s, so a "
        f"unit or a column looks wrong: check {' and '.join(suspects)}. "
        f"If it is so fast, set max_speed = {math.ceil(5 * speed)}",
        0,
    )


def check_gaps(run: Run, window: Samples, ends: np.ndarray, settings: RecordingSettings) -> None:
    """Refuse long gaps. `ends` are the window's seconds before and after the usable samples."""
    gaps = run.gaps(settings)
    before, after = (is_long(end, settings) for end in ends)
    if not (gaps.size or before or after):
        return
    lines = run.samples.lines
    if gaps.size:
        row = gaps[0]
        length, first, last = np.diff(run.seconds)[row - 1], lines[row - 1], lines[row]
        problem = f"a gap of {length:.4g} s ends here"
        problem += f", the first of {gaps.size} gaps" if gaps.size > 1 else ""
    elif before:
        row, length, first, last = 0, ends[0], 0, lines[0]
        problem = f"the animal is lost for the {length:.4g} s before this"
    else:
        row, length, first, last = -1, ends[1], lines[-1], np.inf
        problem = f"the animal is lost for the {length:.4g} s after this"
    fixes = "Raise max_gap to bridge more (along the shorter arc)"
    lost = window[(window.lines > first) & (window.lines < last)]
    if (lost.columns.get("likelihood", np.empty(0)) < settings.min_likelihood).any():
        fixes += f", lower min_likelihood = {settings.min_likelihood:g} to keep unsure samples"
    raise run.samples.error(
        f"{problem}, and max_gap = {settings.max_gap:g} s is the most that is bridged. "
        f"{fixes}, or {_windows(run, gaps, settings)}",
        row,
    )


def check_jumps(run: Run, settings: RecordingSettings) -> None:
    jumps = run.jumps(settings)
    if not jumps.size:
        return
    steps = abs(run.angle[jumps] - run.angle[jumps - 1])
    speeds = steps / (run.seconds[jumps] - run.seconds[jumps - 1])
    problem = f"the animal jumps {steps[0]:.2g} rad at {speeds[0]:.3g} rad/s"
    problem += f", the first of {jumps.size} jumps" if jumps.size > 1 else ""
    fixes = f"max_speed = {math.ceil(speeds.max())} to keep the samples as they are"
    mended = without_glitches(run, settings)
    if not (mended.jumps(settings).size or mended.gaps(settings).size):
        dropped = len(run.samples) - len(mended.samples)
        fixes = f"drop_jumps = true to bridge the glitches ({dropped} samples), or {fixes}"
    raise run.samples.error(
        f"{problem}, above max_speed = {settings.max_speed:g}. "
        f"Set {fixes}, or {_windows(run, jumps, settings)}",
        jumps[0],
    )


def check_bridges(run: Run, settings: RecordingSettings) -> None:
    """Refuse a short gap in which the animal, at the speed on both sides, went the long way round.

    Whoever sets `max_gap` has accepted the shorter arc.
    """
    if "max_gap" in settings.model_fields_set:
        return
    rows = run.bridges()
    rows = rows[(rows > _NEARBY) & (rows + _NEARBY < len(run.samples))]
    pause = run.seconds[rows] - run.seconds[rows - 1]
    across = run.velocity(rows - 1, rows)
    before = (run.velocity(rows - 1 - _NEARBY, rows - 1) - across) * pause
    after = (run.velocity(rows, rows + _NEARBY) - across) * pause
    doubtful = rows[(np.minimum(before, after) > math.pi) | (np.maximum(before, after) < -math.pi)]
    if doubtful.size:
        raise run.samples.error(
            "in the gap that ends here the animal may have run more than half a lap. "
            f"Set max_gap = {settings.max_gap:g} to bridge it along the shorter arc all the same, "
            f"or {_windows(run, doubtful, settings)}",
            doubtful[0],
        )


def _windows(run: Run, breaks: np.ndarray, settings: RecordingSettings) -> str:
    """The longest stretches free of gaps and jumps, each as the two keys that select it."""
    jumps = run.jumps(settings)
    starts, stops = _stretches(np.union1d(breaks, jumps), len(run.samples))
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
    angle = run.angle[first : last + 1]
    length, laps = run.seconds[last] - run.seconds[first], abs(angle[-1] - angle[0]) / math.tau
    fitted = "x" in run.samples.columns and settings.center is None
    remark = " (needs center)" if fitted and np.ptp(angle) < LEAST_ARC else ""
    if last + 1 == len(run.samples):
        ending = "the end"
    else:
        pause = run.seconds[last + 1] - run.seconds[last]
        ending = "a jump" if jumps else f"a gap of {pause:.4g} s"
    return f"{length:.1f} s, {laps:.1f} laps{remark}, up to {run.samples.line(last)}; then {ending}"


def _stretches(breaks: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The first and last rows of the stretches that begin at row 0 and at each break."""
    return np.append(0, breaks), np.append(breaks, size) - 1
