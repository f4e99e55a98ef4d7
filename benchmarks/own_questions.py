"""What users' equations, a wandering animal and the measures cost, on one core."""

from collections.abc import Iterator

import numpy as np

from benchmarks.measuring import print_table, seconds, sweeper, use_one_core
from benchmarks.workloads import job, steps_of, workloads
from hpcnav import Job


def pairs() -> Iterator[tuple[str, Job, str, Job]]:
    """A job, and the same with one thing more."""
    jobs = workloads("midpoint")
    ring, wandering = jobs["Fig. 7B"], jobs["open field"]
    yield "Fig. 7B", ring, "as equations", jobs["Fig. 7B as equations"]
    histogram = {"from": -3.2, "to": 3.2, "count": 64}
    for more, tables in {
        "wandering": {"motion": {"velocity": 0.15, "wander": 0.1}},
        "with `lost` and a histogram": {"output": {"lost": 1.5708, "histogram": histogram}},
        "with a rate map": {"output": {"cell": {"rate": "exp(4 * (cos(estimate) - 1))"}}},
    }.items():
        yield "Fig. 7B", ring, more, job(scheme="midpoint", **tables)
    time = np.arange(1801) / 30
    x, y = 0.5 + 0.48 * np.sin(0.53 * time), 0.5 + 0.48 * np.cos(0.41 * time)
    motion = {"arena": {"size": [1, 1]}, "recording": {"time": time, "x": x, "y": y}}
    recorded = Job.load(wandering._tables | {"motion": motion})
    yield "open field on one path", recorded, "wandering", wandering


def row(name: str, plain: Job, more: str, other: Job) -> list[object]:
    first, second = 1e9 * np.array(seconds(sweeper(plain), sweeper(other))) / steps_of(plain)
    return [name, first, more, second, second / first]


def main() -> None:
    use_one_core()
    header = ["Workload", "ns", "Beside", "ns", "Ratio"]
    print_table("A step of the default scheme", header, (row(*pair) for pair in pairs()))


if __name__ == "__main__":
    main()
