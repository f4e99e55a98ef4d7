"""Users' equations, the plane and the measures, on one core. Fails if a peer's answer differs."""

from collections.abc import Iterator

import numpy as np

from benchmarks.measuring import print_table, seconds, sweeper, use_one_core
from benchmarks.peers import own_models
from benchmarks.workloads import as_work, job, steps_of
from hpcnav import Job

Row = list[object]
_EULER = "scheme=euler"


def row(name: str, ours: Job, other: str, theirs: Job | own_models.Peer) -> Row:
    """Two times a step, measured in turns, and the second over the first."""
    sweep = sweeper(ours)
    own, their = seconds(sweep, sweeper(theirs) if isinstance(theirs, Job) else theirs, rounds=3)
    if not isinstance(theirs, Job):
        answer = sweep()
        stable = answer["mean_abs_error"].max(axis=1) < 1.6  # beyond that, rounding errors grow
        np.testing.assert_allclose(theirs()[stable], answer["log_error"][stable], atol=1e-7)
    own, their = 1e9 * own / steps_of(ours), 1e9 * their / steps_of(ours)
    return [name, own, other, their, their / own]


def equations() -> Iterator[Row]:
    from benchmarks.peers import jax_scan

    grid = ["parameters.strength.count=16", "parameters.decay.count=16", "output.times=101"]
    euler, scan = (
        Job.load("reduced_as_equations", [*grid, _EULER]),
        jax_scan.prepare(as_work(job())),
    )
    yield row("Fig. 7B, built in", job(), "as equations", euler)
    yield row("Fig. 7B as equations", euler, "JAX", lambda: scan().log_error)
    default = Job.load("reduced_as_equations", grid)
    yield row("Fig. 7B, built in, default scheme", job(scheme="midpoint"), "as equations", default)
    rates = "parameters.information={from=0.1, to=100, count=64, log=true}"
    ring = Job.load("bayesian_ring", [rates, "realizations=256", _EULER])
    yield row("Bayesian ring attractor", ring, "C", own_models.bayesian_in_c(ring))
    yield row("Bayesian ring attractor", ring, "JAX", own_models.bayesian_in_jax(ring))


def plane() -> Iterator[Row]:
    wandering = Job.load("open_field", ["realizations=100", _EULER])
    yield row("open_field", wandering, "JAX", own_models.open_field_in_jax(wandering))
    time = np.arange(1801) / 30
    path = {
        "time": time,
        "x": 0.5 + 0.48 * np.sin(0.53 * time),
        "y": 0.5 + 0.48 * np.cos(0.41 * time),
    }
    default = Job.load("open_field", ["realizations=100"])
    tables = default._tables | {"motion": {"arena": {"size": [1, 1]}, "recording": path}}
    yield row("open_field on one path, default scheme", Job.load(tables), "wandering", default)
    ring, wander = job(scheme="midpoint"), {"velocity": 0.15, "wander": 0.1}
    yield row("Fig. 7B, default scheme", ring, "wandering", job(scheme="midpoint", motion=wander))


def measures() -> Iterator[Row]:
    asked = {
        "lost and a histogram": {
            "lost": 1.5708,
            "histogram": {"from": -3.2, "to": 3.2, "count": 64},
        },
        "a rate map": {"cell": {"rate": "exp(4 * (cos(estimate) - 1))"}},
    }
    for name, output in asked.items():
        measured = job(scheme="midpoint", output=output)
        yield row("Fig. 7B, default scheme", job(scheme="midpoint"), f"with {name}", measured)


def main() -> None:
    use_one_core()
    header = ["Workload", "ns", "Beside", "ns", "Ratio"]
    for part in (equations, plane, measures):
        print_table(f"{part.__name__.capitalize()}: a step, by Euler unless stated", header, part())


if __name__ == "__main__":
    main()
