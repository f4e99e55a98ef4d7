"""What `start`, `flow`, `on_cue` and `error` mean, on models whose answers are plain."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hpcnav import kernels
from support.equations import assert_normal_variance, assert_within, model, solved

EITHER_KERNEL = pytest.mark.parametrize("using", kernels.KERNELS)
COUNT = 4000


@EITHER_KERNEL
def test_a_model_needs_no_state(using):
    job = model({"error": "size"}, parameters={"size": [0, -3]}, realizations=3)
    run = solved(job, using=using)
    assert (run.mean_error.T == [0, -3]).all() and not run.error_variance.any()
    np.testing.assert_allclose(run.log_error, [-np.inf, 0.5 * np.log(9 * 2)])
    assert (solved(model({"error": "2"}), using=using).mean_error == 2).all()


@EITHER_KERNEL
def test_a_model_needs_no_flow_and_a_sample_comes_after_its_cue(using):
    equations = {"start": "r = 1", "on_cue": "r *= 2", "error": "r"}
    job = model(equations, dt=0.3, cues={"interval": 0.5}, output={"times": 9})
    run = solved(job, using=using)
    assert run.mean_error[0].tolist() == [1, 1, 2, 2, 4, 4, 8, 8, 16]
    assert run.log_error[0] == pytest.approx(0.5 * np.log(0.5 * (1 + 4 + 16 + 64)))


@EITHER_KERNEL
def test_lines_run_in_order_and_see_the_given_names(using):
    equations = {
        "start": "when = -1\nwhere = position - 1\nfast = speed\nsum = 0",
        "on_cue": "last = when\nwhen = t\nwhere = cue\nsum += when - last\nfast += velocity",
        "error": "sum",
    }
    output = {"times": 3, "observe": {name: name for name in ("when", "where", "fast")}}
    cues = {"cue_times": [0.123, 1.777]}
    run = solved(model(equations, motion={"velocity": -2}, cues=cues, output=output), using=using)
    np.testing.assert_allclose(run.when_mean[0], [-1, 0.123, 1.777])
    np.testing.assert_allclose(run.where_mean[0], [-1, -0.246, -3.554])
    np.testing.assert_allclose(run.fast_mean[0], [2, 0, -2])
    np.testing.assert_allclose(run.mean_error[0], [0, 1.123, 2.777])


@EITHER_KERNEL
def test_cues_may_come_far_more_often_than_steps(using):
    equations = {"start": "r = 0", "flow": "dr/dt = 1", "on_cue": "r *= 0.99", "error": "r"}
    job = model(equations, dt=0.5, duration=1, cues={"interval": 0.002}, output={"times": 6})
    run = solved(job, using=using)
    np.testing.assert_allclose(run.mean_error[0], 0.198 * (1 - 0.99 ** (run.time / 0.002)))
    assert run.cue_count == 500


@pytest.mark.parametrize("scheme", ["euler", "midpoint"])
def test_velocity_integrates_to_position_on_a_wandering_path(scheme):
    equations = {"start": "estimate = position", "flow": "destimate/dt = velocity"}
    world = {"motion": {"velocity": 0.3, "wander": 2}, "cues": {"rate": 4}}
    output = {"times": 14, "observe": {"place": "position"}}
    run = solved(model(equations, realizations=50, scheme=scheme, output=output, **world))
    assert run.place_variance[0, -1] > 1 and run.mean_abs_error.max() < 1e-13


@settings(max_examples=40)
@given(
    dt=st.sampled_from([0.1, 0.05, 0.03, 0.007]),
    steps=st.integers(0, 400),
    scheme=st.sampled_from(["euler", "midpoint"]),
)
def test_a_switch_at_a_steps_edge_is_exact(dt, steps, scheme):
    """However the product of the steps and dt is rounded."""
    tests = {"a": "t < edge", "b": "t <= edge", "c": "t > edge", "d": "t >= edge"}
    equations = {
        "start": "\n".join(f"{name} = 0\ncues_{name} = 0" for name in tests),
        "flow": "\n".join(f"d{name}/dt = {test}" for name, test in tests.items()),
        "on_cue": "\n".join(f"cues_{name} += {test}" for name, test in tests.items()),
        "error": "1",
    }
    edge, end = round(steps * dt, 3), round(401 * dt, 3)
    observe = {name: name for test in tests for name in (test, f"cues_{test}")}
    job = model(
        equations,
        parameters={"edge": edge},
        cues={"interval": dt},
        output={"times": 2, "observe": observe},
        **{"dt": dt, "duration": end, "scheme": scheme},
    )
    found = {name: means[0, -1] for name, means in vars(solved(job)).items() if "_mean" in name}
    times = [found[f"{name}_mean"] for name in tests]
    assert times == pytest.approx([edge, edge, end - edge, end - edge], abs=1e-9)
    before = max(steps - 1, 0)
    counts = [found[f"cues_{name}_mean"] for name in tests]
    assert counts == [before, steps, 401 - steps, 401 - before]


def test_a_switch_inside_a_step_is_exact_with_a_cue_there():
    equations = {"start": "r = 0", "flow": "dr/dt = 1 if t < 1.03 else 0", "error": "r"}
    run = solved(model(equations, dt=0.1, cues={"cue_times": [1.03]}))
    assert run.mean_error[0, -1] == pytest.approx(1.03, abs=1e-12)


def test_draws_are_independent_and_common_to_all_points():
    """`pick` shows each of the draws in turn as the error, at the start and after two cues."""
    names = ["a", "b", "c", "d", "e"]
    draws = "a = randn()\nb = randn()\nc = (rand() - 0.5) * sqrt(12)\nd = (rand() - 0.5) * sqrt(12)"
    equations = {
        "start": f"{draws}\ne = randn()",
        "on_cue": f"{draws}\ne = (cue - position) / 0.3",
        "error": " + ".join(f"{name} * (pick == {n})" for n, name in enumerate(names)),
    }
    job = model(
        equations,
        parameters={"pick": [0, 1, 2, 3, 4]},
        motion={"velocity": [0, 0.5]},
        cues={"interval": 2, "cue_times": [1], "cue_noise": 0.3},
        output={"times": 3, "trajectories": COUNT},
        realizations=COUNT,
    )
    paths = solved(job).error_trajectories.reshape(5, 2, COUNT, 3)
    np.testing.assert_allclose(paths[:, 0], paths[:, 1], atol=1e-14)
    drawn = paths[:, 0].transpose(0, 2, 1)
    assert abs(drawn[2:4]).max() <= np.sqrt(3) < abs(drawn[[0, 1, 4]]).max(axis=-1).min()
    drawn = drawn.reshape(15, COUNT)
    assert_within(drawn.mean(axis=1), 0, 1 / np.sqrt(COUNT))
    assert_normal_variance(drawn.var(axis=1), 1, COUNT)
    assert_within(np.corrcoef(drawn), np.eye(15), 1 / np.sqrt(COUNT))


def test_a_noise_keeps_its_draws_when_others_are_added():
    one = {"start": "r = 0", "flow": "dr/dt = xi_speed", "error": "r"}
    two = {"start": "q = 0\nr = 0", "flow": "dq/dt = xi_a + xi\ndr/dt = xi_speed", "error": "r"}
    first, second = (solved(model(each, realizations=5, cues={"rate": 2})) for each in (one, two))
    assert first.error_variance[0, -1] > 0
    np.testing.assert_array_equal(first.mean_error, second.mean_error)


@EITHER_KERNEL
def test_growth_and_nan_diverge_for_good(using):
    """The cue at t = 1.5 would bring every realization back."""
    equations = {
        "start": "r = 1",
        "flow": "dr/dt = growth * r + sqrt(limit - t) * 0",
        "on_cue": "r = 1",
        "error": "r",
    }
    job = model(
        equations,
        parameters={"growth": [0, 100], "limit": [5, 0.7]},
        cues={"cue_times": [1.5]},
        output={"times": 5, "observe": {"seen": "t"}},
        realizations=3,
    )
    run = solved(job, using=using)
    assert run.diverged.tolist() == [0, 3, 3, 3]
    assert (run.mean_abs_error[1:, 2:] == 1e12).all() and (run.mean_error[:2, :2] == 1).all()
    np.testing.assert_allclose(run.log_error[1:], 0.5 * np.log(1e24 * 2))
    assert np.isnan(run.seen_mean[1:, 2:]).all() and np.isfinite(run.seen_mean[0]).all()


@EITHER_KERNEL
def test_a_nan_in_a_branch_that_is_not_taken_does_no_harm(using):
    equations = {"start": "r = -1", "flow": "dr/dt = log(r) * xi if r > 0 else -1", "error": "r"}
    assert solved(model(equations), using=using).mean_error[0, -1] == pytest.approx(-3)


def test_only_the_realizations_that_fail_are_counted():
    equations = {"start": "r = randn()", "error": "sqrt(r) if rooted else r"}
    output = {"times": 2, "trajectories": 200}
    run = solved(model(equations, parameters={"rooted": [0, 1]}, realizations=200, output=output))
    assert run.diverged.tolist() == [0, (run.error_trajectories[0, :, 0] < 0).sum()]


@pytest.mark.slow
def test_two_hundred_states_with_a_noise_each():
    """Each relaxes to 0 at its own rate, so the variance of their sum is known."""
    rates = np.linspace(0.5, 2, 200)
    equations = {
        "start": "\n".join(f"u{n} = 0" for n in range(200)),
        "flow": "\n".join(f"du{n}/dt = -{rate} * u{n} + xi_{n}" for n, rate in enumerate(rates)),
        "error": " + ".join(f"u{n}" for n in range(200)),
    }
    run = solved(model(equations, realizations=1000, duration=1, output={"times": 2}))
    variance = ((1 - np.exp(-2 * rates)) / (2 * rates)).sum()
    assert_normal_variance(run.error_variance[0, -1], variance, 1000)
