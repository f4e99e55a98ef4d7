"""Numbers in docs/paper.md, from the jobs that it names, to the digits that it gives.

A change to the random streams moves those that are sampled: update the page along with them.
"""

import numpy as np
import pytest

import hpcnav
from hpcnav import theory
from hpcnav_analysis import optimum, power_law, surface

pytestmark = pytest.mark.slow


def run(name, *overrides):
    return hpcnav.run(hpcnav.Job.load(name, overrides))


def assert_rounds_to(values, expected, digits):
    assert np.ravel(values) == pytest.approx(np.ravel(expected), abs=0.5 * 10**-digits)


def test_feedback_corrects_the_networks_of_figure_2():
    free, cued = (run(name).mean_error for name in ("fig2", "fig3"))
    for r, expected in ((free, [2.70, 0.62]), (cued, [0.16, 0.36])):
        worst = abs(r).max("time")
        assert worst.sel(heterogeneity=0, noise=0) < 1e-12
        assert_rounds_to([worst[1, 0], worst[0, 1]], expected, 2)
    assert_rounds_to(free.sel(heterogeneity=0.1, noise=0).min(), -0.45, 2)


def test_a_resting_bump_drifts_to_the_attractor():
    r = run("fig2", "motion.velocity=0", "duration=200").mean_error
    assert -r.sel(heterogeneity=0.1, noise=0)[-1] == pytest.approx(np.pi / 2, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "gap"),
    [("fig4AB", 0.042), ("fig4C", 0.001), ("fig4D", 0.006), ("fig5A", 0.110), ("fig6AB", 0.001)],
)
def test_the_largest_gap_between_the_models(name, gap):
    assert_rounds_to(abs(run(name).mean_error.diff("model")).max(), gap, 3)


def test_where_the_field_is_pinned():
    data = run("fig5B", "network.heterogeneity=[0.668, 0.669]").sel(model="field")
    speed = 0.1 - data.mean_error.diff("time").isel(time=-1) / 2000
    assert (abs(speed) < 1e-5).to_numpy().tolist() == [False, True]


def test_figure_6():
    end = run("fig6AB").mean_error.sel(decay=1).isel(time=-1)
    assert_rounds_to(end, [[-0.2, -0.1, -0.05], [-0.2007, -0.1003, -0.0502]], 4)
    assert_rounds_to(theory.growth_rate(strength=1, decay=[1, 2], interval=1), [-0.5, -0.25], 9)
    assert_rounds_to(run("fig6C").mean_error.isel(time=-1), [1.59, 2.16], 2)


def test_the_best_strength_is_below_the_largest_stable_one():
    best = optimum(run("fig6C", "control.strength={from=2,to=4.3,count=47}"), "strength")
    assert_rounds_to(best.strength, [3.7, 3.7], 1)
    strengths = np.linspace(0.1, 4.3, 421)
    variance = theory.steady_variance(diffusion=1, strength=strengths, interval=1)
    assert_rounds_to(strengths[variance.argmin()], 1.37, 2)


@pytest.mark.parametrize(
    ("figure", "quantity", "digits", "kinds", "pairs"),
    [
        (8, "mean_abs_error", 2, [0.80, 0.15, 0.05], [0.17, 0.15, 0.13]),
        (9, "error_variance", 4, [0.0760, 0.0064, 0.0013], [0.0077, 0.0064, 0.0058]),
    ],
)
def test_late_errors_of_the_field(figure, quantity, digits, kinds, pairs):
    left, right = (
        surface(run(f"fig{figure}{panel}", "network.model=field"), quantity, window=(20, 40))[
            quantity
        ]
        for panel in "AB"
    )
    points = [("discrete", 0), ("discrete", 1), ("continuous", 1)]
    assert_rounds_to([left.sel(feedback=f, strength=s) for f, s in points], kinds, digits)
    assert_rounds_to([right.sel(strength=s, decay=1 / s) for s in (0.5, 1, 2)], pairs, digits)


@pytest.mark.parametrize(
    ("name", "exponent"), [("fig7C", -0.97), ("fig7D", -0.95), ("fig10A", -1.04), ("fig10B", -0.81)]
)
def test_the_slope_of_the_valley(name, exponent):
    assert_rounds_to(power_law(optimum(run(name, "output.times=2"))).exponent, exponent, 2)


def test_frequent_poisson_cues_lengthen_the_best_decay_of_strong_feedback():
    grid = ["control.strength=4", "control.decay={from=0.3, to=0.42, count=7, log=true}"]
    best = optimum(run("fig7CD_valley", *grid))
    assert best.decay_high.sel(rate=0.5) < best.decay_low.sel(rate=1)
    assert_rounds_to(best.decay, [0.348, 0.360], 3)
