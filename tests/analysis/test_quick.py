"""The example that opens the page on optima ends well."""

import pytest

import hpcnav
from hpcnav_analysis import optimum


@pytest.mark.parametrize("seed", range(4))
def test_every_optimum_is_found_and_near_that_of_an_independent_solver(seed):
    job = hpcnav.Job.load("quick", ["control.decay.count=57", f"seed={seed}"])
    best = optimum(hpcnav.run(job, progress=False))
    assert best["found"].all()
    width = best["decay_high"] - best["decay_low"]  # about four standard errors
    assert (abs(best["decay"] - [4.5, 3.58, 0.932, 0.421]) < width).all()
