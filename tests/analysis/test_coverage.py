"""Over many seeds, the 95 % interval holds a known optimum about 95 % of the time."""

import numpy as np
import pytest
import xarray as xr
from scipy import optimize

from hpcnav import theory
from hpcnav_analysis import optimum, power_law
from hpcnav_analysis.archives.grid import Axis
from hpcnav_analysis.optima.intervals import locate
from support.archives import made_up, run
from support.simulating import simulated

DECAY = np.geomspace(0.3, 4, 16)


def assert_covers(best, name, truth):
    """The share of seeds that cover is within three binomial standard errors of 95 %."""
    covered = (best[f"{name}_low"] <= truth) & (truth <= best[f"{name}_high"])
    assert abs(covered.mean() - 0.95) < 3 * np.sqrt(0.95 * 0.05 / covered.size)


@pytest.mark.slow
@pytest.mark.parametrize(("count", "seeds"), [(30, 1000), (200, 1000), (2500, 400)])
def test_made_up_curves_with_skewed_shared_noise(count, seeds):
    random = np.random.default_rng(count)
    x = np.log(DECAY / 1.1)[:, None]
    tilt, height = random.gamma(4, 0.25, (2, seeds, 1, count)) - 1
    samples = np.exp(x) - x + 0.5 * tilt * x + 5 * height
    assert_covers(optimum(made_up(samples, seed=range(seeds), decay=DECAY)), "decay", 1.1)


def test_plain_arrays_of_a_few_replicate_groups_at_uneven_points():
    random, groups = np.random.default_rng(3), 8
    points = np.array([0.3, 0.5, 0.75, 0.9, 1.05, 1.2, 1.5, 2, 4])
    x = np.log(points / 1.1)[:, None]
    means = np.exp(x) - x + 0.2 * x * random.normal(size=(400, 1, groups))
    resamples = random.multinomial(groups, np.full(groups, 1 / groups), 1000)
    curves = np.moveaxis(means @ np.vstack([np.ones(groups), resamples]).T / groups, -1, 0)
    axis = Axis("decay", points, np.arange(len(points)))
    _, low, high = map(axis.value_at, locate(curves, axis, groups).places[0])
    assert_covers({"decay_low": low, "decay_high": high}, "decay", 1.1)


@pytest.mark.parametrize("shared", [True, False], ids=["shared noise", "independent noise"])
def test_the_maximum_of_a_quantity_that_has_only_standard_errors(shared):
    x, seeds, count = np.log(DECAY / 1.1)[:, None], 200, 100
    noise = np.random.default_rng(4).normal(size=(seeds, 1 if shared else len(DECAY), count))
    values = x - np.exp(x) + 0.05 * noise * (1 + x)
    data = made_up(values, seed=range(seeds), decay=DECAY).assign_coords(time=[1.0])
    for name, moment in (("mean", values.mean(axis=-1)), ("variance", values.var(axis=-1))):
        data[f"focus_{name}"] = xr.Variable(("seed", "decay", "time"), moment[..., None])
    best = optimum(data, "decay", "focus_mean", maximize=True)
    held = ((best["decay_low"] <= 1.1) & (best["decay_high"] >= 1.1))[best["found"]]
    assert held.size > seeds / 2 and held.mean() >= 0.9


@pytest.mark.slow
def test_a_made_up_joint_optimum():
    strength, decay = np.geomspace(0.5, 4, 9), DECAY[::2]
    x, y = np.log(strength / 1.3)[:, None, None], np.log(decay / 0.9)[:, None]
    a, b = np.random.default_rng(1).normal(size=(2, 400, 1, 1, 50))
    samples = x**2 + 3 * (x + y) ** 2 + a * x + b * y
    data = made_up(samples, seed=range(400), strength=strength, decay=decay)
    best = optimum(data, ["strength", "decay"])
    assert_covers(best, "strength", 1.3)
    assert_covers(best, "decay", 0.9)


@pytest.mark.slow
def test_the_exponents_interval_covers_at_least_as_often():
    strength = np.geomspace(0.5, 2, 6)
    x = np.log(strength)[:, None, None]
    a, b = np.random.default_rng(2).normal(size=(2, 200, 1, 1, 50))
    samples = (np.log(DECAY)[:, None] + x + 0.2 * (a + b * x)) ** 2
    fit = power_law(optimum(made_up(samples, seed=range(200), strength=strength, decay=DECAY)))
    assert ((fit["exponent_low"] <= -1) & (fit["exponent_high"] >= -1)).mean() >= 0.95
    assert (fit["exponent_high"] - fit["exponent_low"]).median() < 8 * 1.96 * fit["exponent"].std()


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"noise": 0.1, "strength": 1, "interval": 4},
        {"heterogeneity": 0.1, "velocity": 0.15, "strength": 1.5, "rate": 0.5},
    ],
    ids=["noise, periodic cues", "heterogeneity, Poisson cues"],
)
def test_real_sweeps_against_a_run_of_many_more_realizations(keys):
    keys |= {"duration": 16, "dt": 0.2, "times": 2}
    seeds = [simulated(**keys, decay=list(DECAY), realizations=100, seed=s) for s in range(300)]
    samples = np.stack([result.samples for result in seeds])
    best = optimum(made_up(samples, seed=range(300), decay=DECAY))
    fine = np.log(best["decay"].median().item()) + np.linspace(-0.15, 0.15, 8)
    precise = simulated(**keys, decay=list(np.exp(fine)), realizations=40_000, seed=1000)
    cubic = np.polynomial.Polynomial.fit(fine, precise.log_error, 3)
    assert_covers(best, "decay", np.exp(optimize.fminbound(cubic, fine[0], fine[-1])))


@pytest.mark.slow
def test_real_sweeps_against_the_exact_optimum_of_the_variance():
    loop, seeds, count = {"strength": 1, "interval": 2}, 300, 100
    times = np.array([5.0, 6.0])
    truth = optimize.fminbound(
        lambda decay: theory.error_variance(times, diffusion=1, decay=decay, **loop).mean(), 0.3, 4
    )
    size = {"realizations": seeds * count, "trajectories": seeds * count}
    data = run(noise=0.1, decay=list(DECAY), duration=6, dt=0.1, times=7, **size, **loop)
    # Realizations are independent, so each run of them is as good as a sweep with its own seed.
    paths = data["error_trajectories"].coarsen(trajectory=count).construct(trajectory=("seed", "j"))
    paths = paths.drop_vars("trajectory").rename(j="trajectory")
    sweeps = paths.to_dataset().assign_attrs(realizations=count)
    sweeps["mean_error"] = paths.mean("trajectory")
    sweeps["completed"] = paths.isel(time=0, drop=True).count("trajectory")
    sweeps["diverged"] = 0 * sweeps["completed"]
    assert_covers(optimum(sweeps, "decay", "error_variance", window=(5, 6)), "decay", truth)
