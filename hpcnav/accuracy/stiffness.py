"""Telling an error that truly runs away from one that does so only at too long a step."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hpcnav.accuracy.stability import has_diverged
from hpcnav.accuracy.trials import FEWEST_TIMES, MOST_HALVINGS, Errors, Trial
from hpcnav.job import varied

_CALMER = 1e-3  # a rescued point's error is at most this share of what it was


def rescue(
    trial: Trial, coarse: Errors, fine: Errors, budget: float
) -> tuple[NDArray[np.bool_], int]:
    """The points that are unstable in both trials but not at a shorter step, and its halvings."""
    job, suspects = trial.job, ~coarse.stable & ~fine.stable
    rescued, needed = np.zeros_like(suspects), 0
    if job.equations is None and job.scheme == "midpoint":
        return rescued, needed  # that scheme integrates the paper's feedback exactly
    # Very stiff equations blow up in a few steps, so a brief run can afford far shorter ones.
    struck, spans = has_diverged(coarse.sizes, trial.realizations), coarse.sizes.shape[1] - 1
    when = np.where(struck.any(axis=1), struck.argmax(axis=1), spans)
    early = when <= spans // 2
    for these, most in ((suspects & early, MOST_HALVINGS), (suspects & ~early, 4)):
        if not these.any():
            continue
        last = max(int(when[these].max()), FEWEST_TIMES - 1)
        shorter = varied(job, duration=job.duration * last / spans, times=last + 1)
        brief = replace(trial, job=shorter, realizations=min(trial.realizations, 2))
        bound, spent = _CALMER * brief.run().sizes.max(axis=1), 0.0
        for halvings in range(2, most + 1, 2):
            if not these.any() or (spent := spent + brief.seconds(halvings)) > budget / 2:
                break
            finer = brief.run(halvings)
            if (calm := these & finer.stable & (finer.sizes.max(axis=1) < bound)).any():
                rescued, these, needed = rescued | calm, these & ~calm, max(needed, halvings)
    return rescued, needed
