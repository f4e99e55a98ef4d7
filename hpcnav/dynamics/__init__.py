"""The equations: the paper's feedback on its networks, or a model of the user's own."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hpcnav.dynamics import equations, network
from hpcnav.dynamics.feedback import law
from hpcnav.dynamics.interface import Dynamics, Values
from hpcnav.job import Job
from hpcnav.statistics import Array
from hpcnav.streams import Streams


def dynamics_of(job: Job, values: Values, streams: Streams) -> Dynamics:
    """For points that agree in `shared_keys` and `switches`, and some realizations."""
    net = network.network_of(job, values, streams) if _has_network(job) else None
    if job.equations is not None:
        return equations.Model.of(job, job.equations, values, streams, net)
    assert net is not None
    return law.Feedback.of(job, values, net)


def shared_keys(job: Job) -> tuple[str, ...]:
    """The keys that decide the form."""
    of_network = network.shared_keys(job) if _has_network(job) else ()
    return of_network if job.equations is not None else (*of_network, "feedback", "wrap")


def switches(job: Job, values: Values) -> list[NDArray[Any]]:
    """What else decides it at each point: terms that are left out where they are 0."""
    return [values["heterogeneity"] != 0, values["noise"] != 0] if _has_network(job) else []


def uses_cues(job: Job, values: Values) -> NDArray[np.bool_]:
    return np.array(True) if job.equations is not None else values["feedback"] == "discrete"


def nanoseconds(job: Job, values: Values) -> Array:
    """The rough cost of a compiled step, by point."""
    own = np.array(0.0 if job.equations is None else equations.nanoseconds(job.equations))
    return own + network.nanoseconds(job, values) if _has_network(job) else own


def _has_network(job: Job) -> bool:
    return job.equations is None or job.equations.drive is not None
