"""A small job for every form that the release f3e96c9 can run.

`python tests/released/forms.py`, run with that release installed, writes results.npz.
"""

from itertools import product
from pathlib import Path

import numpy as np

import hpcnav

STORED = Path(__file__).with_name("results.npz")

_TIME = np.arange(61) / 15
RECORDING = {"time": _TIME, "angle": 0.9 * _TIME + 0.8 * np.sin(1.7 * _TIME)}

NETWORKS = {
    "reduced": {},
    "five harmonics": {"harmonics": 5, "kernel": {1: 1, 2: 0.3}, "noise_correlation": {1: 1, 2: 1}},
    "profile": {"profile": {"cos": {4: 1.0}, "sin": {1: 0.5}}, "gain": 6},
    "random profile": {"profile": {"cos": {1: 1.0}, "random": True}, "noise": 0},
    "field": {"model": "field"},
    "quiet field": {"model": "field", "noise": 0},
    "even field": {"model": "field", "heterogeneity": 0},
    "sigmoid field": {"model": "field", "gain": 4},
    "field of harmonics": {
        "model": "field",
        "kernel": {0: -0.1, 1: 1, 2: 0.3},
        "noise_correlation": {0: 0.5, 1: 1, 3: 0.5},
    },
}
CUES = {
    "periodic": {"interval": 0.5},
    "Poisson": {"rate": 2},
    "landmarks": {"landmarks": 9, "refractory": 0.3},
    "listed": {"landmark_angles": [0.4, 1.1], "cue_times": [0.31, 0.32, 2.0]},
    "unreliable": {"interval": 0.4, "rate": 1, "cue_noise": 0.1, "miss_probability": 0.3},
}
_MIXED_CUES = {"interval": 0.83, "rate": 0.9, "landmarks": 5, "cue_noise": 0.05}


def _job(scheme, network=(), control=(), cues=_MIXED_CUES, motion=None, realizations=3):
    disturbed = {"heterogeneity": 0.1, "noise": 0.1, "asymmetry": 0.02, "threshold": 0.2}
    decays = [0.03, 0.7] if scheme == "midpoint" else [0.1, 0.7]
    return {
        "realizations": realizations,
        "seed": 7,
        "duration": 3.02,
        "scheme": scheme,
        "network": disturbed | dict(network),
        "motion": motion or {"velocity": 0.7},
        "control": {"strength": 1.5, "decay": decays} | dict(control),
        "cues": cues,
        "output": {"times": 6, "trajectories": 1},
    }


def _forms():
    for scheme in ("midpoint", "euler"):
        for (name, network), feedback in product(NETWORKS.items(), ("discrete", "continuous")):
            yield f"{scheme} {feedback} {name}", _job(scheme, network, {"feedback": feedback})
        for model, feedback in product(("reduced", "field"), ("discrete", "continuous")):
            fast = {"model": model, "asymmetry": 3 if model == "reduced" else 1.2}
            control = {"feedback": feedback, "wrap": True, "strength": 0.3}
            yield f"{scheme} {feedback} wrapped {model}", _job(scheme, fast, control)
            recorded = _job(scheme, {"model": model}, {"feedback": feedback})
            recorded["motion"] = {"recording": RECORDING}
            yield f"{scheme} {feedback} recorded {model}", recorded
        for name, cues in CUES.items():
            yield f"{scheme} {name} cues", _job(scheme, cues=cues)
        yield f"{scheme} three batches", _job(scheme, realizations=203)
        for model in ("reduced", "field"):
            unstable = _job(scheme, {"model": model}, {"strength": 1e6}, {"interval": 0.1})
            yield f"{scheme} unstable {model}", unstable
    yield "stiff feedback", _job("midpoint", control={"feedback": "continuous", "strength": 90})


FORMS = dict(_forms())
TRACED = [name for name in FORMS if name.startswith("midpoint") and "harmonics" in name] + [
    "euler continuous recorded field",
    "midpoint discrete wrapped reduced",
]


def swept(name, kernel):
    """Every number of the form's archive, in one row."""
    results = hpcnav.run(FORMS[name], kernel=kernel, workers=1, progress=False)
    return np.concatenate([results[key].values.ravel() for key in sorted(results.data_vars)])


def traced(name, kernel):
    trace = hpcnav.trace(
        FORMS[name], realization=2, at={"decay": 0.7}, points=4, frames=5, kernel=kernel
    )
    return np.concatenate([trace[key].values.ravel() for key in sorted(trace.data_vars)])


if __name__ == "__main__":
    sweeps = {name: swept(name, "numpy") for name in FORMS}
    np.savez_compressed(STORED, **sweeps, **{f"trace {x}": traced(x, "numpy") for x in TRACED})
