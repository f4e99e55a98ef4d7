"""Exact and published values, through the whole engine."""

import math
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

import hpcnav
from hpcnav import Job
from hpcnav.job.bundled import find_bundled
from support.plane import RECKONING
from support.recordings import DATA, needs
from support.simulating import KERNELS
from support.sweeps import run
from support.worlds import BARRIER, CIRCLE, L_SHAPE, SQUARE


def at_the_end(tables, kernel="compiled", **observe):
    output = {"times": 2, "observe": observe}
    return run({"realizations": 1000} | tables | {"output": output}, kernel=kernel).isel(time=-1)


def assert_observed(data, name, expected, realizations=1000):
    """Within four standard errors, which must be small enough for that to say something."""
    error = np.sqrt(data[f"{name}_variance"] / realizations)
    assert (abs(data[f"{name}_mean"] - expected) < 4 * error).all(), (
        data[f"{name}_mean"],
        expected,
    )
    assert (4 * error < 0.25 * abs(expected)).all()


def counting(arena, wander, cues, **tables):
    return {
        "duration": 20,
        "equations": {"start": "count = 0", "on_cue": "count += 1", "error": "1"},
        "motion": {"wander": wander, "arena": arena},
        "cues": cues,
    } | tables


@needs("sargolini.npz")
@pytest.mark.parametrize(
    ("distance", "pull", "cues", "log_error", "final_error"),
    [
        (0.05, 0, 63, 2.92022, 1.30447),
        (0.05, 0.5, 63, 0.97001, 0.04989),
        (0.05, 1, 63, 0.56647, 0.01091),
        (0.08, 0.3, 72, 1.32538, 0.07896),
    ],
)
def test_a_rat_in_a_box(distance, pull, cues, log_error, final_error):
    flow = "destimate_x/dt = 1.05 * vx + 0.002\ndestimate_y/dt = 1.05 * vy - 0.001"
    tables = {
        "realizations": 1,
        "parameters": {"pull": pull},
        "equations": RECKONING | {"flow": flow},
        "motion": {"arena": SQUARE, "recording": {"file": str(DATA / "sargolini.npz")}},
        "cues": {"wall_distance": distance},
    }
    data = run(tables)
    assert data.cue_count == cues
    assert data.log_error == pytest.approx(log_error, abs=1e-3)
    assert data.mean_error[-1] == pytest.approx(final_error, abs=1e-3)


@pytest.mark.parametrize("kernel", KERNELS)
def test_without_wall_cues_each_coordinate_diffuses_on_its_own(kernel):
    observe = {"a": "(x - estimate_x)^2", "b": "(y - estimate_y)^2"}
    observe["both"] = "(x - estimate_x + y - estimate_y)^2"
    tables = {
        "realizations": 1000,
        "duration": 10,
        "parameters": {"pull": 1, "spread": 0.1},
        "equations": RECKONING,
        "motion": {"wander": 0.5, "arena": SQUARE},
        "output": {"times": 4, "observe": observe},  # between steps
    }
    data = run(tables, kernel=kernel).isel(time=slice(1, None))
    for name, coordinates in (("a", 1), ("b", 1), ("both", 2)):
        assert_observed(data, name, coordinates * 0.1**2 * data.time)


@pytest.mark.slow
def test_the_bundled_job_finds_d_times_the_time_since_a_wall():
    data = run(Job.load("since_wall", ["parameters.lag=[0.5, 2, 6]", "parameters.pull=[0.5, 1]"]))
    reset = data.sel(pull=1).isel(time=-1)
    assert_observed(reset, "across", 0.02**2 * data.lag, realizations=200)
    assert (reset.along_mean > reset.across_mean).all()
    assert (data.sel(pull=0.5).isel(time=-1).across_mean > reset.across_mean).all()


@pytest.mark.parametrize("kernel", KERNELS)
def test_each_coordinates_variance_is_d_times_the_time_since_a_wall_across_it(kernel):
    equations = {
        "start": RECKONING["start"] + "\nsince = 0",
        "flow": RECKONING["flow"] + "\ndsince/dt = 1",
        "on_cue": RECKONING["on_cue"] + "\nsince = 0 if normal_y != 0 else since",
    }
    tables = {
        "duration": 5,
        "dt": 0.2,  # so that many of the last cues fall within the last step
        "parameters": {"pull": 1, "spread": 0.1},
        "equations": RECKONING | equations,
        "motion": {"wander": 1.5, "arena": SQUARE},
        "cues": {"wall_distance": 0.05},
    }
    assert_observed(at_the_end(tables, kernel, rate="(y - estimate_y)^2 / since"), "rate", 0.1**2)


def test_each_coordinate_of_the_open_field_is_the_papers_network():
    """With no cues, a spacing of 2π and the animal at rest, the error on x has the ring's law."""
    keys = ["parameters.strength=0", "parameters.decay=1", f"parameters.spacing={math.tau}"]
    keys += ["motion.wander=0", "duration=10", "realizations=4000", "output.times=2"]
    keys += ['output.observe={a = "abs(x - estimate_x)", b = "abs(y - estimate_y)"}']
    for source, other in (("noise", "heterogeneity"), ("heterogeneity", "noise")):
        plane = run(Job.load("open_field", [*keys, f"parameters.{other}=0"])).isel(time=-1)
        ring = run({"realizations": 40_000, "duration": 10, "network": {source: 0.1}})
        for name in "ab":
            assert_observed(plane, name, ring.mean_abs_error[-1].item(), realizations=4000)


@pytest.mark.slow
@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(
    ("arena", "line", "area"),
    [(SQUARE, 4, 1), (CIRCLE, math.tau * 0.45, math.pi / 4), (L_SHAPE, 8, 3)],
)
def test_the_rate_of_wall_cues(arena, line, area, kernel):
    """`line` is the length of the line at which walls give their cues, to within 1 % in the L."""
    distance = 0.01 if arena is L_SHAPE else 0.05
    data = at_the_end(counting(arena, [0.2, 0.5], {"wall_distance": distance}), kernel, n="count")
    assert_observed(data, "n", 20 * line / area * data.wander / math.sqrt(math.tau))
    np.testing.assert_allclose(data.cue_count, data.n_mean, rtol=1e-12)


def test_the_animal_is_everywhere_in_the_square_equally_often():
    observe = {"corner": "x < 0.25 and y > 0.5", "rim": "max(abs(x - 0.5), abs(y - 0.5)) > 0.45"}
    data = at_the_end(counting(SQUARE, 0.3, {}, realizations=4000), **observe, fast="speed")
    assert_observed(data, "corner", 0.125, 4000)
    assert_observed(data, "rim", 0.19, 4000)
    assert_observed(data, "fast", 0.3 * math.sqrt(math.pi / 2), 4000)


@pytest.mark.slow
@pytest.mark.parametrize("kernel", KERNELS)
def test_landmarks_at_places_and_missed_cues(kernel):
    cues = {"landmark_places": [[0.3, 0.7], [0.6, 0.3]], "landmark_radius": [0.05, 0.2]}
    tables = counting(SQUARE, 0.3, cues | {"miss_probability": [0, 0.4]})
    tables["equations"]["on_cue"] = "count += 1 + 100 * hypot(normal_x, normal_y)"
    data = at_the_end(tables, kernel, n="count")
    rate = 2 * math.sqrt(math.tau) * data.landmark_radius * 0.3
    assert_observed(data, "n", 20 * rate * (1 - data.miss_probability))


@pytest.mark.parametrize("kernel", KERNELS)
def test_a_cue_has_its_own_noise_on_each_coordinate(kernel):
    equations = {"start": "a = 0\nb = 0", "on_cue": "a = cue_x - x\nb = cue_y - y", "error": "1"}
    cues = {"wall_distance": 0.05, "cue_noise": [0.1, 0.3]}
    tables = counting(SQUARE, 1, cues, equations=equations)
    data = at_the_end(tables, kernel, a="a^2", b="b^2", both="(a + b)^2")
    for name, coordinates in (("a", 1), ("b", 1), ("both", 2)):
        assert_observed(data, name, coordinates * data.cue_noise**2)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(
    ("arena", "center", "half_width"), [(SQUARE, (0.5, 0.5), 0.5), (CIRCLE, (3, -2), 0.5)]
)
def test_a_wall_cue_comes_at_its_distance_with_the_inward_normal(arena, center, half_width, kernel):
    inward = f"({center[0]} - cue_x) * normal_x + ({center[1]} - cue_y) * normal_y"
    equations = {
        "start": "worst = 0",
        "on_cue": f"worst = max(worst, abs({inward} - {half_width - 0.1}))",
        "error": "1",
    }
    tables = counting(arena, 0.1, {"wall_distance": 0.1}, equations=equations, realizations=100)
    data = at_the_end(tables, kernel, worst="worst")
    assert data.cue_count > 1 and data.worst_mean < 1e-9


def test_the_variance_of_the_position_on_the_ring():
    tables = {
        "duration": 4,
        "motion": {"velocity": 0.3, "wander": [0.1, 0.4], "persistence": [0.2, 3]},
    }
    data = at_the_end(tables, squared="(position - 0.3 * t)^2")
    s, p = data.wander, data.persistence
    assert_observed(data, "squared", 2 * s**2 * p * (4 - p * (1 - np.exp(-4 / p))))


RING_MODELS = {
    "reduced": {"control": {"strength": 0.1}},
    "field": {"network": {"model": "field"}, "control": {"strength": 0.1}},
    "equations": {
        "equations": {
            "start": "estimate = position",
            "flow": "destimate/dt = velocity",
            "on_cue": "estimate = cue",
            "error": "position - estimate",
        }
    },
    "drive": {"equations": {"start": "a = 0", "on_cue": "a = cue", "drive": "velocity"}},
}


@pytest.mark.slow
@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("model", RING_MODELS)
def test_a_perfect_integrator_follows_a_wandering_animal_past_landmarks(model, kernel):
    tables = RING_MODELS[model] | {
        "realizations": 100,
        "duration": 10,
        "motion": {"wander": 0.5},
        "cues": {"landmarks": 40},
    }
    data = run(tables, kernel=kernel)
    assert data.mean_abs_error.max() < 1e-3
    cues = hpcnav.trace(tables, kernel=kernel).sizes["cue"]
    assert run(tables | {"realizations": 1}, kernel=kernel).cue_count == cues > 0


@pytest.mark.slow
def test_the_rate_of_landmarks_on_the_ring():
    tables = counting(SQUARE, 0, {"landmarks": [40, 100]}, duration=100)
    tables["motion"] = {"wander": [0.3, 0.6], "persistence": [0.5, 2]}
    data = at_the_end(tables, n="count")
    # The start is on a landmark, and is no cue: that makes half a cue fewer.
    expected = 100 * data.landmarks / math.tau * data.wander * math.sqrt(2 / math.pi)
    assert_observed(data, "n", expected - 0.5)


def test_the_papers_model_and_its_equations_agree_on_a_wandering_animal():
    world = {
        "realizations": 100,
        "duration": 20,
        "dt": 0.01,
        "motion": {"velocity": 0.1, "wander": 0.4},
        "cues": {"landmarks": 4, "refractory": 2},
        "network": {"heterogeneity": 0.1},
    }
    law = {
        "start": "push = 0",
        "flow": "dpush/dt = -push / 0.5",
        "on_cue": "push += cue - estimate",
        "drive": "velocity + push",
    }
    by_hand = {
        "start": "estimate = 0\npush = 0\na = randn()\nb = randn()\nc = randn()\nd = randn()",
        "flow": """
            first = -pi / 4 * (a * sin(estimate) - b * cos(estimate))
            second = -2 / 3 * (c * sin(2 * estimate) - d * cos(2 * estimate))
            destimate/dt = velocity + push + 0.1 * (first + second)
            dpush/dt = -push / 0.5
        """,
        "on_cue": law["on_cue"],
        "error": "position - estimate",
    }
    built_in = run(world | {"control": {"strength": 1, "decay": 0.5}})
    for tables in (world | {"equations": law}, world | {"equations": by_hand, "network": {}}):
        np.testing.assert_allclose(
            run(tables).log_error_samples, built_in.log_error_samples, atol=1e-3
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arena", "motion", "dt", "distance"),
    [
        (SQUARE, {"wander": 0.3}, 5, 0.05),
        (SQUARE, {"wander": 0.3, "persistence": 0.002}, 0.05, 0.05),
        (SQUARE, {"wander": 0.3, "persistence": 1e6}, 0.05, 0.05),
        ({"size": [0.1, 0.1]}, {"wander": 3}, 0.05, 0.01),
        (CIRCLE, {"wander": 10}, 0.5, 0.05),
        (BARRIER, {"wander": 5}, 0.5, 0.05),
    ],
)
def test_rough_inputs_leave_dead_reckoning_exact(arena, motion, dt, distance):
    tables = {
        "realizations": 30,
        "duration": 5,
        "dt": dt,
        "parameters": {"pull": 1, "spread": 0},
        "equations": RECKONING,
        "motion": motion | {"arena": arena},
        "cues": {"wall_distance": distance},
    }
    data = run(tables)
    assert data.cue_count > 0 and data.diverged == 0 and data.mean_error.max() < 1e-11


@pytest.mark.parametrize("name", ["open_field", "since_wall"])
def test_the_bundled_jobs_give_no_warning(name):
    assert Job.load(name).warnings() == []


def test_the_manuals_example_runs_and_its_figure_has_the_open_fields_model():
    docs = Path(__file__).parents[2] / "docs"
    example = re.search(r"```toml\n(.*?)```", (docs / "worlds.md").read_text("utf-8"), re.DOTALL)
    assert (run(tomllib.loads(example[1])).log_error.diff("pull") < 0).all()
    figure = tomllib.loads((docs / "figures" / "rat_walls.toml").read_text("utf-8"))
    bundled = tomllib.loads(find_bundled("open_field").read_text("utf-8"))
    assert figure["equations"] == bundled["equations"]
