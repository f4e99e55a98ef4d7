"""Analysis of archives with tied keys and with lists of points."""

import numpy as np
import pandas as pd
import pytest

import hpcnav_analysis as analysis
from hpcnav import theory
from hpcnav.errors import InputError
from hpcnav_analysis.archives.grid import Axis
from hpcnav_analysis.figures.layout import Side
from hpcnav_analysis.figures.panel import fine_growth
from hpcnav_analysis.quantities.exact import beyond_bound, exact_curve, theory_keys
from hpcnav_analysis.reports import contents
from support.sweeps import run

BASE = {
    "realizations": 40,
    "duration": 12,
    "network": {"asymmetry": 0.05, "noise": 0.02},
    "cues": {"interval": 2},
    "output": {"times": 8},
}
ROWS = pd.DataFrame({"strength": [0.5, 3.0, 8.0, 3.0], "decay": [2.0, 0.4, 2.0, 0.1]})


@pytest.fixture(scope="module")
def tied():
    control = {"strength": [2, 4, 8], "decay": "product / strength"}
    return run(BASE | {"parameters": {"product": np.linspace(0.3, 4, 9)}, "control": control})


@pytest.fixture(scope="module")
def listed():
    return run(BASE | {"points": ROWS})


def test_the_stability_bound_follows_ties_and_rows(tied, listed):
    product, strength = np.ix_(tied["product"], tied["strength"])
    expected = theory.is_unstable(strength=strength, decay=product / strength, interval=2)
    assert 0 < expected.sum() < expected.size
    assert np.array_equal(beyond_bound(tied, ["strength", "product"]), expected.T)
    assert beyond_bound(listed).tolist() == [False, False, True, False]
    line = tied.sel(strength=4)
    (places,), growth = fine_growth(line, [Side(Axis.of(line, "product"))])
    assert growth == pytest.approx(theory.growth_rate(strength=4, decay=places / 4, interval=2))


def test_the_exact_curve_is_that_of_the_tied_value(tied):
    point = tied.isel(product=1, strength=1)
    exact = exact_curve(theory_keys(point), "mean_error", point["time"].values)
    assert abs(point["mean_error"] - exact).max() < 4 * np.sqrt(point["error_variance"].max() / 40)


def test_an_optimum_gives_the_tied_key_and_the_best_row(tied, listed):
    best = analysis.optimum(tied, "product")
    assert best["decay"].values == pytest.approx((best["product"] / best["strength"]).values)
    row = analysis.optimum(listed, "point")
    assert [row["strength"], row["decay"]] == ROWS.iloc[
        listed["log_error"].values.argmin()
    ].tolist()
    with pytest.raises(InputError, match='tied to "product / strength"'):
        analysis.optimum(tied)
    with pytest.raises(InputError, match="decay is not an axis here, but a column"):
        analysis.optimum(listed)


def test_a_column_selects_rows(listed):
    assert analysis.select(listed, strength=3)["point"].values.tolist() == [1, 3]
    assert analysis.select(listed, strength=3, decay=0.1)["point"] == 3


def test_rows_are_compared_by_their_values(listed, tied):
    result = analysis.compare(listed, run(BASE | {"points": ROWS.iloc[[3, 0]]}))
    assert result["decay"].values.tolist() == [2, 0.1]
    assert result["difference"].values.tolist() == [0, 0]
    assert result.attrs["differences"] == ""
    with pytest.raises(InputError, match="no row with the same strength, decay"):
        analysis.compare(listed, run(BASE | {"points": ROWS / 2}))
    with pytest.raises(InputError, match="an axis in the other"):
        analysis.compare(listed, tied)


def test_two_values_of_an_axis_that_a_tie_reads_are_compared(tied):
    result = analysis.compare(tied.sel(strength=2), tied.sel(strength=4))
    assert "decay" not in result.coords and "decay: " in result.attrs["differences"]


def test_export_info_and_report_name_the_values(tied, listed, tmp_path):
    analysis.export(tied, tmp_path / "tied.csv")
    table = pd.read_csv(tmp_path / "tied.csv")
    assert np.allclose(table["decay"], table["product"] / table["strength"])
    facts = dict(contents.facts(tied))
    assert facts["Tied"] == "decay = product / strength" and "decay" not in facts["Fixed"]
    analysis.report(listed, tmp_path / "listed.html")
    assert "2, 0.4, 2, 0.1, by point" in (tmp_path / "listed.html").read_text(encoding="utf-8")
