"""The picture of one realization."""

import numpy as np
import pytest
import xarray as xr

import hpcnav
from hpcnav_analysis import plot_trace


@pytest.fixture(scope="module")
def trace():
    return hpcnav.trace("fig3", at={"heterogeneity": 0.1, "noise": 0.2})


def lines(figure):
    return {line.get_label(): line for axes in figure.axes for line in axes.lines}


def test_the_encoded_position_follows_the_peak_of_the_picture(trace):
    figure = plot_trace(trace)
    activity = figure.axes[0].collections[0].get_array()
    peak = np.linspace(-np.pi, np.pi, len(activity))[activity.argmax(axis=0)]
    position = lines(figure)["encoded position"].get_ydata()
    assert np.nanmax(np.abs(np.diff(position))) < 1
    assert np.cos(position[np.isfinite(position)] - peak).min() > np.cos(2 * np.pi / 256)


def test_the_error_the_control_and_the_cues_of_a_stretch(trace):
    stretch = trace.sel(time=slice(9, 15))
    figure = plot_trace(stretch)
    for axes, name in zip(figure.axes[1:3], ("error", "control"), strict=True):
        assert np.array_equal(axes.lines[1].get_ydata(), stretch[name])
    assert lines(figure)["cue"].get_xdata() == pytest.approx([10, 12, 14])


def test_a_diverged_realization_is_marked(tmp_path):
    job = hpcnav.Job.load("fig6C", ["control.strength=20", "network.model=reduced"])
    figure = plot_trace(hpcnav.trace(job))
    figure.savefig(tmp_path / "trace.png")
    assert "diverged" in [text.get_text() for text in figure.legends[0].texts]


def test_what_is_no_trace_is_refused(trace):
    with pytest.raises(hpcnav.InputError, match=r"hpcnav\.trace"):
        plot_trace(xr.Dataset())
    with pytest.raises(hpcnav.InputError, match="longer stretch"):
        plot_trace(trace.isel(time=0))
