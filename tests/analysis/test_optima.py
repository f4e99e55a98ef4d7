"""Optima of curves whose minimum is known, and the flags of those that cannot be trusted."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from hpcnav import InputError
from hpcnav_analysis import optimum, power_law, select
from hpcnav_analysis.archives import blocks
from hpcnav_analysis.optima.optimum import FLAGS
from hpcnav_analysis.reports.results import optimum_notes
from support.archives import made_up, run

DECAY = np.geomspace(0.1, 10, 25)
LOG = np.log(DECAY)
STRENGTH = np.geomspace(0.5, 4, 12)


def shared(curve, count=50):
    """Every realization is the curve, raised by an amount of its own."""
    return curve[..., None] + np.linspace(-1, 1, count)


def flags(best):
    assert bool(best["found"]) == (not any(best[flag] for flag in FLAGS))
    return {flag for flag in FLAGS if best[flag]}


@given(st.floats(0.2, 5), st.permutations(range(len(DECAY))))
def test_a_skewed_minimum_is_refined_in_any_order_of_the_grid(truth, order):
    x = LOG - np.log(truth)
    best = optimum(made_up(shared(np.exp(x) - x)[order], decay=DECAY[order]))
    assert best["decay"] == pytest.approx(truth, rel=1e-4)
    assert best["decay_low"] <= truth <= best["decay_high"] < best["decay_low"] * 1.01
    assert best["log_error"] == pytest.approx(1, abs=1e-5)
    assert flags(best) == set()


def test_a_maximum_is_the_minimum_of_the_negative_and_never_a_diverged_point():
    samples = shared(np.exp(LOG - 0.3) - LOG)
    least = optimum(made_up(samples, diverged=DECAY > 9, decay=DECAY))
    most = optimum(made_up(-samples, diverged=DECAY > 9, decay=DECAY), maximize=True)
    assert most["decay"] == pytest.approx(np.exp(0.3), rel=1e-3) and most["found"]
    xr.testing.assert_allclose(most.assign(log_error=-most["log_error"]), least)


def test_an_uneven_linear_axis_with_negative_values():
    grid = np.array([-1, -0.7, -0.2, 0, 0.15, 0.5, 1.2])
    best = optimum(made_up(shared((grid - 0.05) ** 2), velocity=grid), "velocity")
    assert best["velocity"] == pytest.approx(0.05)


@pytest.mark.parametrize("truth", [0.01, 100])
def test_a_minimum_beyond_the_grid_is_at_its_edge(truth):
    best = optimum(made_up(shared((LOG - np.log(truth)) ** 2), decay=DECAY))
    assert best["decay"] == DECAY[0 if truth < 1 else -1]
    assert best["decay_low"] < best["decay_high"]
    assert flags(best) == {"at_edge"}


def test_an_axis_with_no_effect_is_flat_from_end_to_end():
    best = optimum(made_up(shared(1e-14 * np.cos(LOG + 3)), decay=DECAY))
    assert "flat" in flags(best)
    assert (best["decay_low"], best["decay_high"]) == (DECAY[0], DECAY[-1])


def test_a_valley_that_is_shallow_for_its_noise_is_flat():
    tilts = np.linspace(-1, 1, 100)
    best = optimum(made_up(0.05 * LOG[:, None] ** 2 + LOG[:, None] * tilts, decay=DECAY))
    assert best["decay"] == pytest.approx(1)
    assert flags(best) == {"flat"}


@pytest.mark.parametrize(("count", "interval"), [(1, False), (29, True)])
def test_too_few_samples(count, interval):
    best = optimum(made_up(shared(LOG**2, count), decay=DECAY))
    assert flags(best) == {"few_samples"}
    assert bool(best["decay_low"].notnull()) == interval


def test_two_minima_of_like_depth_are_both_in_the_interval():
    tilts = np.linspace(-1, 1, 100)
    samples = ((LOG**2 - 1) ** 2)[:, None] + 0.1 * LOG[:, None] * tilts
    best = optimum(made_up(samples, decay=DECAY))
    assert "two_minima" in flags(best)
    assert best["decay_low"] < np.exp(-1) and best["decay_high"] > np.exp(1)


def test_the_deeper_minimum_wins_although_it_falls_between_grid_points():
    between = (LOG[17] + LOG[18]) / 2
    curve = np.minimum((LOG - LOG[5]) ** 2, 4 * (LOG - between) ** 2 - 0.02)
    assert curve.argmin() == 5
    best = optimum(made_up(shared(curve), decay=DECAY))
    assert best["decay"] == pytest.approx(np.exp(between))
    assert flags(best) == set()


@pytest.mark.parametrize("cliff", np.linspace(0, 0.19, 7))
def test_beside_a_cliff_the_interval_holds_the_minimum_and_the_value_is_attainable(cliff):
    curve = np.maximum(cliff - LOG, 30 * (LOG - cliff))
    best = optimum(made_up(shared(curve), decay=DECAY))
    assert flags(best) == {"unresolved"}
    assert best["decay_low"] <= np.exp(cliff) <= best["decay_high"]
    assert best["log_error"] >= -1e-12


@given(st.floats(0.15, 8), st.floats(1, 100), st.integers(3, 30))
def test_a_kink_is_never_found_and_lies_in_the_span(truth, steepness, count):
    decay = np.geomspace(0.1, 10, count)
    x = np.log(decay / truth)
    best = optimum(made_up(shared(np.maximum(-x, steepness * x)), decay=decay))
    assert not best["found"] and best["log_error"] >= -1e-9
    assert best["decay_low"] * (1 - 1e-9) <= truth <= best["decay_high"] * (1 + 1e-9)


def test_a_diverged_point_is_never_chosen():
    best = optimum(made_up(shared(-LOG), diverged=DECAY > 1.1, decay=DECAY))
    assert best["decay"] == DECAY[12]
    assert flags(best) == {"unresolved"}


@pytest.mark.parametrize("quantity", ["log_error", "mean_abs_error", "error_variance"])
def test_where_all_points_diverge_there_is_no_optimum(opened, quantity):
    best = optimum(opened("all_diverged"), "decay", quantity)
    assert best["all_diverged"].all() and not best["found"].any()
    assert best["decay"].isnull().all() and best[quantity].isnull().all()


def test_an_infinite_value_can_be_best_and_is_never_interpolated():
    interval = np.array([4, np.inf, 1, 2, 3])
    best = optimum(made_up(shared(1 / interval), interval=interval), "interval")
    assert (best["interval"], best["interval_low"]) == (np.inf, 4)
    assert flags(best) == {"at_edge"}


def test_counts_and_words_are_not_refined():
    counts = np.arange(6)
    best = optimum(made_up(shared((counts - 2.4) ** 2), landmarks=counts), "landmarks")
    assert (best["landmarks"], flags(best)) == (2, set())
    best = optimum(made_up(shared(np.array([0.0, 1])), model=["reduced", "field"]), "model")
    assert (best["model"], flags(best)) == ("reduced", set())


def test_an_error_of_exactly_zero_is_the_optimum(opened):
    best = optimum(opened("exact"), "asymmetry")
    assert (best["asymmetry"] == 0).all() and np.isneginf(best["log_error"]).all()


def test_unfinished_points_are_compared_on_the_realizations_that_all_have(opened):
    best, half, whole = (optimum(opened(kind)) for kind in ("unfinished", "first_half", "valley"))
    for name in ("decay", "decay_low", "decay_high", "log_error"):
        np.testing.assert_allclose(best[name][0], whole[name][0])
        np.testing.assert_allclose(best[name][1], half[name][1])
        assert best[name][2].isnull().all()
    assert best["unfinished"].all("interval").values.tolist() == [False, True, True, True]
    assert not best["found"][1:].any()


def test_without_samples_there_is_an_estimate_but_no_interval(opened):
    best = optimum(opened("no_samples"))
    np.testing.assert_allclose(best["decay"], optimum(opened("valley"))["decay"])
    assert best["decay_low"].isnull().all() and best["few_samples"].all()


def test_the_advice_for_a_moment_without_samples_gives_an_interval():
    keys = {"realizations": 100, "noise": 0.1, "strength": 2, "interval": 2, "decay": list(DECAY)}
    best = optimum(run(**keys), "decay", "mean_abs_error", window=(5, 10))
    assert flags(best) == {"few_samples"}
    assert "output.trajectories equal to realizations" in " ".join(optimum_notes(best))
    assert optimum(run(**keys, trajectories=100), "decay", "mean_abs_error", window=(5, 10)).found


@pytest.mark.parametrize("over", ["decay", "strength", ("strength", "decay")])
def test_the_size_of_blocks_changes_nothing(opened, monkeypatch, over):
    whole = optimum(opened("unfinished"), over)
    monkeypatch.setattr(blocks, "BLOCK", 1500)
    xr.testing.assert_allclose(optimum(opened("unfinished"), over), whole)


@pytest.mark.parametrize("over", [("strength", "decay"), ("decay", "strength")])
def test_the_joint_optimum_follows_a_narrow_slanting_valley(over):
    x, y = np.log(STRENGTH / 1.3)[:, None], LOG - np.log(0.9)
    surface = 0.3 * x**2 + 20 * (x + y) ** 2
    best = optimum(made_up(shared(surface), strength=STRENGTH, decay=DECAY), over)
    assert (best["strength"], best["decay"]) == (pytest.approx(1.3), pytest.approx(0.9))


def test_the_joint_optimum_of_a_level_valley_is_not_found():
    x = np.log(STRENGTH)[:, None] + LOG
    data = made_up(shared(np.exp(3 * x) - 3 * x), strength=STRENGTH, decay=DECAY)
    best = optimum(data, ["strength", "decay"])
    assert not best["found"]
    assert best["strength_high"] > 3 * best["strength_low"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["rate"], "rate is not an axis here, but fixed at 0: the axes are strength, decay"),
        (["decya"], "did you mean decay"),
        ([["strength", "decay", "interval"]], "one or two axes, got 3"),
        (["decay", "mean_error"], "use mean_abs_error"),
    ],
)
def test_refusals(opened, arguments, message):
    with pytest.raises(InputError, match=message):
        optimum(opened("valley"), *arguments)


def valley_fit(floor):
    return power_law(optimum(made_up(shared(floor), strength=STRENGTH, decay=DECAY)))


@pytest.mark.parametrize("exponent", [-1, -0.5])
def test_a_power_law_is_recovered(exponent):
    fit = valley_fit((LOG - np.log(1.5 * STRENGTH[:, None] ** exponent)) ** 2)
    assert (fit["exponent"], fit["prefactor"]) == (pytest.approx(exponent), pytest.approx(1.5))
    assert (fit["points"], fit["jumps"]) == (12, 0)
    assert fit["scatter"] < 1e-9


def test_optima_at_the_edge_stay_out_of_the_fit():
    fit = valley_fit((LOG - np.log(12 / STRENGTH[:, None])) ** 2)
    assert fit["exponent"] == pytest.approx(-1)
    assert fit["fit_from"] > 1.2


def test_a_valley_that_jumps_is_fitted_on_one_branch():
    x = np.log(STRENGTH)[:, None]
    fit = valley_fit(np.minimum((LOG - 1.8) ** 2 + 0.1 * (x + 0.05), (LOG + 0.3 + x) ** 2))
    assert (fit["jumps"], fit["points"], fit["exponent"]) == (1, 8, pytest.approx(-1))


def test_a_bent_valley_shows_in_the_scatter():
    fit = valley_fit((LOG + np.log(STRENGTH[:, None]) ** 2) ** 2)
    assert fit["scatter"] > 0.3


def test_too_few_optima_give_no_fit(opened):
    fit = power_law(optimum(select(opened("valley"), strength=[1, 2, 3])))
    assert fit["exponent"].isnull().all()
    with pytest.raises(InputError, match="one numeric axis"):
        power_law(optimum(opened("valley"), ["strength", "decay"]))
