"""The default scheme against Euler's, on one core: cost per step, and time to an accuracy."""

import cProfile
import pstats
from collections.abc import Callable, Iterator

import numpy as np

from benchmarks.measuring import print_table, seconds, sweeper, use_one_core
from benchmarks.workloads import job, steps_of, workloads

ACCURACY = 1e-3
# Stable points only. Steps of 2/k keep Euler's cues on its grid.
STABLE = {"strength": {"from": 0.25, "to": 2, "count": 8}, "decay": [0.25, 0.4, 0.6, 0.8]}
STEPS = (0.4, 0.2, 0.1, 0.05, 0.025, 0.0125, 0.00625, 0.003125)


def compiled_share(sweep: Callable[[], object]) -> str:
    """Of the time, by cProfile. The rest is draws, layout and folding, in numpy."""
    with cProfile.Profile() as profile:
        sweep()
    times = {place: row[2] for place, row in pstats.Stats(profile).stats.items()}
    inside = sum(time for (file, *_), time in times.items() if file.endswith("machine_code.py"))
    return f"{inside / sum(times.values()):.0%}"


def per_step() -> None:
    euler = workloads("euler")
    sweeps = [sweeper(each) for each in (*euler.values(), *workloads("midpoint").values())]
    costs = 1e9 * np.reshape(seconds(*sweeps), (2, -1)) / list(map(steps_of, euler.values()))
    rows = [
        [name, *cost, cost[1] / cost[0], *cost / costs[:, 0], compiled_share(sweep)]
        for name, cost, sweep in zip(euler, costs.T, sweeps, strict=False)
    ]
    ratios = ["Default / Euler", "Euler / 7B's", "Default / 7B's"]
    print_table("ns a step", ["Workload", "Euler", "Default", *ratios, "Compiled code"], rows)


def to_accuracy() -> Iterator[list[object]]:
    """The longest step at which ⟨R⟩ is within ACCURACY at every point, on shared draws."""
    limit = sweeper(job(scheme="midpoint", dt=0.002, control=STABLE))()["log_error"]
    for scheme in ("euler", "midpoint"):
        for dt in STEPS:
            sweep = sweeper(job(scheme=scheme, dt=dt, control=STABLE))
            error = np.abs(sweep()["log_error"] - limit).max()
            if error < ACCURACY:
                break
        yield [scheme, dt, error, 1e3 * seconds(sweep, rounds=5)[0]]


def main() -> None:
    use_one_core()
    per_step()
    title = f"To an error of {ACCURACY} in ⟨R⟩, at 32 stable points of Fig. 7B"
    print_table(title, ["Scheme", "dt", "Largest error", "ms"], to_accuracy())


if __name__ == "__main__":
    main()
