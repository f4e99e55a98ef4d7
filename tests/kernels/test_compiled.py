"""The vector functions against numpy's, and the cache in the states that users' machines have."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from hpcnav.kernels.compiled.driver import register_lanewise
from hpcnav.kernels.compiled.memory import rows_of
from hpcnav.kernels.compiled.vector import WIDTH
from hpcnav.model.lanes import atan2, cos_sin, exp


def test_elementary_functions():
    register_lanewise()

    @numba.njit
    def evaluate(x, y, out):
        for row in range(len(x)):
            a, b, results = rows_of(x)[row], rows_of(y)[row], rows_of(out[row])
            results[0], results[1] = cos_sin(a)
            results[2], results[3] = exp(a), atan2(a, b)

    rng = np.random.default_rng(0)
    x, y = rng.uniform(-1, 1, (2, 500, WIDTH)) * 10 ** rng.uniform(-6, 2.4, (2, 500, WIDTH))
    x[0], y[1] = 0, 0
    x[2] = np.arange(WIDTH) * np.pi / 2
    out = np.empty((500, 4, WIDTH))
    evaluate(x, y, out)
    np.testing.assert_allclose(out[:, 0], np.cos(x), rtol=0, atol=2e-13)
    np.testing.assert_allclose(out[:, 1], np.sin(x), rtol=0, atol=2e-13)
    np.testing.assert_allclose(out[:, 2], np.exp(x), rtol=1e-13)
    np.testing.assert_allclose(out[:, 3], np.arctan2(x, y), rtol=1e-15)


SCRIPT = """
import numpy as np
from hpcnav import Job, kernels
from hpcnav.kernels.compiled import driver
job = Job.load({"realizations": 1, "duration": 3, "dt": 0.1, "network": {"asymmetry": 1}})
outcome = kernels.simulate(job, np.arange(1), 0, 1)
log_error = outcome.kept["log_error_samples"].item()
print(log_error, sum(len(d.stats.cache_hits) for d in driver._drivers.values()))
"""


def test_the_cache_survives_a_race_and_damage(tmp_path):
    def cache_hits(processes):
        command, env = (
            [sys.executable, "-c", SCRIPT],
            os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
        )
        started = [
            subprocess.Popen(command, env=env, stdout=subprocess.PIPE) for _ in range(processes)
        ]
        answers = np.array([process.communicate()[0].split() for process in started], dtype=float)
        assert answers[:, 0] == pytest.approx(0.5 * np.log(9))
        return answers[:, 1].sum()

    cache_hits(2)
    assert cache_hits(1) == 1
    for file in tmp_path.rglob("*.nb?"):
        file.write_bytes(file.read_bytes()[:40])
    assert cache_hits(1) == 0
    assert cache_hits(1) == 1
