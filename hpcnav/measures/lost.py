"""The time until the animal is lost: until |r| first reaches a limit a.

Between the ends of a step, noise may carry r to the limit and back. A Brownian bridge from r₀ to
r₁, whose noise has the variance V, reaches a with the chance exp(−2(a − r₀)(a − r₁)/V). A
realization draws one uniform number, and is lost when its chance of having escaped falls below it.
The time within that step is drawn from the same bridge.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hpcnav.job import Job
from hpcnav.job.definition import wraps_own_error
from hpcnav.lanes import Lanes, exp, maximum, minimum, shortest_arc, sqrt, when, where
from hpcnav.measures.interface import DIVERGED, Batches, Instant, Measure, Passage
from hpcnav.statistics import BATCH, Array, Contents, Kept, Mean, Quantity
from hpcnav.streams import Purpose, Streams
from hpcnav.world import SAME_TIME

_FAR = 8.0  # a step is passed over if its chance is below e^(−2·_FAR), which is 10⁻⁷
_OWN_STREAM = 1  # apart from the draws of a model's `start`


class Tally(NamedTuple):
    time: Lanes  # inf until it is lost
    luck: Lanes  # the chance of having escaped, over the uniform number
    draws: tuple[Lanes, ...]  # a uniform and a normal number, for the time within the step


@dataclass(frozen=True)
class Lost(Measure):
    limit: float
    unwrap: bool = False  # whether a passage ends on the shortest arc, and so may jump by 2π

    @classmethod
    def of(cls, job: Job, limit: float, wrap: bool) -> "Lost":
        """`wrap` is the paper's key, at these points. A wrapped error passes π only to diverge."""
        unwrap = wraps_own_error(job)
        return cls(DIVERGED) if (wrap or unwrap) and limit > math.pi else cls(limit, unwrap)

    def contents(self, job: Job) -> Contents:
        share = Mean("lost_fraction", "share of realizations lost by then", ("time",))
        times = Kept("lost_time_samples", "time until lost", ("realization",))
        quantities: tuple[Quantity, ...] = (share, times) if job.samples else (share,)
        return Contents(quantities, {})

    def draws(self, streams: Streams) -> tuple[Array, ...]:
        uniform = streams.rows(0, 2, Purpose.START_UNIFORM, _OWN_STREAM)
        return (*uniform, *streams.rows(0, 1, Purpose.START_NORMAL, _OWN_STREAM))

    def start(self, instant: Instant, draws: tuple[Lanes, ...]) -> Tally:
        return self.after_cue(Tally(np.inf, 1.0 / (1.0 - draws[0]), draws[1:]), instant)

    def after_cue(self, tally: Tally, instant: Instant) -> Tally:
        beyond = (abs(instant.error) >= self.limit) & (tally.time == np.inf)
        return tally._replace(time=where(beyond, instant.here.time, tally.time))

    def after_piece(self, tally: Tally, passage: Passage) -> Tally:
        a, before, after = self.limit, passage.before, passage.after
        if self.unwrap:
            after = before + shortest_arc(after - before)
        variance, oriented = passage.noise_variance(), tally.time == np.inf

        def lose(tally: Tally, u: Lanes) -> Tally:
            return tally._replace(time=passage.start + u * (passage.end - passage.start))

        def cross(tally: Tally) -> Tally:
            limit = where(after < 0, -a, a)
            return lose(tally, minimum((limit - before) / (after - before), 1.0))  # and not NaN

        if variance is None:
            return when(~(abs(after) < a) & oriented, cross, tally)
        variance = maximum(variance, 0.0)  # and not NaN

        def try_luck(tally: Tally) -> Tally:
            side = where(before + after < 0, -1.0, 1.0)
            gap_before, gap_after = a - side * before, a - side * after
            near = exp(-2.0 * gap_before * gap_after / variance)
            far = exp(-2.0 * (2 * a - gap_before) * (2 * a - gap_after) / variance)
            luck = where(gap_after > 0, tally.luck * (1.0 - near - far), 0.0)

            def stray(tally: Tally) -> Tally:
                return lose(tally, _crossing(gap_before, abs(gap_after), variance, *tally.draws))

            return when(~(luck >= 1), stray, tally._replace(luck=luck))

        # (a ∓ r₀)(a ∓ r₁) for the nearer limit, which is at most 0 if r₁ is beyond it.
        gaps = (a * a + before * after) - a * abs(before + after)
        return when(~(gaps > _FAR * variance) & oriented, try_luck, tally)

    def at_end(self, tally: Tally, instant: Instant, mean_square: Lanes) -> dict[str, Lanes]:
        return {"lost time": tally.time}

    def summarise(self, job: Job, ends: Mapping[str, Array], batches: Batches) -> dict[str, Array]:
        times = ends["lost time"]
        points, columns = len(times), job.times + 1  # the last is for those never lost
        in_samples = times * ((job.times - 1) / job.duration * (1 - SAME_TIME))
        sample = np.minimum(np.ceil(in_samples), job.times).astype(np.intp)
        row = np.arange(times.shape[1]) // BATCH * points + np.arange(points)[:, None]
        size = len(batches.counts) * points * columns
        losses = np.bincount((row * columns + sample).ravel(), minlength=size)
        lost = losses.reshape(-1, points, columns)[..., :-1].cumsum(axis=2)
        return {"lost_fraction": lost / batches.counts[:, None, None], "lost_time_samples": times}


def _crossing(before: Lanes, after: Lanes, variance: Lanes, uniform: Lanes, normal: Lanes) -> Lanes:
    """The share u of a step at which a bridge first meets the limit, given its distances from it.

    u/(1 − u) is inverse Gaussian, with the mean before/after and the shape before²/variance. It is
    drawn as one of two roots of a quadratic. Without noise, both give the straight line's crossing.
    """
    product, spread = before * after, 0.5 * variance * normal * normal
    root = product + spread + sqrt(spread * (spread + 2.0 * product))
    early, late = before * before / (before * before + root), root / (root + after * after)
    return minimum(where(uniform * (root + product) <= root, early, late), 1.0)  # and not NaN
