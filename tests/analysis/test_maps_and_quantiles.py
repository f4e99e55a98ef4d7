"""Numbers of rate maps and of histograms, against closed forms and other tools."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from hpcnav_analysis.quantities import gridness, quantiles, rate_maps


def ring(bins=360):
    return (np.arange(bins) + 0.5) * 2 * np.pi / bins - np.pi


def floor(rows=50, columns=50, width=1):
    centres = [(np.arange(bins) + 0.5) / bins for bins in (rows, columns)]
    return np.meshgrid(centres[0], width * centres[1], indexing="ij")


def lattice(y, x, angle=0.3, spacing=0.4, waves=3):
    ways = angle + np.arange(waves) * np.pi / waves
    phases = [(x * np.cos(way) + y * np.sin(way)) * 4 * np.pi / 3**0.5 / spacing for way in ways]
    return np.exp(0.5 * np.cos(phases).sum(axis=0))


def test_a_cosine_has_its_known_information_sparsity_and_width():
    rate, even = 1 + np.cos(ring())[None], np.ones((1, 360))
    assert rate_maps.information(rate, even) == pytest.approx(1 / np.log(2) - 1, abs=1e-6)
    assert rate_maps.sparsity(rate, even) == pytest.approx(2 / 3)
    assert rate_maps.ring_width(rate[0]) == pytest.approx(np.pi, abs=1e-3)


def test_information_and_sparsity_agree_with_other_tools():
    """As pynapple 0.11.4 (information) and spatial-maps 0.2.1 (both) give for this map."""
    y, x = floor()
    assert rate_maps.information(lattice(y, x), 1 + x + y * y) == pytest.approx(0.3292433975214067)
    assert rate_maps.sparsity(lattice(y, x), 1 + x + y * y) == pytest.approx(0.6418088604042352)


@pytest.mark.parametrize(("waves", "score"), [(3, 1.5206), (2, -1.2727)])
def test_the_grid_score_agrees_with_another_tool_on_the_same_ring(waves, score):
    """From `rotate_corr` of spatial-maps 0.2.1, on our autocorrelogram from 0.528 to 1.267 of the
    spacing. It takes whole bins where we interpolate."""
    found = gridness.grid_score(lattice(*floor(), waves=waves), (0.02, 0.02))
    assert found == pytest.approx(score, abs=0.025)


def test_the_autocorrelogram_is_pearsons_over_visited_bins():
    random = np.random.default_rng(0)
    rate = np.where(random.random((12, 15)) < 0.2, np.nan, 5 + random.random((12, 15)))
    one, other = rate[3:, :-2], rate[:-3, 2:]
    both = np.isfinite(one + other)
    found = gridness.autocorrelogram(rate)
    assert found[11 + 3, 14 - 2] == pytest.approx(np.corrcoef(one[both], other[both])[0, 1])
    assert np.isnan(found[0, 0])


@settings(max_examples=15)
@given(angle=st.floats(0, 1), spacing=st.floats(0.25, 0.5), width=st.sampled_from([1, 2]))
def test_a_lattice_scores_high_in_any_box_and_with_holes(angle, spacing, width):
    y, x = floor(40, 40, width)
    rate = np.where(np.hypot(x - 0.3, y - 0.6) < 0.12, np.nan, lattice(y, x, angle, spacing))
    assert gridness.grid_score(rate, (1 / 40, width / 40)) > 1.35


def test_a_map_without_a_pattern_has_no_score_or_a_low_one():
    y, x = floor()
    for rate in (0 * x, 0 * x + 3, x * np.nan, lattice(y, x, spacing=1.5), x[:2, :2]):
        assert np.isnan(gridness.grid_score(rate, (0.02, 0.02)))
    one_field = np.exp(-50 * np.hypot(x - 0.5, y - 0.5) ** 2)
    for rate in (one_field, np.cos(20 * x)):
        assert not gridness.grid_score(rate, (0.02, 0.02)) > 0.1


@given(centre=st.floats(-4, 4), shift=st.floats(-3.1, 3.1), gain=st.floats(0.1, 10))
def test_a_shifted_field_is_found_between_bins_and_across_the_seam(centre, shift, gain):
    forward, backward = (np.exp(4 * np.cos(ring(40) - centre - each)) for each in (0, shift))
    found, overlap = rate_maps.best_shift(np.array([gain * backward, forward]))
    assert (found, overlap) == pytest.approx((shift, 1), abs=1e-4)
    assert rate_maps.ring_width(forward) == pytest.approx(
        2 * np.arccos(1 - np.log(2) / 4), rel=0.02
    )


def test_the_overlap_of_two_cosines():
    rate = 1 + np.cos([ring() - 1, ring()])
    assert rate_maps.overlap(rate) == pytest.approx(1 - 2 / np.pi * np.sin(0.5), abs=1e-4)


def test_a_round_field_on_the_plane_has_its_full_width_at_half_height():
    y, x = floor(41, 41, 2)
    rate = sum(h * np.exp(-(np.hypot(x - c, y - 0.5) ** 2) / 0.045) for h, c in [(1, 1), (0.7, 0)])
    assert rate_maps.plane_width(rate, (1 / 41, 2 / 41)) == pytest.approx(2.3548 * 0.15, rel=0.01)


def test_what_a_map_does_not_settle_is_nan():
    flat, cosine = np.ones((2, 60)), np.tile(1 + np.cos(ring(60)), (2, 1))
    assert rate_maps.ring_width(flat[0]) == pytest.approx(2 * np.pi)
    assert rate_maps.best_shift(flat) == pytest.approx((np.nan, 1), nan_ok=True)
    for rate in (0 * flat, cosine - 0.5):
        assert np.isnan([rate_maps.information(rate, flat), rate_maps.overlap(rate)]).all()
    half = np.where(ring(60) > -1, cosine, np.nan)
    assert np.isnan([rate_maps.ring_width(half[0]), *rate_maps.best_shift(half)]).all()
    assert rate_maps.overlap(half) == pytest.approx(1)
    assert np.isnan(rate_maps.overlap(cosine * [[np.nan], [1]]))


def from_bins(values, edges, level, size=False):
    below, total = (values[:, None] < edges).sum(axis=0).astype(float), np.array([len(values)])
    if size:
        below, edges = quantiles.of_size(below, edges, total)
    return quantiles.quantile(below, edges, total, level)


@pytest.mark.parametrize("size", [False, True])
@pytest.mark.parametrize("level", [0.05, 0.5, 0.9])
@pytest.mark.parametrize("width", [0.02, 0.5, 1, 2, 5, 40])
def test_a_quantiles_error_holds_the_truth_however_coarse_the_bins(width, level, size):
    values = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    truth = stats.norm.ppf((1 + level) / 2 if size else level)
    for offset in (0, 0.2, 0.5):
        edges = (np.arange(-int(6 / width) - 1, int(6 / width) + 3) - offset) * width
        value, sem = from_bins(values, edges, level, size)
        assert abs(value - truth) < 2 * sem
        assert sem < 0.02 + width / 2


def test_a_quantile_beyond_the_bins_is_infinite_and_one_of_few_has_no_error():
    values = stats.norm.ppf((np.arange(1000) + 0.5) / 1000)
    edges = np.linspace(-1, 1.5, 26)
    found = [from_bins(values, edges, level)[0] for level in (0.1, 0.2, 0.9, 0.95)]
    assert found == pytest.approx([-np.inf, -0.842, 1.282, np.inf], abs=0.01)
    sizes = [from_bins(values, edges, level, True)[0] for level in (0.6, 0.7)]
    assert sizes == pytest.approx([0.842, np.inf], abs=0.01)
    assert np.isnan(from_bins(values, np.linspace(0, 4, 41), 0.5, True)[0])
    assert from_bins(-abs(values), np.linspace(-4, 0, 41), 0.6, True)[0] == pytest.approx(
        0.84, 0.01
    )
    assert np.isnan(from_bins(values, np.linspace(-4, 4, 81), 0.999)[1])
