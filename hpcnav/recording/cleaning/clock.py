"""A recording's time: its window, its order and its unit."""

from dataclasses import replace

import numpy as np

from hpcnav.recording.formats.names import counts_frames
from hpcnav.recording.samples import Samples
from hpcnav.recording.settings import RecordingSettings
from hpcnav.recording.units import PER_SECOND, unit_in

_LISTED = 8


def in_window(samples: Samples, settings: RecordingSettings) -> Samples:
    """The rows from the first to the last whose time lies between `start` and `stop`."""
    timed = np.flatnonzero(np.isfinite(samples.time))
    if timed.size < 2:
        raise samples.error("fewer than two samples have a time: check time and lines")
    start = _bound(samples, "start", settings.start, -np.inf)
    stop = _bound(samples, "stop", settings.stop, np.inf)
    inside = timed[(samples.time[timed] >= start) & (samples.time[timed] <= stop)]
    if inside.size < 2:
        given = settings.model_dump(include={"start", "stop"}, exclude_none=True)
        keys = (f"{key} = {value}" for key, value in given.items())
        raise samples.error(
            f"the window ({', '.join(keys)}) holds fewer than two samples: in its own units, the "
            f"recording runs from start = {samples.moment(timed[0])} "
            f"to stop = {samples.moment(timed[-1])}"
        )
    # With no bound at an end, rows there that lack a time stay in, to be counted as dropped.
    first = 0 if settings.start is None else inside[0]
    return samples[first : len(samples) if settings.stop is None else inside[-1] + 1]


def _bound(samples: Samples, key: str, value: float | str | None, absent: float) -> float:
    if value is None:
        return absent
    if samples.stamps:
        bound = samples.stamps.bound(value) if isinstance(value, str) else None
        if bound is not None:
            return bound
    else:
        try:
            return float(value)
        except ValueError:
            pass
    example = samples.moment(np.flatnonzero(np.isfinite(samples.time))[0])
    raise samples.error(f"{key} = {value!r} must be written as its times are: {key} = {example}")


def in_order(samples: Samples) -> Samples:
    """The samples without rows that were written twice. Time must rise in what is left."""
    position = [values for key, values in samples.columns.items() if key != "likelihood"]
    repeated = np.all([np.diff(values) == 0 for values in position], axis=0)
    samples = samples[np.append(True, ~repeated)]
    steps = np.diff(samples.time)
    faults = np.flatnonzero(steps <= 0) + 1
    if not faults.size:
        return samples
    row = faults[0]
    if steps[row - 1] < 0:
        problem = f"time runs backwards, from {samples.moment(row - 1)} to {samples.moment(row)}"
        fix = "Sort the rows by time"
    else:
        problem = f"time {samples.moment(row)} has a second position"
        fix = _for_shared_times(samples)
    starts, stops = np.append(0, faults), np.append(faults, len(samples)) - 1
    longest = np.sort(np.argsort(starts - stops, kind="stable")[:_LISTED])
    choices = "".join(
        f"\n  lines = [{samples.lines[first]}, {samples.lines[last]}]"
        f"  # time {samples.moment(first)} to {samples.moment(last)}"
        for first, last in zip(starts[longest], stops[longest], strict=True)
        if last - first >= max(1, min(_LISTED, len(samples) // 20))
    )
    if choices:
        fix += f", or choose with lines a stretch in which time rises{choices}"
    raise samples.error(f"{problem}. {fix}", row)


def _for_shared_times(samples: Samples) -> str:
    if samples.format == "SLEAP":
        return "Track the animals in SLEAP, so that individual can name one"
    place = np.array([v for key, v in samples.columns.items() if key not in ("time", "likelihood")])
    ticks, counts = np.unique(samples.time, return_counts=True)
    sharing = int(np.median(counts))
    if 1 < sharing < len(samples):
        to_next = np.median(abs(np.diff(place)).sum(axis=0))
        to_next_time = np.median(abs(place[:, sharing:] - place[:, :-sharing]).sum(axis=0))
        if to_next > 2 * to_next_time:
            return f"The rows seem to take turns among {sharing} animals or points: save each apart"
    fix = "If the times were saved with too few digits, set rounded_times = true"
    # A frame rate is exact, but would close up any pause or absent sample.
    is_steady = ticks.size > 2 and np.diff(ticks).max() < 1.5 * np.diff(ticks).min()
    if is_steady and np.ptp(counts[1:-1]) <= 2:
        fix += ", or frame_rate in place of time"
    return fix


def unrounded(samples: Samples) -> Samples:
    """Give the samples that share a rounded time their own, within that tick of the clock.

    Unlike a frame rate, this keeps the pauses.
    """
    timed = np.flatnonzero(np.isfinite(samples.time))
    firsts = np.flatnonzero(np.diff(samples.time[timed], prepend=np.nan) != 0)
    ticks, counts = samples.time[timed][firsts], np.diff(firsts, append=timed.size)
    if ticks.size < 2:
        return samples
    tick = abs(np.diff(ticks)).min()
    pauses = abs(np.diff(ticks) - tick) > tick / 2
    opens, closes = np.append(True, pauses), np.append(pauses, True)
    edge = opens | closes
    # A tick beside a pause is only partly filled, on the side away from the pause.
    period = tick / np.maximum(counts, (counts if edge.all() else counts[~edge]).mean())
    middle = ticks + (opens.astype(int) - closes) * (tick - counts * period) / 2
    half = np.where(edge, (counts - 1) / 2, 0)
    rows = firsts + (counts - 1) / 2 + np.outer([-1, 1], half)
    times = middle + np.outer([-1, 1], half * period)
    time = samples.time.copy()
    time[timed] = np.interp(np.arange(timed.size), rows.T.ravel(), times.T.ravel())
    return replace(samples, columns=samples.columns | {"time": time})


def seconds_from_start(samples: Samples, settings: RecordingSettings) -> np.ndarray:
    """Each sample's time after the first. A unit that looks wrong is refused."""
    rate = ticks_per_second(samples, settings)
    seconds = (samples.time - samples.time[0]) / rate
    step = float(np.median(np.diff(seconds)))
    assumed = not (settings.time_unit or settings.frame_rate or samples.stamps)
    # No tracker takes a sample a second, but a count of frames or of milliseconds looks so.
    if not (is_long(step, settings) or (assumed and step >= 1 and len(samples) > 200)):
        return seconds
    problem = f"samples are {step:.6g} s apart"
    if samples.stamps:
        raise samples.error(f"{problem}: set max_gap = {2 * step:.3g} to accept that", 1)
    if settings.frame_rate:
        advice = "frame_rate must be in frames a second, and time, if given, must count frames"
    else:
        problem += f' with time_unit = "{settings.time_unit or "s"}", which looks wrong'
        advice = _better_unit(step * rate)
    keys = ['time_unit = "s"'] * assumed + [f"max_gap = {2 * step:.3g}"] * is_long(step, settings)
    raise samples.error(f"{problem}: {advice}. If they are so sparse, set {' and '.join(keys)}", 1)


def is_long(seconds: np.ndarray | float, settings: RecordingSettings) -> np.ndarray | bool:
    """Whether a time without samples is more than `max_gap`, rounding aside."""
    return seconds > settings.max_gap * (1 + 1e-6)


def ticks_per_second(samples: Samples, settings: RecordingSettings) -> float:
    name = samples.names.get("time", "")
    if samples.stamps:
        if settings.frame_rate:
            raise samples.error("time holds timestamps, not frames: remove time or frame_rate", 0)
        return PER_SECOND["us"]
    if settings.frame_rate:
        if (fractions := np.flatnonzero(samples.time % 1)).size:
            raise samples.error(
                f"time {samples.moment(fractions[0])} is no frame number: "
                f"remove {'frame_rate' if samples.format == 'NWB' else 'time or frame_rate'}",
                fractions[0],
            )
        return settings.frame_rate
    if counts_frames(name):
        raise samples.error(
            "it counts frames, not time: set frame_rate to the video's frames a second, "
            "such as frame_rate = 30"
        )
    unit = unit_in(name)
    if settings.time_unit is None and unit in PER_SECOND and unit != "s":
        raise samples.error(
            f'the column "{name}" would be read as seconds: set time_unit = "{unit}"'
        )
    return PER_SECOND[settings.time_unit or "s"]


def _better_unit(ticks: float) -> str:
    """Advice for samples that are `ticks` apart: the unit that comes nearest to video rate."""
    if ticks == 1:
        return 'if time counts frames, set frame_rate; if milliseconds, time_unit = "ms"'
    unit = min(PER_SECOND, key=lambda unit: abs(np.log(PER_SECOND[unit] / ticks / 50)))
    return f'time_unit = "{unit}" gives {PER_SECOND[unit] / ticks:.3g} samples a second'
