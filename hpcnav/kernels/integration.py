"""Advance lanes through a stretch of time: whole steps, steps cut at cues, and samples.

Times are counted in steps, so that step k runs from k to k + 1. A lane gets the same bits whether
it takes a step whole or, because another lane has a cue in it, as a cut step of one piece.
A cue comes before a sample at the same time.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hpcnav.dynamics.interface import Dynamics, Here, Piece, Step
from hpcnav.lanes import (
    Lanes,
    Lookup,
    constant,
    for_each,
    least,
    maximum,
    minimum,
    repeat,
    sqrt,
    when,
    where,
    whole,
)
from hpcnav.measures.interface import DIVERGED, Instant, Measure, Passage
from hpcnav.world import SAME_TIME


class Run(NamedTuple):
    """What stays the same from one stretch to the next."""

    dynamics: Dynamics
    measures: tuple[Measure, ...]
    measure_draws: tuple[tuple[Lanes, ...], ...]
    velocity: Lanes | None  # the constant one, on the ring
    dt: Lanes
    samples_between_steps: bool


class Stretch(NamedTuple):
    """Some steps. Tables by step start at `first`, and those by cue end with spare rows."""

    first: Lanes
    end: Lanes  # a whole number, except at the end of a run
    place: tuple[Lookup, ...]  # by coordinate, at the steps' edges, less velocity · t
    velocity: tuple[Lookup, ...]  # likewise, over each step
    noise: tuple[Lookup, ...]  # Wiener increments by channel, over each step
    sample_times: Lookup  # and then inf
    sample_draws: tuple[Lookup, ...]
    cue_times: Lookup  # and then inf
    cue_draws: tuple[Lookup, ...]
    cue_normals: tuple[Lookup, ...]
    cue_bridges: tuple[Lookup, ...]  # standard normal, by channel: the noise's path at the cue


class Lane(NamedTuple):
    """All that a lane carries from one stretch to the next."""

    state: Any
    squares: Lanes  # ∫r²
    # The error is reported within these. They are ±DIVERGED, but close on the one that a lane has
    # passed before a cue, which might bring it back.
    bounds: tuple[Lanes, Lanes]
    tallies: tuple[Any, ...]


class Cued(NamedTuple):
    lane: Lane
    passed: Lanes  # the cues of this stretch
    next_cue: Lanes


class Progress(NamedTuple):
    cued: Cued
    step: Lanes
    sample: Lanes


class Coasting(NamedTuple):
    lane: Lane
    step: Lanes
    sample: Lanes
    since: Lanes  # the step from which it came here


class Cut(NamedTuple):
    cued: Cued
    now: Lanes
    noise_left: tuple[Lanes, ...]


# Takes named values for a sample or a step of the stretch, in the lanes where a condition holds.
Record = Callable[[Lanes, dict[str, Lanes], Lanes], None]


class Integrator:
    def __init__(self, run: Run, stretch: Stretch, at_sample: Record, at_step: Record) -> None:
        self._run, self._stretch, self._dynamics = run, stretch, run.dynamics
        self._at_sample, self._at_step = at_sample, at_step

    def start(self) -> Lane:
        """The lanes at t = 0, if this is the first stretch."""
        here = self._at_edge(self._stretch.first)
        lane = Lane(self._dynamics.start(here), 0.0, (-DIVERGED, DIVERGED), ())
        instant, run = self._instant(lane, here), self._run
        starting = zip(run.measures, run.measure_draws, strict=True)
        return lane._replace(tallies=tuple(each.start(instant, draws) for each, draws in starting))

    def advance(self, lane: Lane) -> Lane:
        stretch, whole_step = self._stretch, self._dynamics.weights(constant(1.0))

        def go_on(progress: Progress) -> Progress:
            """Take the cues at a step's edge, and go on to the step that holds the next."""
            cued, step, sample = progress
            cued = self._take_cues(cued, minimum(step, stretch.end), self._at_edge(step))
            lane, step, sample, since = self._coast(cued, step, sample, whole_step)
            held_up = step == since
            progress = Progress(cued._replace(lane=lane), where(held_up, step + 1, step), sample)
            return when(
                held_up & (step < stretch.end), lambda each: self._cut_step(each, step), progress
            )

        start = Progress(Cued(lane, whole(0), stretch.cue_times[0]), stretch.first, whole(0))
        return repeat(lambda progress: progress.step - 1 < stretch.end, go_on, start).cued.lane

    def finish(self, lane: Lane) -> dict[str, Lanes]:
        """What the measures give, if this is the last stretch."""
        end = self._stretch.end
        last = whole(end)
        instant = self._instant(lane, self._at_edge(where(last < end, last + 1, last)))
        return _joined(
            measure.at_end(tally, instant, lane.squares / end)
            for measure, tally in zip(self._run.measures, lane.tallies, strict=True)
        )

    def _coast(self, cued: Cued, first: Lanes, sample: Lanes, whole_step: Any) -> Coasting:
        """Whole steps and the samples at their edges, up to the next cue or a step to be cut."""
        stretch = self._stretch
        coming = minimum(least(cued.next_cue), stretch.end)
        last = whole(coming)

        def to_next_sample(coasting: Coasting) -> Coasting:
            lane, step, sample, _ = coasting
            sample = self._take_samples(lane, sample, step)
            stop = maximum(whole(minimum(stretch.sample_times[sample], coming)), step)
            lane = for_each(step, stop, lambda k, lane: self._step(lane, k, whole_step), lane)
            return Coasting(lane, stop, sample, step)

        def is_free(at: Coasting) -> Lanes:
            return (at.since < first) | ((at.since < at.step) & (at.step < last))

        return repeat(is_free, to_next_sample, Coasting(cued.lane, first, sample, first - 1))

    def _step(self, lane: Lane, step: Lanes, weights: Any) -> Lane:
        """The inner loop."""
        offset, length = constant(0.0), constant(1.0)
        self._record_step(lane, step, length)
        noise = tuple(table[step - self._stretch.first] for table in self._stretch.noise)
        piece = Piece(self._within(step, offset), self._within(step, length), length, noise)
        return self._after(lane, piece, self._dynamics.step(lane.state, weights, piece))

    def _cut_step(self, progress: Progress, step: Lanes) -> Progress:
        """A step that lanes cut at their own cues, or that holds samples, or a short last one."""
        stretch, first = self._stretch, progress.sample
        end = minimum(step + 1.0, stretch.end)
        stop = repeat(lambda sample: stretch.sample_times[sample] < end, lambda n: n + 1, first)
        self._record_step(progress.cued.lane, step, end - step)

        def take_piece(cut: Cut) -> Cut:
            now, here = cut.now, self._within(step, cut.now - step)
            cued = self._take_cues(cut.cued, now, here)
            until = minimum(cued.next_cue, end)
            length = until - now
            noise = self._share_noise(cut.noise_left, length, end - now, cued.passed)
            piece = Piece(here, self._within(step, until - step), length, noise)
            stepped = self._dynamics.step(cued.lane.state, self._dynamics.weights(length), piece)

            def sample_between(sample: Lanes, _: tuple) -> tuple:
                time = stretch.sample_times[sample]
                late = time * (1 + SAME_TIME)  # rounding must not put it before its cue
                draws = tuple(table[sample] for table in stretch.sample_draws)
                there = self._within(step, time - step)
                state = stepped.between(maximum((time - now) / length, 0.0), there, draws)
                inside = (now <= late) & ((late < until) | (until == end)) & (now < end)
                self._record_sample(cued.lane._replace(state=state), sample, there, inside)
                return ()

            if self._run.samples_between_steps:
                for_each(first, stop, sample_between, ())
            left = tuple(a - b for a, b in zip(cut.noise_left, noise, strict=True))
            return Cut(cued._replace(lane=self._after(cued.lane, piece, stepped)), until, left)

        noise = tuple(table[step - stretch.first] for table in stretch.noise)
        cut = repeat(lambda cut: cut.now < end, take_piece, Cut(progress.cued, step + 0.0, noise))
        return progress._replace(cued=cut.cued, sample=stop)

    def _share_noise(
        self, increments: tuple[Lanes, ...], part: Lanes, left: Lanes, cue: Lanes
    ) -> tuple[Lanes, ...]:
        """The part of the Wiener increments that comes before a cue: a Brownian bridge."""
        share = part / left
        deviation = sqrt(share * (left - part))
        bridges = zip(increments, self._stretch.cue_bridges, strict=True)
        return tuple(share * increment + deviation * bridge[cue] for increment, bridge in bridges)

    def _after(self, lane: Lane, piece: Piece, stepped: Step) -> Lane:
        times = piece.start.time, piece.end.time
        passage = Passage(*times, lane.state.error, stepped.reached, stepped.noise_variance)
        tallies = zip(self._run.measures, lane.tallies, strict=True)
        return lane._replace(
            state=stepped.state,
            squares=lane.squares + stepped.squares,
            tallies=tuple(measure.after_piece(tally, passage) for measure, tally in tallies),
        )

    def _take_cues(self, cued: Cued, now: Lanes, here: Here) -> Cued:
        stretch = self._stretch

        def take_cue(cued: Cued) -> Cued:
            lane, cue = cued.lane, cued.passed
            normal = tuple(table[cue] for table in stretch.cue_normals)
            draws = tuple(table[cue] for table in stretch.cue_draws)
            before = self._instant(lane, here)
            bounds = when(before.diverged, lambda _: (before.error,) * 2, lane.bounds)
            state = self._dynamics.at_cue(lane.state, here, normal, draws)
            lane = lane._replace(state=state, bounds=bounds)
            after = self._instant(lane, here)
            tallies = zip(self._run.measures, lane.tallies, strict=True)
            lane = lane._replace(tallies=tuple(each.after_cue(x, after) for each, x in tallies))
            return Cued(lane, cue + 1, stretch.cue_times[cue + 1])

        return repeat(lambda cued: cued.next_cue <= now, take_cue, cued)

    def _take_samples(self, lane: Lane, sample: Lanes, step: Lanes) -> Lanes:
        """Those that are due at a step's edge."""
        now, here = minimum(step, self._stretch.end), self._at_edge(step)

        def take_sample(sample: Lanes) -> Lanes:
            self._record_sample(lane, sample, here, True)
            return sample + 1

        return repeat(lambda n: self._stretch.sample_times[n] <= now, take_sample, sample)

    def _record_sample(self, lane: Lane, sample: Lanes, here: Here, condition: Lanes) -> None:
        instant = self._instant(lane, here)
        values = _joined(measure.at_sample(instant) for measure in self._run.measures)
        self._at_sample(sample, values, condition)

    def _record_step(self, lane: Lane, step: Lanes, length: Lanes) -> None:
        if any(type(each).at_step is not Measure.at_step for each in self._run.measures):
            instant, duration = self._instant(lane, self._within(step, 0.0)), length * self._run.dt
            values = _joined(measure.at_step(instant, duration) for measure in self._run.measures)
            self._at_step(step - self._stretch.first, values, True)

    def _instant(self, lane: Lane, here: Here) -> Instant:
        # ∫r² is NaN for good once r has been, and `minimum` turns that into the upper bound.
        error = where(lane.squares == lane.squares, lane.state.error, np.nan)
        error = maximum(minimum(error, lane.bounds[1]), lane.bounds[0])

        def names() -> dict[str, Lanes]:
            return self._dynamics.names(lane.state, here) | {"error": error}

        return Instant(here, error, names, self._dynamics.modes(lane.state))

    def _within(self, step: Lanes, offset: Lanes) -> Here:
        row, stretch = step - self._stretch.first, self._stretch
        velocity = tuple(table[row] for table in stretch.velocity)
        places = zip(stretch.place, velocity, strict=True)
        position = tuple(place[row] + v * (offset * self._run.dt) for place, v in places)
        return self._here(step + offset, position, velocity)

    def _at_edge(self, step: Lanes) -> Here:
        """With the velocity at which the animal arrived, which no later stretch is needed for."""
        row, stretch = step - self._stretch.first, self._stretch
        velocity = tuple(table[maximum(row - 1, 0)] for table in stretch.velocity)
        position = tuple(table[row] for table in stretch.place)
        return self._here(minimum(step + 0.0, stretch.end), position, velocity)

    def _here(self, now: Lanes, position: tuple[Lanes, ...], velocity: tuple[Lanes, ...]) -> Here:
        time, steady = now * self._run.dt, self._run.velocity
        if steady is None:
            return Here(time, position, velocity)
        return Here(time, (position[0] + steady * time,), (velocity[0] + steady,))


def _joined(parts: Any) -> dict[str, Lanes]:
    return {name: value for part in parts for name, value in part.items()}
