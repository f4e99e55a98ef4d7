"""The valleys of Figs. 7 and 10 against an independent solver's."""

import numpy as np
import pytest

import hpcnav
from hpcnav_analysis import optimum

pytestmark = pytest.mark.slow

# The best decay at strengths 0.5, 1, 2 and 4, to three digits.
REFERENCE = {
    "fig7A": [4.5, 3.58, 0.932, 0.421],
    "fig7B": [6.42, 6.09, 2.09, 0.469],
    "fig7C": [2.65, 1.5, 0.746, 0.347],
    "fig7D": [2.69, 1.51, 0.762, 0.362],
    "fig10A": [2.32, 1.12, 0.52, 0.255],
    "fig10B": [1.26, 0.745, 0.42, 0.227],
}
REFERENCE_REALIZATIONS = 4000
FINER = "control.decay={from=0.1, to=8, count=157, log=true}"


@pytest.mark.parametrize("grid", [[], [FINER]], ids=["as drawn", "finer"])
@pytest.mark.parametrize("name", REFERENCE)
def test_the_valley_is_within_four_combined_standard_errors(name, grid):
    """Our standard error comes from resampling, and includes that of refining between grid points.

    The reference is the same estimator on more realizations, so its variance is ours in proportion.
    Its rounding adds that of a uniform error in the third digit.
    """
    job = hpcnav.Job.load(name, ["control.strength=[0.5, 1, 2, 4]", "output.times=2", *grid])
    best, reference = optimum(hpcnav.run(job), "decay"), np.array(REFERENCE[name])
    ours = (best.decay_high - best.decay_low) / (2 * 1.96)
    rounding = 10 ** (np.floor(np.log10(reference)) - 2) / np.sqrt(12)
    combined = np.sqrt(ours**2 * (1 + job.realizations / REFERENCE_REALIZATIONS) + rounding**2)
    assert (abs(best.decay - reference) < 4 * combined).all()
    if grid:  # so that a vague optimum cannot pass by its own vagueness
        assert best.found.all()
        assert (combined < 0.04 * reference).all()
