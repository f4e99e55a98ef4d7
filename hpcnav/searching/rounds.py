"""The rounds of a search. Each follows from the job and the rounds before, and from no clock.

So a search that starts again makes the same choices, and finds its trials stored until it comes to
where it was stopped.
"""

from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any

import numpy as np

from hpcnav.accuracy.trials import reseeded
from hpcnav.backends import Backend
from hpcnav.errors import RunError
from hpcnav.job import Job, varied
from hpcnav.job.checks import check_job
from hpcnav.job.schema import limits
from hpcnav.searching.deciding import Plan, next_plan
from hpcnav.searching.patches import Patch, Range
from hpcnav.searching.placing import Placing, place
from hpcnav.searching.trials import Store, Trial, TrialWork
from hpcnav.statistics import Array
from hpcnav.sweep.progress import say, showing
from hpcnav.sweep.stopping import Oversight
from hpcnav_analysis.optima.heights import Heights
from hpcnav_analysis.quantities.interface import EXACT

_MOST_ROUNDS = 40
_FEWEST_TRIALS = 12
_FIRST_SIZE = 32  # realizations in a trial
_FIRST_SIZE_IF_NO_MEAN = 512  # a median or a map's score is biased in a small one
_SOBOL_SIZE, _SOBOL_SECONDS = 256, 0.08  # in a lesser trial, scrambling costs more than it gains
_LARGEST_SIZE, _LONGEST_SECONDS = 16384, 5.0  # beyond either, trials are added and not enlarged


@dataclass(frozen=True)
class Question:
    """All that decides a search's answer."""

    job: Job
    ranges: list[Range]
    heights: Heights
    within: float
    budget: float  # estimated core-seconds for each optimum

    @property
    def others(self) -> dict[str, int]:
        """The axes that are not searched, with their lengths."""
        searched = [each.name for each in self.ranges]
        return {name: len(axis) for name, axis in self.job.axes.items() if name not in searched}


class Pursuit:
    """The search for one optimum, at one value of each of the other axes."""

    placing: Placing  # of the latest round
    realizations: int  # at each point, likewise
    first_profile: Array  # of the latest round that covered the whole range

    def __init__(self, question: Question, indices: tuple[int, ...]) -> None:
        self._question, self._indices = question, dict(zip(question.others, indices, strict=True))
        self._plan = Plan(Patch.whole(question.ranges))
        self._round, self._seconds = 0, 0.0
        self.trials = self._trials(self._plan)  # of the next round; none at the end
        self.spent = False  # whether a limit has ended it

    def advance(self, results: list[Array]) -> None:
        """Take the results of `trials`, and choose the next."""
        question, last = self._question, self._plan
        values = np.reshape(results, (len(results), 3, *last.patch.shape))
        self.placing = place(last.patch, values, question.heights)
        if last.patch.is_whole:
            self.first_profile = self.placing.profile
        self.realizations = len(self.trials) * self.trials[0].job.realizations
        self._round += 1
        self._seconds += len(self.trials) * self.trials[0].seconds
        self.trials = []
        if plan := next_plan(last, self.placing, question.ranges, question.within):
            self._afford(plan)

    def _afford(self, plan: Plan) -> None:
        """Take up a plan, if need be with less of a rise in the realizations."""
        job, left = self._question.job, self._question.budget - self._seconds
        steps = job.duration / job.dt * 2 ** (plan.halvings + 1)
        while self._round < _MOST_ROUNDS and steps <= limits.STEPS:
            trials = self._trials(plan)
            if len(trials) * trials[0].seconds <= left:
                self._plan, self.trials = plan, trials
                return
            finer = plan.patch.inner_cells > self._plan.patch.inner_cells
            if plan.doublings <= self._plan.doublings + (not finer):
                break
            plan = replace(plan, doublings=plan.doublings - 1)
        self.spent = True

    def _trials(self, plan: Plan) -> list[Trial]:
        """Every round has new seeds, so that its interval owes nothing to the choice of its patch.

        All optima share them, as the points of a sweep do.
        """
        trial = self._smallest_trial(plan)
        count = _FEWEST_TRIALS
        for _ in range(plan.doublings):
            size = 2 * trial.job.realizations
            larger = replace(trial, job=varied(trial.job, realizations=size))
            if size <= _LARGEST_SIZE and larger.seconds <= _LONGEST_SECONDS:
                trial = larger
            else:
                count *= 2
        sobol = trial.job.realizations >= _SOBOL_SIZE and trial.seconds >= _SOBOL_SECONDS
        job = varied(trial.job, sampling="sobol" if sobol else "random")
        numbers = (self._round + _MOST_ROUNDS * n for n in range(count))
        return [replace(trial, job=reseeded(job, number)) for number in numbers]

    def _smallest_trial(self, plan: Plan) -> Trial:
        """The patch as some points of a grid that has all its values on the axes."""
        job, readout = self._question.job, self._question.heights.readout
        axes, indices = dict(job.axes), dict[str, Any](self._indices)
        for each, places in zip(self._question.ranges, plan.patch.places(), strict=True):
            axes[each.name], indices[each.name] = np.unique(
                each.value(places).ravel(), return_inverse=True
            )
        job = varied(job, axes=axes, trajectories=0, _found={})  # what was found on the old axes
        if job.tied:  # which may be impossible between two values at which they are not
            check_job(varied(job, realizations=1))
        job = varied(job, dt=job.dt / 2**plan.halvings)
        if readout.name == "log_error":  # R is summed over the steps, and needs no sample times
            job = varied(job, times=2)
        points = np.ravel_multi_index([indices[name] for name in axes], job.shape)
        size = _FIRST_SIZE if readout.quantity.sem_kind == EXACT else _FIRST_SIZE_IF_NO_MEAN
        return Trial(
            varied(job, realizations=size), np.asarray(points), readout.name, readout.times
        )


@dataclass(frozen=True)
class Rounds:
    """Where the trials are computed and stored."""

    backend: Backend
    store: Store
    kernel: str
    oversight: Oversight

    def run(self, question: Question) -> list[Pursuit]:
        """Pursue all the optima together. They are returned in C order of the other axes."""
        with self.oversight.interruptible():
            pursuits = [Pursuit(question, at) for at in np.ndindex(*question.others.values())]
        number = 0
        while active := [pursuit for pursuit in pursuits if pursuit.trials]:
            number += 1
            label = f"round {number}, {len(pursuits) - len(active):,} of {len(pursuits):,} settled"
            # Trials of one seed run together, and so scramble their Sobol points once.
            by_seed = zip_longest(*(pursuit.trials for pursuit in active))
            results = self._results([x for alike in by_seed for x in alike if x], label)
            with self.oversight.interruptible():
                for pursuit in active:
                    pursuit.advance([results[trial.key] for trial in pursuit.trials])
        return pursuits

    def _results(self, trials: list[Trial], label: str) -> dict[str, Array]:
        stored, progress = self.store.results(), self.oversight.progress
        missing = [trial for trial in trials if trial.key not in stored]
        if progress:
            count = sum(len(trial.points) * trial.job.realizations for trial in trials)
            known = f", {1 - len(missing) / len(trials):.0%} stored" * (len(missing) < len(trials))
            say(f"{label}: {count:,} realizations{known}")
        if missing:
            work = TrialWork(missing, self.store.folder, self.kernel)
            seconds, stop = [trial.seconds for trial in missing], self.oversight.stop
            with showing("computing", sum(seconds), enabled=progress) as advance:
                self.backend.run(
                    work, work.tiles(), stop, lambda tile: advance(seconds[tile.points[0]])
                )
        self.oversight.raise_if_stopped()
        stored = self.store.results()
        if any(trial.key not in stored for trial in missing):
            raise RunError(
                f"trials are missing from {self.store.folder}: put it on a file system that all "
                "nodes share, and install the same hpcnav and numpy on them"
            )
        return stored
