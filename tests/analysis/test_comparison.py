import json

import numpy as np
import pytest
import xarray as xr

from hpcnav import InputError
from hpcnav_analysis import compare, select
from hpcnav_analysis.comparisons.differences import told_apart
from support.archives import JOBS, run


def halves(data):
    return select(data, interval=4), select(data, interval=2)


def test_shared_realizations_are_paired(opened):
    data = opened("valley")
    result = compare(*halves(data))
    pairs = data["log_error_samples"].values[:, :, 0] - data["log_error_samples"].values[:, :, 1]
    np.testing.assert_allclose(result["difference"], pairs.mean(axis=-1))
    np.testing.assert_allclose(result["difference_sem"], pairs.std(axis=-1, ddof=1) / 200**0.5)
    assert (result.attrs["method"], result.attrs["differences"]) == (
        "paired",
        "interval: 4 against 2",
    )
    assert "interval" not in result.coords


def test_pairing_tells_the_field_from_the_reduced_model_far_more_sharply(opened):
    data = select(opened("five_axes"), feedback="discrete", strength=2, decay=0.25, interval=0.5)
    result = compare(select(data, model="field"), select(data, model="reduced"))
    assert 0 < result["difference_sem"] < data["log_error_sem"].min() / 10


def test_another_seed_or_stream_is_independent(opened):
    ours, theirs = opened("line"), run(**JOBS["line"], seed=1)
    result = compare(ours, theirs)
    expected = np.hypot(ours["log_error_sem"], theirs["log_error_sem"])
    np.testing.assert_allclose(result["difference_sem"], expected)
    assert result.attrs["method"] == "independent"
    other_stream = ours.assign_attrs(provenance=json.dumps({"stream": "another"}))
    assert compare(ours, other_stream).attrs["method"] == "independent"


def test_shared_realizations_without_samples_give_a_bound(opened):
    bound, paired = (compare(*halves(opened(kind))) for kind in ("no_samples", "valley"))
    assert (bound["difference_sem"] >= paired["difference_sem"]).all()
    assert bound["difference_sem"].attrs["kind"] == "upper bound"


def test_rounding_is_not_told_apart_but_a_small_shift_is(opened):
    data = opened("line")
    for shift, expected in [(1e-14, False), (1e-6, True)]:
        moved = data.assign(log_error_samples=data["log_error_samples"] + shift)
        assert (told_apart(compare(moved, data)) == expected).all()


def test_moments_are_paired_through_trajectories():
    data = run(**JOBS["line"] | {"interval": [4, 2], "trajectories": 40})
    result = compare(*halves(data), "mean_abs_error", window=(4, 8))
    sizes = abs(data["error_trajectories"].sel(time=slice(4, 8))).mean("time")
    pairs = sizes.sel(interval=4) - sizes.sel(interval=2)
    np.testing.assert_allclose(result["difference_sem"], pairs.std("trajectory", ddof=1) / 40**0.5)


@pytest.mark.parametrize("kind", ["first_half", "unfinished"])
def test_only_the_realizations_that_both_have_are_compared(opened, kind):
    result = compare(opened("valley"), opened(kind))
    xr.testing.assert_equal(result["completed"], opened(kind)["completed"].drop_attrs())
    assert ((result["difference"] == 0) == (result["completed"] > 0)).all()


def test_grids_are_matched_by_value_whatever_their_order(opened):
    keys = {key: value for key, value in JOBS["valley"].items() if key != "strength"}
    other = run(**keys | {"decay": [0.8, 9, 0.2], "interval": 2, "strength": [2, 0.5]})
    result = compare(opened("valley"), other)
    assert dict(result.sizes) == {"strength": 2, "decay": 2} and result["interval"] == 2
    np.testing.assert_allclose(result["difference"], 0, atol=1e-12)


def test_a_single_point_is_a_baseline_for_a_sweep(opened):
    sweep, baseline = opened("line"), run(**JOBS["line"] | {"decay": 3, "strength": 0})
    expected = sweep["log_error"] - baseline["log_error"]
    np.testing.assert_allclose(compare(sweep, baseline)["difference"], expected)
    np.testing.assert_allclose(compare(baseline, sweep)["difference"], -expected)


def test_grids_with_nothing_in_common_are_refused(opened):
    with pytest.raises(InputError, match="no value of strength in common"):
        compare(opened("valley"), opened("all_diverged"))


def test_diverged_points_have_no_difference(opened):
    data = opened("five_axes")
    result = compare(select(data, model="field"), select(data, model="reduced"), "variance")
    assert (result["difference"].isnull() == (data["diverged"].sum("model") > 0)).all()
