"""The stated standard errors of measured quantities, against their spread over seeds."""

import functools

import numpy as np
import pytest
import xarray as xr

from hpcnav_analysis import compare, optimum, surface
from support.measuring import PLANE, RING, measured

pytestmark = pytest.mark.slow

SEEDS = 80
LATTICE = "cos(14 * u + 8.08 * w) + cos(14 * u - 8.08 * w) + cos(16.17 * w)"
JOBS = {
    "ring": {
        "realizations": 300,
        "duration": 20,
        "dt": 0.1,
        "network": {"heterogeneity": [0.1, 0.13], "profile": {"cos": {"1": 1}}, "noise": 0.2},
        "motion": {"wander": 0.6, "persistence": 10},
        "output": {
            "lost": 0.6,
            "times": 3,
            "histogram": {"from": -4, "to": 4, "count": 160},
            "cell": {"rate": "exp(4 * cos(estimate - 2))", "bins": 30},
        },
    },
    "plane": {
        "realizations": 100,
        "duration": 20,
        "dt": 0.1,
        "parameters": {"size": [0.02, 0.025]},
        "equations": PLANE | {"flow": "du/dt = vx + size * xi_x\ndw/dt = vy + size * xi_y"},
        "motion": {"wander": 0.3, "arena": {"size": [1, 1]}},
        "output": {"times": 2, "cell": {"rate": f"exp(0.5 * ({LATTICE}))", "bins": 16}},
    },
}
JOBS["patch"] = JOBS["plane"] | {
    "output": {"times": 2, "cell": {"rate": "exp(-20 * hypot(u - 0.5, w - 0.5)^2)", "bins": 16}}
}
JOBS["sheared"] = JOBS["plane"] | {
    "output": {"times": 2, "cell": {"rate": LATTICE.replace("8.08", "5"), "bins": 16}}
}
PAIRED = [
    ("sheared", "grid_score"),
    *(("ring", name) for name in ("survival", "median_lost_time", "spatial_information")),
    *(("ring", name) for name in ("sparsity", "field_width", "overlap", "shift")),
    *(("plane", name) for name in ("spatial_information", "sparsity", "grid_score")),
    ("ring", "shifted_overlap"),
    ("patch", "field_width"),
]
QUANTILES = [("ring", name) for name in ("error_q5", "error_q50", "error_q95", "abs_error_q95")]
# The spread of 80 values is known to 8 %, and these are three times that away.
LOW, HIGH = 0.78, 1.28
# The jackknife errs on the wide side where a number has kinks, or is at its ceiling as the score of
# a perfect lattice is. In a paired difference, little else is left.
WIDE = [("ring", "shift"), ("ring", "shifted_overlap"), ("patch", "field_width")]
WIDE.append(("plane", "grid_score"))


@functools.cache
def runs(world):
    """The seeds lie along an axis, so that the analysis takes them all at once."""
    return xr.concat([measured(JOBS[world], seed=seed) for seed in range(SEEDS)], "run")


def ratio(values, sems):
    return float(np.sqrt((sems**2).mean(skipna=False)) / values.std(ddof=1, skipna=False))


@pytest.mark.parametrize(("world", "name"), PAIRED + QUANTILES)
def test_a_standard_error_matches_the_spread_over_seeds(world, name):
    result = surface(runs(world).isel(point=0), name)
    assert LOW < ratio(result[name], result[f"{name}_sem"]) < HIGH


@pytest.mark.parametrize(("world", "name"), PAIRED)
def test_that_of_a_paired_difference_does_too(world, name):
    data = runs(world).assign_coords(run=range(SEEDS))
    result = compare(data.isel(point=0), data.isel(point=1), name)
    assert result.attrs["method"] == "paired"
    most = 2 if (world, name) in WIDE else HIGH
    assert LOW < ratio(result["difference"], result["difference_sem"]) < most


@pytest.mark.parametrize(
    ("name", "maximize"),
    [
        ("spatial_information", True),
        ("sparsity", False),
        ("median_lost_time", True),
        ("survival", True),
    ],
)
def test_the_interval_of_an_optimum_holds_the_truth(name, maximize):
    """The error drifts at a random rate, whose spread is symmetric about its least at c = 0.03."""
    start = "estimate = 0\nb = 0.08 * randn() + 0.5 * (c - 0.03) * randn()"
    values = np.linspace(-0.2, 0.3, 11)
    job = {
        "realizations": 2000,
        "duration": 4 * np.pi,
        "dt": 0.2,
        "parameters": {"c": values.tolist()},
        "equations": RING | {"start": start, "flow": "destimate/dt = velocity + b"},
        "motion": {"velocity": 0.5},
        "output": {"lost": 0.5, "times": 2, "cell": {"rate": "1 + cos(2 * estimate)", "bins": 12}},
    }
    data = xr.concat([measured(job, seed=seed) for seed in range(60)], "run")
    data = data.rename(point="c").assign_coords(c=values, run=range(60))
    best = optimum(data, "c", name, maximize=maximize)
    held = (best["c_low"] < 0.03) & (best["c_high"] > 0.03)
    assert best["found"].sum() >= 20
    assert held[best["found"]].mean() >= 0.9
    # An interval also holds the error of interpolating, but it is not idly wide.
    assert (best["c_high"] - best["c_low"]).mean() < 2.5 * (2 * 1.96 * best["c"].std())
