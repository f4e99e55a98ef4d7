"""The standard error of an observed variance, which needs the fourth moment."""

import numpy as np
import pytest

import hpcnav
from support.simulating import KERNELS

JOB = {
    "duration": 2,
    "network": {"noise": [0.1, 0.3]},
    "output": {"times": 3, "observe": {"focus": "cos(error)", "far": "1e6 + error"}},
}


@pytest.mark.parametrize("kernel", KERNELS)
def test_it_is_that_of_the_paths_also_after_an_extension(kernel, tmp_path):
    job, n = JOB | {"output": JOB["output"] | {"trajectories": 101}}, 301
    hpcnav.run(job | {"realizations": 101}, tmp_path / "a.h5", kernel=kernel).close()
    extended = hpcnav.run(job | {"realizations": n}, tmp_path / "a.h5", kernel=kernel)
    job = JOB | {"realizations": n, "output": JOB["output"] | {"trajectories": n}}
    fresh = hpcnav.run(job, kernel=kernel)
    for name, values in (
        ("focus", np.cos(fresh.error_trajectories)),
        ("far", fresh.error_trajectories),
    ):
        fourth = ((values - values.mean("trajectory")) ** 4).mean("trajectory")
        square = fourth - values.var("trajectory", ddof=1) ** 2 * (n - 3) / (n - 1)
        np.testing.assert_allclose(fresh[f"{name}_variance_sem"], np.sqrt(square / n), rtol=1e-6)
        assert extended[f"{name}_variance_sem"].equals(fresh[f"{name}_variance_sem"])


@pytest.mark.slow
def test_it_matches_the_spread_over_seeds_for_values_far_from_normal():
    jobs = (JOB | {"realizations": 3000, "seed": seed} for seed in range(40))
    runs = [hpcnav.run(job, progress=False).isel(noise=0, time=-1) for job in jobs]
    spread = np.std([run.focus_variance for run in runs], ddof=1)
    stated = np.sqrt(np.mean([run.focus_variance_sem**2 for run in runs]))
    assert abs(spread / stated - 1) < 3 / np.sqrt(2 * 39)
