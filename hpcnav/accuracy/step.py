"""The check of the step that every run makes: a few points again, at half the step."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hpcnav.accuracy.stiffness import rescue
from hpcnav.accuracy.trials import MOST_HALVINGS, Errors, Trial, place_of, spread_points
from hpcnav.job import Job, varied
from hpcnav.job.schema import limits
from hpcnav.kernels import cost
from hpcnav.kernels.group import partition
from hpcnav.lanes import WIDEST

# Halving the step may change ⟨R⟩ by this, or by this share of its standard error in the run.
_TOLERANCE, _SHARE_OF_SEM = 0.002, 0.25
_USUAL_REALIZATIONS = 1000  # a run of fewer is held to the standard error of these
_SURE = 3.5  # standard errors, by which a change must differ from none
# The cost, in estimated seconds: a share of the run's, within bounds.
_SHARE, _LEAST_SECONDS, _MOST_SECONDS = 0.015, 0.06, 2.0
_FOLLOWING_UP = 4  # times that, once the step is known to matter
_CANDIDATES, _MOST_GROUPS = 4096, 6
_FEWEST_REALIZATIONS, _CONFIRMING, _MOST_REALIZATIONS = 8, 64, 4096


@dataclass(frozen=True)
class StepCheck:
    """What the archive keeps of it."""

    points: int  # the stable ones that were checked
    realizations: int
    duration: float  # less than the job's, if the whole would have cost too much
    change: float  # the largest in ⟨R⟩, from halving the step
    warning: str = ""
    dt: float | None = None  # the step to use instead


def check_step(
    job: Job, kernel: str = "compiled", tick: Callable[[], None] = lambda: None
) -> StepCheck:
    trial, budget = _affordable(job, kernel, tick)
    coarse, fine = trial.run(), trial.run(1)
    budget *= _FOLLOWING_UP
    rescued, halvings = rescue(trial, coarse, fine, budget)
    if trial.realizations < _CONFIRMING and _matters(job, coarse, fine).any() and trial.is_noisy():
        trial = replace(trial, realizations=_CONFIRMING)  # in so few it may have been chance
        coarse, fine = trial.run(), trial.run(1)
    change, matters = coarse.minus(fine)[0], _matters(job, coarse, fine)
    largest = float(np.abs(change[fine.stable]).max(initial=0))
    check = StepCheck(int(fine.stable.sum()), trial.realizations, trial.job.duration, largest)
    if not (matters.any() or rescued.any()):
        return check
    worst = int(np.argmax(np.where(rescued, np.inf, np.abs(change) * matters)))
    halvings, finest = _settle(job, trial, halvings, budget)
    dt = job.dt / 2**halvings
    if coarse.diverged[worst] or rescued[worst]:
        fault = "the error runs away only because of it"
    elif finest is None:
        fault = f"halving it moves ⟨R⟩ by {-change[worst]:.2g}"
    else:
        error = coarse.minus(finest)[0][worst]
        fault = f"it makes ⟨R⟩ too {'high' if error > 0 else 'low'} by about {abs(error):.2g}"
    fix = f"set dt = {dt:.12g}" if finest else f"set dt = {dt:.2g}, and see if this warning stays"
    if job.scheme == "euler":
        fix = f'try scheme = "midpoint", or {fix}'
    place = place_of(job, trial.points[worst])
    return replace(check, warning=f"dt = {job.dt:.12g} is too long{place}: {fault}; {fix}", dt=dt)


def _affordable(job: Job, kernel: str, tick: Callable[[], None]) -> tuple[Trial, float]:
    """Whole vectors of points from a few groups, which the run's own compiled code can take."""
    candidates = spread_points(job, _CANDIDATES)
    whole_run = float(cost(job, candidates, kernel).mean()) * job.size * job.realizations
    budget = float(np.clip(_SHARE * whole_run, _LEAST_SECONDS, _MOST_SECONDS))
    groups = sorted((np.sort(x)[:WIDEST] for x in partition(job, job.values(candidates))), key=min)
    plain = varied(job, sampling="random")

    def sized(count: int, realizations: int) -> Trial:
        return Trial(plain, candidates[np.concatenate(groups[:count])], realizations, kernel, tick)

    def excess(trial: Trial) -> float:
        return (trial.seconds() + trial.seconds(1)) / budget

    count = min(len(groups), _MOST_GROUPS)
    realizations = min(job.realizations, _FEWEST_REALIZATIONS)
    while count > 1 and excess(sized(count, realizations)) > 1:
        count -= 1
    most = min(job.realizations, _MOST_REALIZATIONS)
    while realizations < most and excess(sized(count, min(2 * realizations, most))) <= 1:
        realizations = min(2 * realizations, most)
    chosen = sized(count, realizations)
    if (too_much := excess(chosen)) > 1:  # then the start of the run must do
        steps = max(100, math.floor(job.duration / job.dt / too_much))
        chosen = replace(chosen, job=varied(plain, duration=min(job.duration, steps * job.dt)))
    return chosen, budget


def _matters(job: Job, coarse: Errors, fine: Errors, margin: float = 1.0) -> NDArray[np.bool_]:
    change, doubt = coarse.minus(fine)
    sem = fine.log_errors.std(axis=1) / math.sqrt(max(job.realizations, _USUAL_REALIZATIONS))
    tolerance = np.maximum(_TOLERANCE, _SHARE_OF_SEM * sem * (job.sampling == "random"))
    return fine.stable & (np.abs(change) > np.maximum(tolerance / margin, _SURE * doubt))


def _settle(job: Job, trial: Trial, halvings: int, budget: float) -> tuple[int, Errors | None]:
    """How many halvings are enough, and the finest trial; or all that were tried, and None."""
    halvings = max(halvings, 1)
    coarse, spent = trial.run(halvings), trial.seconds(halvings)
    while halvings < MOST_HALVINGS and job.duration / job.dt * 2 ** (halvings + 1) <= limits.STEPS:
        while (
            spent + trial.seconds(halvings + 1) > budget and trial.realizations >= 2 * _CONFIRMING
        ):
            trial = replace(trial, realizations=trial.realizations // 2)
        if (spent := spent + trial.seconds(halvings + 1)) > 2 * budget:
            break
        fine = trial.run(halvings + 1)
        # With a margin, so that the check is silent when the advice has been followed.
        if not _matters(job, coarse, fine, margin=1.5).any():
            return halvings, fine
        coarse, halvings = fine, halvings + 1
    return halvings, None
