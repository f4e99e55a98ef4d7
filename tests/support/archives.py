"""Small archives of every awkward kind, and made-up data with a known answer, for the analysis."""

import shutil
from math import inf

import h5py
import numpy as np
import xarray as xr

import hpcnav
from support.simulating import flat_job

_NOISY = {"realizations": 40, "duration": 8, "dt": 0.1, "noise": 0.1, "times": 9}
_VALLEY = _NOISY | {
    "realizations": 200,
    "strength": [0.5, 1, 2, 3],
    "decay": {"from": 0.1, "to": 6.4, "count": 13, "log": True},
    "interval": [4, 2],
}
_LAP = np.linspace(0, 8, 41)
JOBS = {
    "point": _NOISY | {"strength": 1, "interval": 2, "trajectories": 5},
    "line": _NOISY | {"strength": 1, "decay": [2, 0.25, 1, 4, 0.5], "interval": 2},
    "valley": _VALLEY,
    "first_half": _VALLEY | {"realizations": 100},
    "no_samples": _VALLEY | {"samples": False},
    "five_axes": _NOISY
    | {
        "model": ["reduced", "field"],
        "feedback": ["discrete", "continuous"],
        "strength": [2, 0, 40],
        "decay": [4, 0.25, 1],
        "interval": [inf, 0.5],
        "trajectories": 2,
    },
    "all_diverged": _NOISY | {"strength": [900, 1000], "decay": [1, 2, 3], "interval": 0.5},
    "exact": {"duration": 4, "asymmetry": [0.1, 0, -0.1], "strength": 1, "wrap": [True, False]},
    "recorded": _NOISY
    | {"recording": {"time": _LAP, "angle": 2 * _LAP}, "landmarks": [4, 0, 2], "strength": [1, 2]},
}
KINDS = [*(name for name in JOBS if name not in ("valley", "first_half")), "unfinished"]


def archive(tmp_path_factory, kind):
    """The path of an archive, which is made once for all tests."""
    path = tmp_path_factory.getbasetemp() / f"archive_{kind}.h5"
    if path.exists():
        return path
    if kind == "unfinished":
        shutil.copy(archive(tmp_path_factory, "valley"), path)
        _unfinish(path, archive(tmp_path_factory, "first_half"))
    else:
        hpcnav.run(flat_job(**JOBS[kind]), path, progress=False).close()
    return path


def _unfinish(path, first_half):
    """Leave λ = 1 half done at every other τ, and λ = 2 and the last τ of λ = 3 not begun."""
    with h5py.File(path, "r+") as file, h5py.File(first_half) as half:
        for name, array in file.items():
            if isinstance(array, h5py.Dataset) and array.ndim >= 3:
                values, partial = array[...], half[name][1, ::2]
                if name == "log_error_samples":
                    partial = np.concatenate([partial, np.nan * partial], axis=-1)
                values[1, ::2] = partial
                values[2] = values[3, -1] = 0 if values.dtype.kind == "i" else np.nan
                array[...] = values


def run(**keys):
    return hpcnav.run(flat_job(**keys), progress=False)


def made_up(samples, *, diverged=0, **axes):
    """An archive's ⟨R⟩ from given samples, (*axes, realization)."""
    dims, count = list(axes), samples.shape[-1]
    shape = samples.shape[:-1]
    variables = {
        "log_error_samples": ([*dims, "realization"], samples),
        "log_error": (dims, samples.mean(axis=-1)),
        "log_error_sem": (dims, samples.std(axis=-1) / np.sqrt(max(count - 1, 1))),
        "completed": (dims, np.full(shape, count)),
        "diverged": (dims, np.broadcast_to(diverged, shape).astype(int)),
    }
    return xr.Dataset(variables, axes, {"realizations": count})
