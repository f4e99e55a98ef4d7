"""Values from an independent solver."""

import numpy as np
import pytest

from support.simulating import KERNELS, simulated

UNEVEN, NOISY = {"heterogeneity": 0.1}, {"noise": 0.1}
REFERENCE_REALIZATIONS = 40_000

# Heun steps of 0.02 that stop at each cue: ⟨R⟩ and ⟨|r(T)|⟩ with standard errors, and Var r(T).
REDUCED = [
    (UNEVEN | {"interval": 4}, 1, 1, (0.4336, 0.002), (0.3038, 0.0011), 0.14),
    (UNEVEN | {"interval": 2}, 2, 0.5, (-0.1947, 0.002), (0.1622, 0.00061), 0.04116),
    (UNEVEN | {"interval": 2}, 0.5, 2, (0.1936, 0.0019), (0.191, 0.00073), 0.05754),
    (UNEVEN | {"rate": 0.5}, 1, 1, (0.3003, 0.0025), (0.1909, 0.0011), 0.08222),
    (UNEVEN | {"rate": 1}, 2, 0.5, (-0.3305, 0.0024), (0.09305, 0.00056), 0.02117),
    (UNEVEN | {"interval": 4}, 0, 1, (2.0232, 0.0039), (2.867, 0.0093), 3.49),
    (NOISY | {"interval": 4}, 1, 1, (-0.7387, 0.001), (0.08002, 0.0003), 0.01006),
    (NOISY | {"rate": 0.5}, 2, 0.5, (-0.8023, 0.0013), (0.05872, 0.00027), 0.006263),
]

# 8,192 grid points and Euler steps of 0.002: r(30), good to about 2e-4.
FIELD = [
    (UNEVEN | {"profile": {"sin": {1: 1}}, "velocity": 0.05}, -0.4488),
    ({"threshold": 0.5, "asymmetry": 0.1, "velocity": 0.1, "strength": 1, "interval": 1}, -0.1003),
    (
        UNEVEN
        | {
            "threshold": 0.2,
            "gain": 4,
            "profile": {"sin": {4: 1}, "cos": {2: 1}},
            "velocity": 0.15,
        },
        0.5902,
    ),
    (
        UNEVEN
        | {"kernel": {0: -0.1, 1: 1, 2: 0.3}, "threshold": 0.3, "profile": {"cos": {2: 1}}}
        | {"velocity": 0.15, "strength": 1, "decay": 0.5, "interval": 4},
        0.2513,
    ),
]


@pytest.mark.parametrize(
    ("keys", "strength", "decay", "log_error", "mean_abs", "variance"), REDUCED
)
def test_reduced_model_within_four_standard_errors(
    keys, strength, decay, log_error, mean_abs, variance
):
    n = 20_000
    keys = keys | {"strength": strength, "decay": decay, "velocity": 0.15, "duration": 40}
    run = simulated(**keys, realizations=n, trajectories=n, times=2)
    final = run.paths[0, :, -1]
    assert abs(run.log_error[0] - log_error[0]) < 4 * np.hypot(run.log_error_sem[0], log_error[1])
    sem = np.abs(final).std() / np.sqrt(n)
    assert abs(run.mean_abs[0, -1] - mean_abs[0]) < 4 * np.hypot(sem, mean_abs[1])
    sem = ((final - final.mean()) ** 2).std() * np.sqrt(1 / n + 1 / REFERENCE_REALIZATIONS)
    assert abs(run.variance[0, -1] - variance) < 4 * sem


@pytest.mark.parametrize("using", KERNELS)
@pytest.mark.parametrize(("keys", "final_error"), FIELD)
def test_field_to_a_thousandth(keys, final_error, using):
    run = simulated(using, model="field", duration=30, **keys)
    assert run.mean[0, -1] == pytest.approx(final_error, abs=1e-3)
