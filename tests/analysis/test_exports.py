import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

from hpcnav import InputError
from hpcnav_analysis import export, select
from hpcnav_analysis.archives import blocks
from hpcnav_analysis.exports import tables


@pytest.mark.parametrize(
    ("table", "name"),
    [
        (None, "log_error"),
        ("times", "mean_abs_error"),
        ("samples", "log_error_samples"),
        ("trajectories", "error_trajectories"),
    ],
)
def test_csv_holds_every_number_in_its_row_to_the_bit(opened, tmp_path, monkeypatch, table, name):
    monkeypatch.setattr(blocks, "BLOCK", 5000)
    data = opened("five_axes")
    export(data, tmp_path / "out.csv", table=table)
    found = pd.read_csv(tmp_path / "out.csv", converters={name: float})
    expected = data[name].to_dataframe().reset_index()
    assert list(found.columns[: data[name].ndim]) == list(data[name].dims)
    assert found[expected.columns].to_numpy().tolist() == expected.to_numpy().tolist()


def test_a_selection_keeps_its_value_as_a_column(opened, tmp_path):
    export(select(opened("valley"), interval=2), tmp_path / "out.csv")
    found = pd.read_csv(tmp_path / "out.csv")
    assert len(found) == 52 and set(found["interval"]) == {2}


def test_a_frozen_variance_is_written_as_infinite(opened, tmp_path):
    export(opened("all_diverged"), tmp_path / "out.csv", table="times")
    variance = pd.read_csv(tmp_path / "out.csv").groupby("time")["error_variance"]
    assert np.isfinite(variance.max()[1]) and variance.min()[8] == np.inf


def test_mat_holds_arrays_axes_and_the_job(opened, tmp_path):
    data = opened("five_axes")
    export(data, tmp_path / "out.mat")
    found = loadmat(tmp_path / "out.mat", simplify_cells=True)
    for name in ("log_error", "log_error_samples", "error_trajectories", "completed", "interval"):
        np.testing.assert_array_equal(found[name], data[name])
    assert list(found["model"]) == ["reduced", "field"]
    assert list(found["dimensions"]["mean_error"]) == list(data["mean_error"].dims)
    assert found["job"] == data.attrs["job"]


def test_refusals_leave_no_file(opened, tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "_MOST_BYTES", 1000)
    for name, table, message in [
        ("out.mat", None, "select less with --at"),
        ("out.xlsx", None, r"end its name in \.csv or \.mat"),
        ("out.csv", "samples", "samples = true"),
        ("out.csv", "everything", "choose from points"),
    ]:
        with pytest.raises(InputError, match=message):
            export(opened("no_samples"), tmp_path / name, table=table)
    assert not list(tmp_path.iterdir())
