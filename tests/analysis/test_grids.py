"""On the grids that people really give, an optimum that is `found` holds the truth.

Each sweep is simulated once, on a fine master grid. Its realizations are the population, whose
optimum a spline gives. A trial takes some of its points, and draws realizations from it.
"""

import numpy as np
import pytest
from scipy import interpolate

from hpcnav_analysis import optimum, power_law
from support.archives import made_up, run

DECAY = np.geomspace(0.05, 12, 169)
STRENGTH = np.linspace(0.1, 6, 169)
HETEROGENEOUS = {"heterogeneity": 0.1, "velocity": 0.15}
SWEEPS = {
    "decay": [
        HETEROGENEOUS | {"interval": 2, "strength": [2, 3, 5]},
        HETEROGENEOUS | {"interval": 4, "strength": [1, 2.5]},
        {"noise": 0.1, "rate": 0.7, "strength": [0.6, 2]},
        {"asymmetry": 0.1, "interval": 1, "strength": [2, 4, 6]},
    ],
    "strength": [
        HETEROGENEOUS | {"rate": 1, "decay": [0.4, 0.7, 1]},
        {"noise": 0.1, "interval": 2, "decay": [0.3, 0.5, 0.8]},
    ],
}
# How many optima the release f3e96c9 finds in the same trials on fine grids.
RELEASED = {"decay": 354, "strength": 239}


def simulate(**keys):
    """Samples and counts of diverged realizations, by strength and decay."""
    data = run(**{"realizations": 200, "duration": 40, "dt": 0.1, "times": 2} | keys)
    return data[["log_error_samples", "diverged"]]


def sub_grid(random, kind, size):
    start, stop = random.integers(size // 8), size - random.integers(size // 8)
    if kind == "uneven":
        return np.sort(random.choice(np.arange(start, stop), random.integers(6, 20), replace=False))
    count = random.integers(*{"coarse": (5, 10), "fine": (35, 70)}[kind])
    return np.arange(start, stop, (stop - start - 1) // (count - 1))


def true_optimum(x, curve):
    near = slice(max(curve.argmin() - 3, 0), curve.argmin() + 4)
    dense = np.linspace(x[near][0], x[near][-1], 100_001)
    return dense[interpolate.CubicSpline(x[near], curve[near])(dense).argmin()]


@pytest.fixture(scope="module", params=SWEEPS)
def master(request):
    over, grid = request.param, {"decay": DECAY, "strength": STRENGTH}[request.param]
    parts = [simulate(**keys, **{over: list(grid)}) for keys in SWEEPS[over]]
    samples = np.concatenate(
        [p.log_error_samples.transpose(..., over, "realization") for p in parts]
    )
    diverged = np.concatenate([p.diverged.transpose(..., over) for p in parts])
    truth = np.array([true_optimum(grid, curve) for curve in samples.mean(axis=-1)])
    return over, grid, samples, diverged, truth


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["coarse", "uneven", "fine"])
def test_found_intervals_hold_the_truth(master, kind):
    over, grid, samples, diverged, truth = master
    random, held = np.random.default_rng(0), []
    for _ in range(40):
        points = sub_grid(random, kind, len(grid))
        drawn = samples[..., random.integers(200, size=200)]
        axes = {"case": range(len(truth)), over: grid[points]}
        best = optimum(made_up(drawn[:, points], diverged=diverged[:, points], **axes), over)
        found = best["found"].to_numpy()
        held += list(((best[f"{over}_low"] <= truth) & (truth <= best[f"{over}_high"])).data[found])
        # Not even the master grid's least error is more than a tenth above a found value.
        assert (best["log_error"] > drawn.mean(axis=-1).min(axis=-1) - 0.1)[found].all()
    assert len(held) >= (RELEASED[over] if kind == "fine" else 20)
    assert np.mean(held) >= 0.9


@pytest.mark.parametrize(
    ("strength", "decay", "truth"),
    [(5, np.geomspace(0.1, 10, 6), 0.362), (3, [0.1, 0.3, 1, 3, 10], 0.689)],
)
def test_a_grid_across_the_cliff_is_unresolved_until_points_are_added(strength, decay, truth):
    keys = HETEROGENEOUS | {"realizations": 300, "duration": 40, "interval": 2}
    data = run(**keys, strength=strength, decay=list(decay))
    best = optimum(data)
    assert best["unresolved"] and not best["found"]
    assert best["decay_low"] < truth < best["decay_high"]
    assert best["log_error"] == pytest.approx(data["log_error"].min().item())
    added = np.geomspace(best["decay_low"].item(), best["decay_high"].item(), 42)[1:-1]
    best = optimum(run(**keys, strength=strength, decay=[*decay, *added]))
    assert best["found"] and best["decay_low"] < truth < best["decay_high"]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["coarse", "uneven", "fine"])
def test_joint_optima_beside_a_cliff(kind):
    random, grid, held = np.random.default_rng(1), np.geomspace(0.1, 10, 169), []
    for _ in range(8 if kind == "fine" else 25):
        strength, decay = (grid[sub_grid(random, kind, len(grid))] for _ in range(2))
        truth, sharpness = np.exp(random.uniform(-0.5, 0.5, 2)), np.exp(random.uniform(-1.5, 2))
        x, y = np.log(strength / truth[0])[:, None, None], np.log(decay / truth[1])[:, None]
        across = sharpness * (y + x / 2)
        a, b = 0.1 * random.normal(size=(2, 40))
        samples = x**2 / 2 + (np.exp(across) - across) / sharpness + a * x + b * y
        data = made_up(np.minimum(samples, 25), strength=strength, decay=decay)
        best = optimum(data, ["strength", "decay"])
        if best["found"]:
            for name, value in zip(("strength", "decay"), truth, strict=True):
                held.append(bool(best[f"{name}_low"] <= value <= best[f"{name}_high"]))
    assert len(held) >= (16 if kind == "fine" else 10)
    assert np.mean(held) >= 0.9


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["coarse", "uneven", "fine"])
def test_the_exponent_of_a_valley_beside_a_cliff(kind):
    random, strength, held = np.random.default_rng(2), np.geomspace(0.5, 3, 10), []
    for _ in range(40):
        decay, sharpness = DECAY[sub_grid(random, kind, len(DECAY))], np.exp(random.uniform(-1, 2))
        across = sharpness * np.log(decay * strength[:, None])[..., None]
        samples = (np.exp(across) - across * random.normal(1, 0.1, 40)) / sharpness
        fit = power_law(optimum(made_up(np.minimum(samples, 25), strength=strength, decay=decay)))
        if fit["exponent"].notnull():
            held.append(bool(fit["exponent_low"] <= -1 <= fit["exponent_high"]))
    assert len(held) >= 10 and np.mean(held) >= 0.9
