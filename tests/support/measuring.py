"""Jobs whose error diffuses at a known rate, in every kind of model."""

import numpy as np
import xarray as xr

from hpcnav import Job, kernels, measures, statistics

RING = {"start": "estimate = position", "flow": "destimate/dt = velocity + xi"}
PLANE = {
    "start": "u = x\nw = y",
    "flow": "du/dt = vx + xi_x\ndw/dt = vy + xi_y",
    "error": "hypot(x - u, y - w)",
}
BOX = {"wander": 0.5, "arena": {"size": [2, 1]}}
# In each, D = 1. The paper's network has D = ε²/4 at θ = 0.
DIFFUSING = {
    "equations": {"equations": RING},
    "reduced": {"network": {"noise": 2}},
    "euler": {"network": {"noise": 2}, "scheme": "euler"},
    "wrap": {"network": {"noise": 2}, "control": {"wrap": True}},
    "cut steps": {"network": {"noise": 2}, "cues": {"rate": 5}},
    "drive": {"network": {"noise": 2}, "equations": {"drive": "velocity"}},
    "plane": {"equations": PLANE | {"error": "x - u"}, "motion": BOX},
}


def measured(tables, kernel="compiled", **top):
    """What the archive of a job would hold, straight from a kernel, with its axes flattened."""
    job = Job.load(tables | top)
    contents = measures.contents(job)
    outcome = kernels.simulate(job, np.arange(job.size), 0, job.realizations, kernel)
    folded = statistics.fold(contents, outcome.summary).values
    values = {name: array[0] for name, array in folded.items()} | outcome.kept
    completed = np.full(job.size, job.realizations)
    variables = {"completed": ("point", completed)}
    for each in contents.quantities:
        array = values[each.name] if each.name in values else each.compute(values, completed)
        variables[each.name.removeprefix("fold/")] = (("point", *each.dims), array)
    coords = {name: np.asarray(values) for name, values in contents.coordinates.items()}
    data = xr.Dataset(variables, coords, {"realizations": job.realizations, "job": job.to_toml()})
    return data.squeeze("point") if job.size == 1 else data
