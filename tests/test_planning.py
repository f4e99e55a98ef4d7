import numpy as np
import pytest

from hpcnav import Job
from hpcnav.planning import core_seconds, describe, stability_shares


def load(settings):
    return Job.load({}, settings.split())


@pytest.mark.parametrize(
    ("settings", "beyond", "unknown"),
    [
        # At Δt = τ = 1 the bound is λ = 4.3279; under Poisson cues it is λτ = 2.
        ("cues.interval=1", 0.25, 0),
        ("cues.rate=1", 0.75, 0),
        ("cues.rate=1 control.feedback=[discrete,continuous]", 0.375, 0),
        ("", 0, 0),
        (f"cues.landmarks=4 motion.velocity={-np.pi / 2}", 0.25, 0),
        ("cues.landmarks=4 cues.interval=1", 0.25, 0),
        ("cues.landmarks=[0,4] motion.velocity=1 cues.interval=1", 0.125, 0.5),
        ("cues.landmarks=4 motion.velocity=1 cues.refractory=7", 0, 1),
        ("cues.landmarks=4 motion.velocity=1 motion.wander=[0,1] cues.interval=1", 0, 1),
        (f"cues.landmarks=4 motion.velocity={np.pi / 2} motion.wander=[0,1]", 0.125, 0.5),
        ("cues.interval=1 motion.wander=1", 0.25, 0),
        ("cues.cue_times=[1,5] cues.rate=1", 0, 1),
    ],
)
def test_the_share_beyond_the_stability_bound(settings, beyond, unknown):
    job = load(f"control.strength=[1.9,2.1,4.32,4.33] {settings}")
    assert stability_shares(job) == (beyond, unknown)


def test_a_large_grid_is_sampled_fairly():
    job = load(
        "control.strength={from=0,to=4,count=1e3} control.decay={from=1,to=2,count=1e3} cues.rate=1"
    )
    exact = np.mean(np.outer(job.axes["strength"], job.axes["decay"]) >= 2)
    error = np.sqrt(exact * (1 - exact) / 50_000)
    assert stability_shares(job)[0] == pytest.approx(exact, abs=4 * error)
    assert "about 65% of the points beyond" in describe(job)


def test_the_cost_grows_with_the_work():
    one = core_seconds(load("network.heterogeneity=0.1"))
    grid = "network.heterogeneity={from=0.1,to=1,count=1e5} realizations=2000"
    assert core_seconds(load(grid)) == pytest.approx(2e5 * one)
    assert core_seconds(load("network.heterogeneity=0.1 network.model=field")) > one


def test_the_plan_of_a_figure():
    job = Job.load("fig7A")
    strength, decay = job.axes["strength"][:, None], job.axes["decay"]
    beyond = np.sum(strength * decay >= 2 / np.tanh(2 / decay))
    plan = describe(job)
    assert "1,600 points: 40 strength × 40 decay" in plan
    assert "800 midpoint steps" in plan
    assert "16.8 MB" in plan  # 1,600 points × (1,000 samples + 303 moments + 6) × 8 bytes
    assert f"{beyond} of 1,600 points" in plan


def test_the_papers_bound_is_not_claimed_for_equations():
    equations = {
        "start": "r = 0; k = 1",
        "flow": "dr/dt = -decay * r + xi_b",
        "error": "strength*r",
    }
    job = Job.load(
        {"parameters": {"strength": [1, 9], "decay": 1}, "equations": equations},
        ["cues.rate=1", "motion.arena={radius=2}", "output.cell.rate=x"],
    )
    rows = [" ".join(line.split()) for line in describe(job).splitlines()]
    assert {"states r, k", "noises xi_b", "Rate map 40 × 40 bins"} <= set(rows)
    assert "Fixed rate = 1, decay = 1" in rows
    assert "Arena a circle; x from -2 to 2, y from -2 to 2" in rows
    assert stability_shares(job) == (0, 1) and "beyond" not in describe(job)
