"""The rounds on made-up surfaces, whose optima are known and whose trials cost nothing."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hpcnav.searching.deciding import Plan, bounds, doubts, next_plan
from hpcnav.searching.patches import Patch, Range
from hpcnav.searching.placing import place
from hpcnav_analysis.optima.heights import Heights
from hpcnav_analysis.quantities.catalogue import LOG_ERROR
from hpcnav_analysis.quantities.readout import Readout

HEIGHTS = Heights(Readout(LOG_ERROR, slice(0, 0), "", False), maximize=False)
RANGE = Range("x", 1.0, 2.0, 4)


def settle(surface, axes=1, *, seed=0, smooth=0.0, rough=0.0, within=0.01, doublings=14):
    """`surface` takes the values and the step. Noise is shared by the points, or each one's own."""
    ranges, random = [RANGE] * axes, np.random.default_rng(seed)
    plan = Plan(Patch.whole(ranges))
    for _ in range(40):
        values = [RANGE.value(places) for places in plan.patch.places()]
        dt = 0.5**plan.halvings
        noise = smooth * sum(random.normal(size=(12, 1, 1, 1)) * np.sin(3 * x) for x in values)
        noise = noise + rough * random.normal(size=(12, 1, *plan.patch.shape))
        exact = np.array([surface(*values, step) for step in (dt, dt, dt / 2)])
        placing = place(plan.patch, exact + noise / 2 ** (plan.doublings / 2), HEIGHTS)
        plan = next_plan(plan, placing, ranges, within)
        if plan is None or plan.doublings > doublings:
            break
    intervals = [RANGE.value(bounds(estimate)) for estimate in placing.estimates]
    return intervals, doubts(placing, ranges, within, spent=plan is not None)


def bowl(x, dt):
    return (x - 1.4) ** 2 + (x - 1.4) ** 3


def wells(x, lift):
    """A broad dip at 1.2, and a narrow one at 1.8 that is `lift` higher."""
    return np.minimum(3 * (x - 1.2) ** 2, 300 * (x - 1.8) ** 2 + lift)


def banana(x, y, dt):
    return 0.3 * (x - 1.6) ** 2 + 30 * (y - 1.1 - 2 * (x - 1.2) ** 2) ** 2


CASES = {
    "smooth noise": (bowl, [1.4], {"smooth": 0.05}),
    "rough noise": (bowl, [1.4], {"rough": 0.003, "within": 0.03}),
    "first-order step": (lambda x, dt: bowl(x + 0.1 * dt, dt), [1.4], {"smooth": 0.05}),
    "cliff": (lambda x, dt: -x + np.logaddexp(0, 400 * (x - 1.5)) / 200, [1.5], {"smooth": 0.05}),
    "kink": (lambda x, dt: np.maximum(1.37 - x, 30 * (x - 1.37)), [1.37], {"smooth": 0.05}),
    "narrow well": (lambda x, dt: wells(x, -0.002), [1.8], {"smooth": 0.02}),
    "curved valley": (banana, [1.6, 1.42], {"smooth": 0.02}),
    "rough valley": (banana, [1.6, 1.42], {"rough": 0.001, "within": 0.05}),
}


def tally(name, seeds):
    """How many searches found an optimum, and how many of those hold the truth on every axis."""
    surface, truth, options = CASES[name]
    found = held = 0
    for seed in range(seeds):
        intervals, raised = settle(surface, len(truth), seed=seed, **options)
        if not raised:
            found += 1
            held += all(low <= x <= high for x, (low, high) in zip(truth, intervals, strict=True))
            assert all(
                high / low <= (1 + options.get("within", 0.01)) ** 2 for low, high in intervals
            )
    return found, held


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_nine_in_ten_are_found_and_hold_the_truth(name):
    assert tally(name, 20)[1] >= 18


def test_equal_wells_are_two_minima_and_the_interval_takes_in_both():
    [(low, high)], raised = settle(lambda x, dt: wells(x, 0), smooth=0.02, doublings=6)
    assert raised == {"two_minima"} and low <= 1.2 and high >= 1.8


@pytest.mark.parametrize("slope, end", [(1, 1.0), (-1, 2.0)])
def test_a_slope_is_at_the_edge(slope, end):
    [interval], raised = settle(lambda x, dt: slope * x, smooth=0.05)
    assert raised == {"at_edge"} and end in interval
    assert interval == pytest.approx([end, end], rel=0.01)


def test_an_optimum_just_inside_the_range_is_not_at_the_edge():
    [(low, high)], raised = settle(lambda x, dt: (x - 1.004) ** 2, within=0.001)
    assert not raised and low <= 1.004 <= high


def test_a_valley_that_leaves_the_range_is_placed_on_the_other_axis():
    (outer, inner), raised = settle(lambda x, y, dt: -0.1 * x + 9 * (y - 0.8 * x) ** 2, 2)
    assert raised == {"at_edge"} and outer[1] == 2 and inner[0] <= 1.6 <= inner[1] < 1.62


@pytest.mark.parametrize("smooth, rough", [(0, 0), (0, 0.1)])
def test_a_level_surface_is_never_found(smooth, rough):
    for seed in range(5):
        raised = settle(lambda x, dt: 0 * x, seed=seed, smooth=smooth, rough=rough, doublings=6)[1]
        assert raised and raised <= {"flat", "two_minima"}


def test_a_fall_that_ends_in_divergence_is_unresolved():
    [(low, high)], raised = settle(lambda x, dt: np.where(x < 1.5, -x, np.nan))
    assert raised == {"unresolved"} and low <= 1.5 <= high < 1.52
    assert settle(lambda x, dt: np.nan * x) == ([], {"all_diverged"})


def test_without_noise_the_interval_still_holds_the_error_of_a_first_order_step():
    [(low, high)], raised = settle(lambda x, dt: (x - 1.4 - 0.02 * (dt - 0.2 * dt**2)) ** 2)
    assert not raised and low <= 1.4 <= high


def test_a_dip_that_only_the_long_step_makes_is_left():
    [(low, high)], raised = settle(lambda x, dt: bowl(x, dt) - dt**4 * np.exp(-99 * (x - 1.9) ** 2))
    assert not raised and low <= 1.4 <= high


places = st.floats(0, 1)


@given(places, places, places, places, st.sampled_from([1, 2, 4]), st.integers(1, 6))
def test_a_patch_covers_what_it_is_asked_to_and_stays_in_range(a, b, c, d, finer, rounds):
    patch, rows, stretch = Patch.whole([RANGE] * 2), np.sort([a, b]), np.sort([c, d])
    for _ in range(rounds):
        patch = patch.around(rows, np.tile(stretch, (patch.shape[0], 1)), (finer, finer))
    for found, (low, high) in zip(patch.places(), (rows, stretch), strict=True):
        assert 0 <= found.min() <= low and high <= found.max() <= 1
    assert min(patch.shape) >= 7 and np.prod(patch.shape) <= 65 * 129
