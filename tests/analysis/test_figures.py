"""What figures draw, read back from their artists."""

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.collections import QuadMesh

from hpcnav import InputError
from hpcnav_analysis import (
    compare,
    optimum,
    plot_comparison,
    plot_curves,
    plot_optimum,
    plot_surface,
    plot_trajectories,
    select,
)
from hpcnav_analysis.figures.style import save_figure
from hpcnav_analysis.quantities.exact import beyond_bound
from hpcnav_analysis.quantities.stability import runs_away
from support.archives import JOBS, made_up, run


def drawn(axes, label):
    return [artist for artist in axes.get_children() if str(artist.get_label()).startswith(label)]


def legend(figure):
    return {text.get_text() for text in figure.legends[0].get_texts()}


def test_a_panel_for_each_remaining_value_with_its_valley(opened):
    data, settings = opened("valley"), dict(mpl.rcParams)
    figure = plot_surface(data)
    assert [axes.get_title() for axes in figure.axes[:-1]] == ["Δt = 4", "Δt = 2"]
    axes = figure.axes[1]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("strength λ", "decay τ")
    assert axes.get_yscale() == "log"
    np.testing.assert_array_equal(axes.collections[0].get_array(), data["log_error"][:, :, 1].T)
    valley = drawn(axes, "best τ, 95")[0]
    best = optimum(data).sel(interval=2)
    np.testing.assert_allclose(valley.get_ydata(), best["decay"].where(best["found"]))
    assert dict(mpl.rcParams) == settings


@pytest.mark.parametrize("sides", [{}, {"x": "decay"}])
def test_the_bound_lies_where_the_closed_form_has_it(opened, sides):
    axes = plot_surface(select(opened("valley"), interval=4), **sides).axes[0]
    points = drawn(axes, "stability bound")[0].get_xydata()
    strength, decay = points[np.isfinite(points[:, 0])].T[:: -1 if sides else 1]
    assert len(strength) > 20
    np.testing.assert_allclose(strength * decay, 2 / np.tanh(2 / decay), rtol=5e-3)


def test_no_bound_is_drawn_where_the_theory_does_not_know_the_cues():
    keys = JOBS["valley"] | {"realizations": 2, "interval": 4}
    assert "stability bound" in legend(plot_surface(run(**keys)))
    assert "stability bound" not in legend(plot_surface(run(**keys, cue_times=[1, 3])))


def test_unsorted_axes_are_drawn_in_rising_order(opened):
    data = select(opened("five_axes"), model="field", feedback="discrete", strength=2)
    axes = plot_surface(data).axes[0]
    expected = data["log_error"].sortby(["decay", "interval"])
    np.testing.assert_array_equal(axes.collections[0].get_array(), expected)
    assert [label.get_text() for label in axes.get_xticklabels()] == ["0.5", "inf"]


def test_an_unstable_majority_does_not_stretch_the_colours():
    strength = {"from": 1, "to": 9, "count": 9}
    data = run(**JOBS["valley"] | {"realizations": 5, "duration": 40, "strength": strength})
    norm = plot_surface(data).axes[0].collections[0].norm
    assert data["log_error"].median() > norm.vmin + 3
    assert norm.vmin == data["log_error"].min() and norm.vmax < norm.vmin + 2


def cells(axes, label):
    """The corners of the boxes that mark some cells."""
    return [path for marks in drawn(axes, label) for path in marks.get_paths()]


def test_unstable_points_are_grey_and_merely_bad_ones_keep_a_colour():
    keys = {"realizations": 5, "duration": 40, "times": 41, "interval": 4, "asymmetry": 0.1}
    data = run(**keys, strength=[0, 0.5, 2.5], decay=[0.5, 2])
    axes = plot_surface(data).axes[0]
    # The bound is λτ = 2 coth(Δt/2τ): λ = 4.0 at τ = 0.5, and 1.31 at τ = 2.
    assert axes.collections[0].get_array().mask.tolist() == [[0, 0, 0], [0, 0, 1]]
    (box,) = cells(axes, "unstable")
    assert box.contains_point((2.5, 2)) and not data["diverged"].any()
    assert "unstable (error runs away)" in legend(plot_surface(select(data, decay=2)))
    alone = plot_surface(run(**keys, strength=[2.5, 3], decay=[2, 3]))
    assert "Every point shown is unstable" in alone.get_suptitle()
    assert not np.ma.is_masked(alone.axes[0].collections[0].get_array())


def test_what_is_beyond_the_bound_and_off_the_scale_is_grey_however_slowly_it_grows():
    strength, decay = np.linspace(0.25, 5, 12), np.geomspace(0.1, 8, 12)
    keys = {"realizations": 100, "duration": 40, "dt": 0.1, "noise": 0.1, "rate": 0.5}
    data = run(**keys, strength=strength, decay=decay)
    mesh = plot_surface(data).axes[0].collections[0]
    slow = beyond_bound(data) & ~runs_away(data)
    off_scale = data["log_error"].to_numpy() > mesh.norm.vmax
    assert (slow & off_scale).any() and (slow & ~off_scale).any()
    np.testing.assert_array_equal(mesh.get_array().mask.T, runs_away(data) | (slow & off_scale))


def test_a_second_axis_of_few_values_gives_a_line_each_unless_it_is_asked_along_y(opened):
    data = select(opened("valley"), strength=1)
    (axes,) = plot_surface(data).axes
    marks = drawn(axes, "best τ")
    for interval, mark in zip((4, 2), marks, strict=True):
        (line,), part = drawn(axes, f"Δt = {interval}"), select(data, interval=interval)
        np.testing.assert_array_equal(line.get_xydata().T, [part["decay"], part["log_error"]])
        assert mark.get_xdata()[0] == pytest.approx(optimum(part)["decay"].item())
        assert mark.get_color() == line.get_color()
    assert marks[0].get_color() != marks[1].get_color()
    for sides in ({"y": "interval"}, {"x": "interval"}):
        assert isinstance(plot_surface(data, **sides).axes[0].collections[0], QuadMesh)


def test_a_comparison_names_its_sides_and_greys_what_is_unstable():
    keys = {"realizations": 5, "duration": 40, "asymmetry": 0.1, "interval": [4, 2]}
    data = run(**keys, strength=[0.5, 0.7, 1.6], decay=[0.5, 3])
    result = compare(select(data, interval=4), select(data, interval=2))
    axes, bar = plot_comparison(result).axes
    assert "blue: lower with Δt = 4\nred: lower with Δt = 2" in bar.get_ylabel()
    mesh = axes.collections[0]
    red, _, blue, _ = mesh.cmap(mesh.norm(result["difference"][0, 0].item()))
    assert red > blue and result["second"][0, 0] < result["first"][0, 0]
    assert mesh.get_array().mask.tolist() == [[0, 0, 0], [0, 0, 1]]
    assert mesh.norm.vmax < result["difference"][2, 1] / 2


def test_a_span_between_neighbours_is_no_95_percent_band():
    keys = {"realizations": 40, "duration": 20, "noise": 0.1, "interval": 2}
    data = run(**keys, strength=[3, 4], decay=[0.1, 0.4, 10])
    best = optimum(data)
    assert not best["found"].any() and best["decay_low"].notnull().all()
    for figure in (plot_surface(data), plot_optimum(best)):
        assert not any("95" in label for label in legend(figure))
        bands = [one for one in figure.axes[0].collections if one.get_label().startswith("_")]
        assert all(not one.get_paths() for one in bands if not isinstance(one, QuadMesh))
    assert not plot_surface(select(data, strength=3)).axes[0].patches


def test_optima_are_drawn_against_an_axis_with_a_line_for_each_value_of_another(opened):
    best = optimum(opened("valley"))
    best["found"][1, 0] = False
    figure = plot_optimum(best, x="interval", by="lambda")
    top, bottom = figure.axes
    assert (top.get_ylabel(), bottom.get_xlabel()) == ("best decay τ", "interval Δt")
    assert {"λ = 0.5", "λ = 3", "flagged, so only a guess"} <= legend(figure)
    for number, bars in enumerate(top.collections):
        line = best.isel(strength=number).sortby("interval")
        _, flagged, joined, _ = top.lines[4 * number : 4 * number + 4]
        np.testing.assert_array_equal(flagged.get_ydata(), line["decay"].where(~line["found"]))
        assert set(joined.get_ydata()) >= set(line["decay"][line["found"]].values)
        ends = np.transpose([line["decay_low"], line["decay_high"]])[line["found"]]
        assert [bar[:, 1].tolist() for bar in bars.get_segments()] == ends.tolist()
    assert len(top.collections) == 4


def test_optima_over_words_and_over_two_axes_are_drawn(opened, tmp_path):
    data = select(opened("five_axes"), feedback="discrete")
    for over, rows in (("model", 2), (["strength", "decay"], 3)):
        figure = plot_optimum(optimum(data, over))
        assert figure.axes[0].get_gridspec().nrows == rows
        save_figure(figure, tmp_path / "out.svg")
    with pytest.raises(InputError, match="no other axis"):
        plot_optimum(optimum(opened("line")))
    with pytest.raises(InputError, match="decay was searched"):
        plot_optimum(optimum(data), x="decay")


def test_theory_has_the_colour_of_its_curve(opened):
    axes = plot_curves(opened("line")).axes[0]
    colours = [[line.get_color() for line in drawn(axes, label)] for label in ("τ =", "_theory")]
    assert colours[0] == colours[1] and len(set(colours[0])) == 5


def test_gaps_are_marked(opened):
    data = opened("unfinished")
    assert {"not computed", "partly computed"} <= legend(plot_surface(data))
    assert "not computed" in legend(plot_surface(select(data, strength=3)))
    assert "diverged" in legend(plot_surface(opened("all_diverged"), "variance"))
    assert "diverged" in legend(plot_curves(opened("all_diverged")))


def test_too_many_panels_are_thinned_and_the_title_says_so():
    axes = {"strength": [1, 2], "decay": [1, 2], "noise": np.arange(1.0, 51)}
    figure = plot_comparison(
        compare(*[made_up(np.zeros((2, 2, 50, 2)), **axes).assign_attrs(job="seed = 0")] * 2),
        x="strength",
        y="decay",
    )
    assert len(figure.axes) == 36 + 1
    assert "36 of the 50 values of noise" in figure.get_suptitle()


@pytest.mark.parametrize("name", ["mean_error", "mean_abs_error", "error_variance"])
@pytest.mark.parametrize(
    "keys",
    [{"interval": 2}, {"feedback": "continuous"}, {"landmarks": 3, "velocity": -1, "gain": 4}],
    ids=["periodic", "continuous", "landmarks"],
)
def test_the_theory_lies_within_four_standard_errors_of_the_curve(name, keys):
    size = {"realizations": 2000, "duration": 8, "times": 17}
    data = run(noise=0.1, asymmetry=0.03, strength=1, threshold=0.2, **size, **keys)
    axes = plot_curves(data, name).axes[0]
    simulated, exact = (drawn(axes, label)[0].get_ydata() for label in ("simulation", "_theory"))
    band = axes.collections[0].get_paths()[0].vertices
    top = np.array([band[band[:, 0] == time, 1].max() for time in data["time"].values])
    assert (abs(simulated - exact) <= 4 * (top - simulated) / 1.96).all()
    assert (top - simulated).max() < 0.1 * abs(exact).max()


@pytest.mark.parametrize(
    "keys", [{"heterogeneity": 0.1}, {"wrap": True}, {"rate": 1}, {"cue_times": [1]}]
)
def test_no_theory_is_drawn_where_none_is_exact(keys):
    assert legend(plot_curves(run(**JOBS["point"] | keys))) == {"simulation"}


def test_trajectories(opened):
    data = opened("point")
    lines = plot_trajectories(data).axes[0].lines
    np.testing.assert_array_equal([x.get_ydata() for x in lines[:5]], data["error_trajectories"])
    with pytest.raises(InputError, match="trajectories = 20"):
        plot_trajectories(opened("line"))


def test_text_is_never_read_as_mathematics(tmp_path):
    words = [r"$\nosuch{$", "a_b^$c$"]
    data = made_up(np.ones((2, 2, 2, 2)), **{"$x_{$": [1.0, 2], "model": words, "feedback": words})
    save_figure(plot_surface(data, x="model"), tmp_path / "out.svg")
    assert "nosuch" in (tmp_path / "out.svg").read_text()
