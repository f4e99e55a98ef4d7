"""The bundled models give their exact and published values."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import iv

from hpcnav import Job
from support.equations import assert_normal_variance, assert_within, solved

Q, S = 0.01, 0.2  # of `reset` and `kalman`: the variance gained between cues, and a cue's noise
KALMAN = (Q + np.sqrt(Q**2 + 4 * Q * S**2)) / 2
BEFORE_THE_LAST_CUE = ("duration=59.9999", "output.times=2", "realizations=20000", "dt=0.5")


@pytest.mark.parametrize(
    "name",
    ["adler", "bayesian_ring", "gain_recalibration", "kalman", "reduced_as_equations", "reset"],
)
def test_no_job_warns(name):
    assert Job.load(name).warnings() == []


def test_reset():
    pull = Job.load("reset").axes["pull"]
    before = (Q + pull**2 * S**2) / (pull * (2 - pull))
    run = solved("reset", *BEFORE_THE_LAST_CUE)
    assert_normal_variance(run.error_variance[:, -1], before, 20000)
    assert_normal_variance(run.miss_variance[:, -1], before + S**2, 20000)


def test_the_kalman_filter_knows_its_error_and_no_reset_does_better():
    run = solved("kalman", *BEFORE_THE_LAST_CUE)
    right = list(Job.load("kalman").axes["assumed_noise"]).index(S)
    variance = run.error_variance[:, -1]
    assert run.uncertainty_mean[right, -1] == pytest.approx(KALMAN - 1e-4 * Q, rel=1e-9)
    assert_normal_variance(variance[right], KALMAN, 20000)
    assert variance.argmin() == right
    # On the same draws, it ends as the reset of the same weight.
    pulls = f"parameters.pull=[0.3, {KALMAN / (KALMAN + S**2)}, 0.5]"
    weaker, same, stronger = solved("reset", *BEFORE_THE_LAST_CUE, pulls).error_variance[:, -1]
    assert variance[right] == pytest.approx(same, rel=1e-9)
    assert variance[right] < min(weaker, stronger)


def test_adlers_equation_locks_or_slips():
    quiet = ("parameters.diffusion=0", "realizations=1")
    conflict = Job.load("adler").axes["conflict"]
    locked = conflict < 0.4
    final = solved("adler", *quiet).mean_error[:, -1]
    np.testing.assert_allclose(final[locked], np.arcsin(conflict[locked] / 0.4), atol=1e-9)
    assert final[-1] == pytest.approx(138.58118, abs=1e-3)
    fine = solved("adler", *quiet, "parameters.conflict=0.8", "dt=0.0005")
    assert fine.mean_error[0, -1] == pytest.approx(138.58118, abs=5e-6)
    for each in conflict[~locked]:
        ten_slips = 20 * np.pi / np.sqrt(each**2 - 0.4**2)
        run = solved("adler", *quiet, f"parameters.conflict={each}", f"duration={ten_slips}")
        assert run.mean_error[0, -1] == pytest.approx(20 * np.pi, abs=1e-3)


def test_adlers_equation_with_noise_is_von_mises():
    count, kappa = 10000, 2 * 0.4 / 0.2
    keys = ("parameters.conflict=0", "parameters.diffusion=0.2", "duration=30", "output.times=2")
    run = solved("adler", *keys, f"realizations={count}", f"output.trajectories={count}")
    waves = np.exp(1j * np.outer([1, 2, 3], run.error_trajectories[0, :, -1]))
    for part, expected in ((waves.real, iv([1, 2, 3], kappa) / iv(0, kappa)), (waves.imag, 0)):
        assert_within(part.mean(axis=1), expected, part.std(axis=1) / np.sqrt(count))
    assert run.focus_mean[0, -1] == pytest.approx(waves[0].real.mean())


def test_gain_recalibration():
    run = solved("gain_recalibration")
    assert run.mean_error[-1, -1] == pytest.approx(0.0682901, abs=1e-7)
    assert run.gain_mean[-1, -1] == pytest.approx(1.4107119, abs=1e-7)

    def rates(t, state):
        r, gain = state
        return -0.66 * np.sin(r) + (1.5 - gain) * 0.5, 0.015 * r * 0.5

    exact = solve_ivp(rates, (0, 300), [0, 1], t_eval=run.time, rtol=1e-10, atol=1e-12).y
    np.testing.assert_allclose([run.mean_error[-1], run.gain_mean[-1]], exact, atol=5e-5)


@pytest.fixture(scope="module")
def accuracy():
    """The Bayesian ring attractor's, and its deviation between realizations."""
    run = solved("bayesian_ring", "output.times=2")
    return run.accuracy_mean[:, -1], np.sqrt(run.accuracy_variance[:, -1])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "count"),
    [([0.216, 0.630, 0.884, 0.965], 10000), ([0.197, 0.626, 0.885, 0.965], 20000)],
    ids=["published", "in the fixed frame"],
)
def test_the_bayesian_ring_attractor(accuracy, table, count):
    mean, deviation = accuracy
    rounding = 0.001**2 / 12
    assert_within(mean, table, np.sqrt(deviation**2 * (1 / 10000 + 1 / count) + rounding))
