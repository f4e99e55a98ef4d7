"""Small runs of some of a job's points, at its own step and at shorter ones."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpcnav import measures, statistics
from hpcnav.accuracy.stability import NEGLIGIBLE, is_growing
from hpcnav.job import Job, varied
from hpcnav.job.definition import ends_of, varying_keys
from hpcnav.job.schema import POINT, limits
from hpcnav.job.size import archive_bytes
from hpcnav.kernels import simulate
from hpcnav.kernels.costs import cost_at, shared_cost
from hpcnav.kernels.group import partition
from hpcnav.lanes import WIDEST
from hpcnav.statistics import BATCH, Array
from hpcnav.text import show
from hpcnav.tiles import Points

MOST_HALVINGS = 16
_MOST_CORNERS = 256
_MOST_BYTES = 2**25  # of a trial's results
FEWEST_TIMES = 9  # by which stability is judged
_GROUP_SECONDS = 1.5e-3  # of setting one up
_LEAST_LANES = {"compiled": WIDEST, "numpy": 2000}  # fewer take no less time


class Errors(NamedTuple):
    """What a trial gives at one step."""

    log_errors: Array  # (point, realization), and no lower than rounding can make them
    sizes: Array  # ⟨|r|⟩, as (point, time)
    diverged: NDArray[np.bool_]

    @property
    def stable(self) -> NDArray[np.bool_]:
        return ~self.diverged & ~is_growing(self.sizes)

    def minus(self, other: "Errors") -> tuple[Array, Array]:
        """The difference in ⟨R⟩ over the realizations that both have, and its standard error."""
        count = min(self.log_errors.shape[1], other.log_errors.shape[1])
        differences = self.log_errors[:, :count] - other.log_errors[:, :count]
        spread = differences.std(axis=1, ddof=1) if count > 1 else np.zeros(len(differences))
        return differences.mean(axis=1), spread / math.sqrt(count)


@dataclass(frozen=True)
class Trial:
    """At every step it has the same draws, and the same path of the noise."""

    job: Job
    points: Points
    realizations: int
    kernel: str = "compiled"
    tick: Callable[[], None] = lambda: None  # is called often, and may raise

    def run(self, halvings: int = 0) -> Errors:
        job = self._job
        outcome = simulate(
            job, self.points, 0, self.realizations, self.kernel, self._cancelled, halvings
        )
        assert outcome is not None
        total = statistics.fold(measures.contents(job), outcome.summary).values
        least = math.log(NEGLIGIBLE * math.sqrt(job.duration))
        log_errors = np.maximum(outcome.kept["log_error_samples"], least)
        return Errors(log_errors, total["mean_abs_error"][0], total["diverged"][0] > 0)

    @cached_property
    def _job(self) -> Job:
        """With the job's own measures, whose code is compiled already, unless they are large."""
        times = max(self.job.times, FEWEST_TIMES)
        job = varied(self.job, realizations=self.realizations, samples=True, times=times)
        if archive_bytes(job) / job.size * len(self.points) <= _MOST_BYTES:
            return job
        none = dict.fromkeys(("lost", "histogram", "cell"))
        return varied(job, times=min(times, 101), trajectories=0, observe={}, **none)

    def _cancelled(self) -> bool:
        self.tick()
        return False

    def is_noisy(self) -> bool:
        """Whether a shorter step would see detail of a random path that a longer one does not."""
        return bool(np.any(shared_cost(self.job, self.job.values(self.points))))

    def seconds(self, halvings: int = 0) -> float:
        """Roughly what `run` takes. No clock is read, so that every machine decides alike."""
        job, values = varied(self._job, dt=self.job.dt / 2**halvings), self.job.values(self.points)
        own = np.broadcast_to(cost_at(job, values, self.kernel), self.points.shape)
        drawn = BATCH * math.ceil(self.realizations / BATCH) * (2 if halvings else 1)
        shared, total = shared_cost(job, values), 0.0
        for group in partition(job, values):
            lanes = max(len(group) * self.realizations, _LEAST_LANES[self.kernel])
            total += _GROUP_SECONDS + lanes * own[group].mean() + drawn * shared[group[0]]
        return total


def spread_points(job: Job, count: int) -> Points:
    """All points if there are few. The corners of the grid come first, and the rest in no order."""
    random = np.random.default_rng(0)
    ends = [(axis.argmin(), axis.argmax()) for axis in map(_ranks, job.axes.values())]
    corners = np.array(list(itertools.islice(itertools.product(*ends), _MOST_CORNERS)), dtype=int)
    if job.columns:  # rows have no order, so their corners are where a column is at an end
        rows = [row for column in job.columns.values() for row in ends_of(_ranks(column))]
        rows = rows[:_MOST_CORNERS]
        corners = corners[np.arange(max(len(rows), len(corners))) % len(corners)]
        corners[:, list(job.axes).index(POINT)] = np.resize(rows, len(corners))
    first = np.ravel_multi_index(corners.T, job.shape) if job.axes else np.zeros(1, dtype=int)
    rest = random.choice(job.size, min(count, job.size), replace=False)
    return np.array(list(dict.fromkeys([*first.tolist(), *rest.tolist()])))


def reseeded(job: Job, number: int) -> Job:
    """With a seed above any that a job can have, and another for each `number` from 0."""
    return varied(job, seed=job.seed + (number + 1) * (limits.SEED + 1))


def place_of(job: Job, point: int) -> str:
    """A point in words, as " at strength = 2, decay = 0.5"."""
    values = job.values([point])
    named = {key: values[key].item() for key in varying_keys(job)}
    words = [
        f"{key} = {f'{value:.4g}' if isinstance(value, float) else show(value)}"
        for key, value in named.items()
    ]
    return f" at {', '.join(words)}" if job.size > 1 else ""


def _ranks(axis: NDArray) -> NDArray[np.intp]:
    return np.unique(axis, return_inverse=True)[1]
