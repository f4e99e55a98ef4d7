"""A user's model: its own names, no theory, and its observed values as quantities."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.text import Text
from scipy.io import loadmat

import hpcnav
import hpcnav_analysis as analysis
from hpcnav import InputError
from hpcnav_analysis.exports.matlab import matlab_names
from hpcnav_analysis.optima.default_axes import tuned_axes
from hpcnav_analysis.reports.contents import cautions, facts
from support.archives import made_up, run
from support.own_models import RESET, THE_PAPERS_LAW, WALLS


@pytest.fixture(scope="module")
def law():
    return hpcnav.run(THE_PAPERS_LAW, progress=False)


@pytest.fixture(scope="module")
def reset():
    return hpcnav.run(RESET, progress=False)


def words(figure):
    return " ".join(text.get_text() for text in figure.findobj(Text))


def test_the_papers_names_bring_no_symbol_bound_or_theory(law):
    figures = [
        analysis.plot_surface(law),
        analysis.plot_surface(analysis.select(law, strength=2)),
        analysis.plot_curves(analysis.select(law, strength=1)),
        analysis.plot_optimum(analysis.optimum(law, "decay")),
        analysis.plot_comparison(analysis.compare(law, law)),
    ]
    for text in [*map(words, figures), " ".join(cautions(law))]:
        assert not any(word in text for word in ("λ", "τ", "ε", "bound", "theory", "rad"))
    assert "unstable" in words(figures[0]) and "unstable" in " ".join(cautions(law))
    with pytest.raises(InputError, match="unknown axis 'tau'"):
        analysis.select(law, tau=1)


def test_a_users_model_is_compared_with_the_papers(law):
    keys = {key: THE_PAPERS_LAW[key] for key in ("realizations", "duration", "dt")}
    axes = {name: law[name].values for name in ("strength", "decay")}
    result = analysis.compare(law, run(**keys, **axes, asymmetry=0.1, interval=4))
    assert "equations: the user's against the paper's" in result.attrs["differences"]
    assert abs(result["difference"].where(~result["unstable"])).max() < 0.02
    assert result["unstable"].any() and "λ" not in words(analysis.plot_comparison(result))


def test_a_parameter_is_not_held_at_the_value_of_the_papers_key():
    parameters = THE_PAPERS_LAW["parameters"] | {"noise": [0, 0.1]}
    ours = hpcnav.run(THE_PAPERS_LAW | {"parameters": parameters}, progress=False)
    assert analysis.compare(ours, run(asymmetry=0.1)).sizes["noise"] == 2


def test_wandering_past_landmarks_has_no_theory():
    keys = {"landmarks": 3, "velocity": 1, "noise": 0.1, "strength": 1, "realizations": 5}
    assert "theory" in words(analysis.plot_curves(run(**keys)))
    assert "theory" not in words(analysis.plot_curves(run(**keys, wander=0.5)))


def test_names_keep_their_case_and_their_letters(reset):
    assert analysis.select(reset, K=0.2)["K"] == 0.2
    assert analysis.select(reset, k=0)["k"] == 0
    assert analysis.select(reset, **{"parameters.λ": 1})["λ"] == 1
    assert tuned_axes(reset) == ["λ"]
    assert dict(facts(reset))["Parameters"] == "gain = 0"
    assert "best λ" in words(analysis.plot_surface(reset))


def test_an_observed_value_has_the_standard_error_of_its_realizations(reset):
    focus = np.cos(reset["error_trajectories"])
    root = np.sqrt(reset.attrs["realizations"])
    last = analysis.surface(reset, "focus")
    np.testing.assert_allclose(last["focus_mean"], focus[..., -1].mean("trajectory"))
    spread = focus[..., -1].std("trajectory", ddof=1)
    np.testing.assert_allclose(last["focus_mean_sem"], spread / root, rtol=1e-6)
    late = analysis.surface(reset, "focus_mean", window=(5, 10))["focus_mean_sem"]
    spread = focus.sel(time=slice(5, 10)).mean("time").std("trajectory", ddof=1)
    assert (late >= spread / root).all() and late.attrs["kind"] == "upper bound"


def test_the_error_of_an_observed_variance_holds_for_normal_values(reset):
    result = analysis.surface(reset, "Δ_r_variance")
    squares = reset["error_trajectories"][..., -1] ** 2
    truth = squares.std("trajectory") / np.sqrt(reset.attrs["realizations"])
    assert (result["Δ_r_variance_sem"] / truth).mean() == pytest.approx(1, abs=0.25)
    assert result["Δ_r_variance_sem"].attrs["kind"] == "exact"
    late = analysis.surface(reset, "Δ_r_variance", window=(5, 10))
    assert late["Δ_r_variance_sem"].attrs["kind"] == "upper bound"


def test_observed_values_are_exported_under_names_that_each_format_takes(reset, tmp_path):
    analysis.export(reset, tmp_path / "out.csv", table="times")
    table = pd.read_csv(tmp_path / "out.csv")
    np.testing.assert_allclose(table["Δ_r_mean"], reset["mean_error"].values.ravel(), atol=1e-12)
    assert {"λ", "K", "k", "focus_mean_sem"} <= set(table)
    analysis.export(reset, tmp_path / "out.mat")
    found = loadmat(tmp_path / "out.mat", simplify_cells=True)
    np.testing.assert_array_equal(found["Delta_r_mean"], reset["Δ_r_mean"])
    np.testing.assert_array_equal(found["lambda"], reset["λ"])
    assert list(found["dimensions"]["log_error"]) == ["lambda", "K", "k"]
    assert found["renamed"]["lambda"] == "λ" and found["job"] == reset.attrs["job"]


@given(st.lists(st.text(max_size=70) | st.sampled_from(["λ", "lambda", "end", "job"]), unique=True))
def test_matlab_names_are_legal_and_distinct(names):
    legal = matlab_names(names, reserved=["job"])
    assert len(set(legal.values())) == len(names) and not {"end", "job"} & set(legal.values())
    for name in legal.values():
        assert name.isascii() and name.isidentifier() and name[0].isalpha() and len(name) <= 63
    assert legal.get("lambda", "lambda") == "lambda"


def test_no_heading_is_a_spreadsheet_formula(tmp_path):
    data = made_up(np.ones((2, 2)), **{"=1+1": [1.0, 2]})
    analysis.export(data, tmp_path / "out.csv", table="samples")
    assert (tmp_path / "out.csv").read_text().startswith("'=1+1,")


@pytest.mark.slow
def test_the_report_shows_the_equations_as_text(reset, tmp_path):
    analysis.report(analysis.select(reset, k=0, K=0.2), tmp_path / "out.html")
    page = (tmp_path / "out.html").read_text("utf-8")
    equations = page.partition('id="equations"')[2].partition("</section>")[0]
    assert "# &lt;b&gt;a reset" in equations and "focus = cos(error)" in equations
    assert "at K = 0.2, k = 0</h1>" in page
    assert "<b>" not in page and "Mean of focus" in page and "Power law" not in page


def test_a_trace_on_the_ring_shows_each_state_once():
    trace = hpcnav.trace(THE_PAPERS_LAW, at={"strength": 1, "decay": 1})
    top, error, push = analysis.plot_trace(trace).axes
    assert [line.get_label() for line in top.lines] == ["true position", "encoded position"]
    assert (error.get_ylabel(), push.get_ylabel()) == ("error r", "push")
    np.testing.assert_array_equal(push.lines[0].get_ydata(), trace["state_push"])


def test_a_trace_on_the_plane_is_two_paths_in_the_arena():
    trace = hpcnav.trace(WALLS, at={"pull": 1})
    arena = analysis.plot_trace(trace).axes[0]
    lines = {line.get_label(): line.get_xydata() for line in arena.lines}
    assert lines["wall"].max(axis=0).tolist() == [2, 1]
    for label, kind in (("true path", "true"), ("estimated path", "encoded")):
        np.testing.assert_array_equal(lines[label].T, [trace[f"{kind}_x"], trace[f"{kind}_y"]])
    to_walls = abs(np.hstack([lines["cue"], lines["cue"] - [2, 1]]))
    assert len(to_walls) > 3 and abs(to_walls - 0.1).min(axis=1).max() < 0.01
