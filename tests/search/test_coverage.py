"""Whole searches hold the truth. `python tests/search/test_coverage.py SEEDS` prints how often."""

import sys

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import hpcnav
from hpcnav import theory

NOISY = {
    "duration": 12,
    "dt": 0.2,
    "network": {"noise": 0.1},
    "control": {"strength": [0.2, 6.0], "decay": 1.0},
    "cues": {"interval": 1.0},
    "output": {"times": 13},
}
# ⟨R⟩ is the exponent's mean plus a constant: a curved valley, whose floor is lowest at (2, 0.5).
VALLEY = {
    "duration": 1,
    "dt": 0.5,
    "parameters": {"a": [0.5, 5.0], "b": [0.1, 4.0]},
    "equations": {
        "start": "u = randn()\nw = randn()",
        "error": "exp(0.2 * log(a / 2)**2 + tanh(log(a * b))**2 + 0.1 * (u * log(a) + w * log(b)))",
    },
}


def least_variance(**cues):
    def variance(strength):
        times = np.arange(4, 13)
        return theory.error_variance(times, diffusion=1, strength=strength, **cues).mean()

    return {"strength": minimize_scalar(variance, bounds=(0.2, 4), options={"xatol": 1e-6}).x}


VARIANCE = {"within": "5%", "quantity": "error_variance", "window": (4, 12)}
CASES = {
    # Fig. 7B beside the stability bound. The truth is from a polynomial through a plain sweep of 8
    # decays from 0.465 to 0.476, with 65,536 Sobol realizations at dt = 0.025, good to 1e-5.
    "cliff": (
        "fig7AB",
        ["control.strength=4", "cues.interval=2"],
        {"decay": 0.46981},
        {"within": "0.5%"},
    ),
    "noise": (NOISY, [], least_variance(interval=1), VARIANCE),
    "euler": (NOISY, ["scheme=euler"], least_variance(interval=1), VARIANCE),
    "poisson": (NOISY, ["cues.interval=inf", "cues.rate=2"], least_variance(rate=2), VARIANCE),
    "valley": (VALLEY, [], {"a": 2, "b": 0.5}, {"within": "2%"}),
}


def tally(name, seeds):
    """How many searches found an optimum, and how many of those hold the truth on every axis."""
    source, overrides, truth, options = CASES[name]
    found = held = 0
    for seed in range(seeds):
        job = hpcnav.Job.load(source, [*overrides, f"seed={seed}"])
        best = hpcnav.search(job, list(truth), workers=1, progress=False, **options)
        if best.found:
            found += 1
            held += all(best[f"{x}_low"] <= truth[x] <= best[f"{x}_high"] for x in truth)
            for x in truth:
                reach = max(best[f"{x}_high"] / best[x], best[x] / best[f"{x}_low"])
                assert reach <= 1 + best.attrs["within"]
    return found, held


@pytest.mark.slow
def test_nine_in_ten_searches_hold_the_truth():
    found, held = np.sum([tally(name, 4) for name in CASES], axis=0)
    assert found == 4 * len(CASES) and held >= 0.9 * found


if __name__ == "__main__":
    for case in sys.argv[2:] or CASES:
        print("{}: {} found, {} hold the truth".format(case, *tally(case, int(sys.argv[1]))))
