"""Groups of points that can share lanes, and the inputs that drive them through time."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from hpcnav import dynamics, world
from hpcnav.dynamics.interface import Draws, Values
from hpcnav.job import Job, varied
from hpcnav.job.definition import varying_keys
from hpcnav.kernels.integration import Run, Stretch
from hpcnav.lanes import Lookup
from hpcnav.measures.interface import Measure
from hpcnav.statistics import Array
from hpcnav.streams import Purpose, Streams


def shared_keys(job: Job) -> tuple[str, ...]:
    """The keys in which points must agree to share lanes, and so the cost of their draws."""
    of_maps = ("velocity",) if job.cell is not None and job.arena is None else ()
    return (*dynamics.shared_keys(job), *world.shared_keys(job), *of_maps)


def partition(job: Job, values: Values) -> list[NDArray[np.intp]]:
    """Split points into those that can share lanes, as positions in `values`."""
    columns = [values[key] for key in shared_keys(job)] + dynamics.switches(job, values)
    columns = columns[:1] + [column for column in columns[1:] if (column != column[0]).any()]
    order = np.lexsort(columns)
    differs = np.any([column[order][1:] != column[order][:-1] for column in columns], axis=0)
    return np.split(order, np.flatnonzero(differs) + 1)


class Group:
    """Points that share a world and the form of their dynamics, and what is measured at them."""

    def __init__(
        self,
        job: Job,
        values: Values,
        measures: Sequence[Measure],
        sample_times: Array,
        halvings: int = 0,
    ) -> None:
        # Judged at the job's own step, so that shorter ones need no other compiled code.
        self._samples_between_steps = bool(np.any(world.in_steps(sample_times[:-1], job.dt) % 1))
        job = varied(job, dt=job.dt / 2**halvings)
        first = {key: column[0] for key, column in values.items()}
        varying = set(varying_keys(job)) - set(shared_keys(job))
        self.job, self.measures, self.size = job, tuple(measures), len(values["interval"])
        self.values = {key: x[: None if key in varying else 1, None] for key, x in values.items()}
        self.sums = [each for measure in measures for each in measure.sums(job)]
        self.world = world.World(job, first, cues=bool(dynamics.uses_cues(job, first)))
        self.samples = world.in_steps(sample_times, job.dt)

    def run(self, streams: Streams) -> Run:
        return Run(
            dynamics=dynamics.dynamics_of(self.job, self.values, streams),
            measures=self.measures,
            measure_draws=tuple(measure.draws(streams) for measure in self.measures),
            velocity=self.values.get("velocity") if self.world.dimensions == 1 else None,
            dt=np.float64(self.job.dt),
            samples_between_steps=self._samples_between_steps,
        )

    def stretches(self, run: Run, streams: Streams, length: int) -> Iterator[tuple[Stretch, slice]]:
        """The run in stretches of `length` steps, each with the samples that it holds."""
        draws, steps = run.dynamics.draws, math.ceil(self.world.end)
        bridges = [(Purpose.CUE_BRIDGE, channel) for channel in draws.channels]
        journey, samples = self.world.journey(streams, [*bridges, *draws.at_cues]), slice(0, 0)
        for first in range(0, steps, length):
            leg = journey.until(min(first + length, steps))
            sampled = int(np.searchsorted(self.samples, leg.edges[-1], side="right"))
            samples = slice(samples.stop, sampled)
            sample_keys = draws.at_samples if run.samples_between_steps else ()
            cue_draws = [_closed(table, 0) for table in leg.cue_draws]
            velocity = np.diff(leg.place, axis=1) / (np.diff(leg.edges)[:, None] * self.job.dt)
            stretch = Stretch(
                first=np.int64(first),
                end=leg.edges[-1],
                place=tuple(map(Lookup, leg.place)),
                velocity=tuple(map(Lookup, velocity)),
                noise=tuple(_noise(draws, streams, leg.edges)),
                sample_times=_closed(self.samples[samples], np.inf),
                sample_draws=tuple(
                    Lookup(streams.rows(samples.start, samples.stop, *key)) for key in sample_keys
                ),
                cue_times=_closed(leg.cue_times, np.inf),
                cue_draws=tuple(cue_draws[len(bridges) :]),
                cue_normals=tuple(_closed(table, 0) for table in leg.cue_normals),
                cue_bridges=tuple(cue_draws[: len(bridges)]),
            )
            yield stretch, samples


def _noise(draws: Draws, streams: Streams, edges: Array) -> Iterator[Lookup]:
    first, last_length = int(edges[0]), edges[-1] - edges[-2]
    for channel in draws.channels:
        rows = streams.rows(first, first + len(edges) - 1, Purpose.NOISE, channel)
        if last_length < 1:
            rows = np.concatenate([rows[:-1], rows[-1:] * math.sqrt(last_length)])
        yield Lookup(rows)


def _closed(rows: Array, value: float) -> Lookup:
    """With a row that lanes read once they have passed all others, and one that they look on to."""
    return Lookup(np.concatenate([rows, np.full((2, *rows.shape[1:]), value)]))
