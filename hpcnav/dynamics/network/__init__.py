"""The paper's ring attractor, as a neural field or reduced to the bump's position."""

import numpy as np

from hpcnav.dynamics.interface import Values
from hpcnav.dynamics.network.field import Field
from hpcnav.dynamics.network.interface import Network
from hpcnav.dynamics.network.reduced import Reduced
from hpcnav.job import Job
from hpcnav.statistics import Array
from hpcnav.streams import Streams

NETWORKS: dict[str, type[Reduced | Field]] = {"reduced": Reduced, "field": Field}


def network_of(job: Job, values: Values, streams: Streams) -> Network:
    return NETWORKS[values["model"].item()].of(job, values, streams)


def shared_keys(job: Job) -> tuple[str, ...]:
    # A field's quadrature follows from the shape of its bump.
    of_bump = ("threshold", "gain") if "field" in job.levels("model") else ()
    return ("model", "harmonics", *of_bump)


def nanoseconds(job: Job, values: Values) -> Array:
    cost = np.zeros(values["model"].shape)
    for name in job.levels("model"):
        cost = np.where(values["model"] == name, NETWORKS[name].nanoseconds(job, values), cost)
    return cost
