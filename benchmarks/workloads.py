"""The benchmarks' jobs."""

from typing import Any

import numpy as np

from hpcnav import Job

_GRID = {
    "strength": {"from": 0.25, "to": 5, "count": 16},
    "decay": {"from": 0.1, "to": 8, "count": 16, "log": True},
}
_POINT = {"strength": 1, "decay": 1}
_COARSE = ("parameters.strength.count=16", "parameters.decay.count=16")
_RATES = "parameters.information={from=0.1, to=100, count=64, log=true}"


def job(realizations: int = 1000, scheme: str = "euler", dt: float = 0.05, **tables: Any) -> Job:
    """Fig. 7B on a 16 × 16 grid, with some tables replaced."""
    fig7b = {
        "duration": 40,
        "network": {"heterogeneity": 0.1},
        "motion": {"velocity": 0.15},
        "control": _GRID,
        "cues": {"interval": 2},
    }
    return Job.load(fig7b | {"realizations": realizations, "scheme": scheme, "dt": dt} | tables)


def workloads(scheme: str = "euler") -> dict[str, Job]:
    time = np.arange(4801) / 30
    laps = {"time": time, "angle": 0.3 * time + 0.8 * np.sin(0.5 * time)}  # synthetic, 30 Hz

    def bundled(name: str, *settings: str) -> Job:
        return Job.load(name, [*settings, "output.times=101", f"scheme={scheme}"])

    return {
        "Fig. 7B": job(scheme=scheme),
        "Fig. 7D": job(scheme=scheme, cues={"rate": 1}),
        "Fig. 10": job(scheme=scheme, network={"noise": 0.1}, cues={"interval": 4}),
        "one point": job(2 * 10**5, scheme, control=_POINT),
        "one point, Poisson": job(40_000, scheme, control=_POINT, cues={"rate": 1}),
        "one point, noise": job(20_000, scheme, control=_POINT, network={"noise": 0.1}),
        "field": job(
            200, scheme, network={"model": "field", "heterogeneity": 0.1, "threshold": 0.2}
        ),
        "recording": job(
            200, scheme, duration=160, motion={"recording": laps}, cues={"landmarks": 4}
        ),
        "Fig. 7B as equations": bundled("reduced_as_equations", *_COARSE),
        "Bayesian ring": bundled("bayesian_ring", _RATES, "output={}", "realizations=500"),
        "open field": bundled("open_field", *_COARSE, "realizations=300"),
    }


def steps_of(work: Job) -> int:
    return work.size * work.realizations * round(work.duration / work.dt)
