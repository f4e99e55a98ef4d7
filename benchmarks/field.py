"""The field's low-dimensional form against a batched grid solver with 2,048 points, on one core."""

from collections.abc import Iterator

import numpy as np

from benchmarks.measuring import print_table, seconds, sweeper, use_one_core
from benchmarks.peers.grid import GridField
from benchmarks.workloads import job, steps_of
from hpcnav import kernels
from hpcnav.streams import Purpose, Streams

NETWORKS = {
    "cosine, step": {"threshold": 0.2},
    "cosine, sigmoid of gain 4": {"threshold": 0.2, "gain": 4},
    "three harmonics, step": {"threshold": 0.3, "kernel": {0: -0.1, 1: 1.0, 2: 0.3}},
}
CONTROL = {"strength": 1, "decay": 1}
BATCH = 16  # networks on the grid at once; larger batches leave the cache


def compare(network: dict) -> Iterator[float]:
    tables = {"network": {"model": "field", "heterogeneity": 0.1} | network, "control": CONTROL}
    euler, default = (job(3200, scheme, **tables) for scheme in ("euler", "midpoint"))
    profile, errors = 0.1 * Streams(0, 0, BATCH).rows(0, 4, Purpose.PROFILE), []

    def on_the_grid() -> None:
        errors.append(GridField(profile, **network).run(40, 0.05, 0.15, interval=2, **CONTROL)[-1])

    grid, *ours = seconds(on_the_grid, sweeper(euler), sweeper(default))
    kept = job(BATCH, **tables, output={"trajectories": BATCH})
    outcome = kernels.simulate(kept, np.arange(1), 0, BATCH)
    assert outcome is not None
    # A step rate on a grid is good to a few spacings.
    np.testing.assert_allclose(
        outcome.kept["error_trajectories"][0, :, -1], errors[0], atol=4 * 2 * np.pi / 2048
    )
    grid *= 1e9 / (BATCH * 800)
    yield round(grid)
    for time in ours:
        yield 1e9 * time / steps_of(euler)
        yield round(grid / (1e9 * time / steps_of(euler)))


def main() -> None:
    use_one_core()
    header = ["Network", "Grid", "Euler", "Times as fast", "Default", "Times as fast"]
    rows = ([name, *compare(network)] for name, network in NETWORKS.items())
    print_table("The field, ns a step. The answers agree.", header, rows)


if __name__ == "__main__":
    main()
