"""Which random streams a job draws from."""

import math

from hpcnav.job import Job
from hpcnav.streams import Streams, fingerprint
from hpcnav.streams.refined import RefinedStreams

# The draws and the scheme. Results of different streams are never mixed, so a job keeps its own.
STREAM = f"1/PCG64DXSM/{fingerprint()}"


def stream_of(job: Job) -> str:
    if job.sampling == "random":
        return STREAM
    from hpcnav.streams import sobol  # scipy.stats is slow to import

    return f"{STREAM}/Sobol/{sobol.fingerprint()}"


def streams_of(job: Job, start: int, stop: int, halvings: int = 0) -> Streams:
    """With `halvings`, for the same path of the noise in steps of dt/2, dt/4, and so on."""
    streams = Streams(job.seed, start, stop)
    if job.sampling == "sobol":
        from hpcnav.streams.sobol import SobolStreams

        streams = SobolStreams(job.seed, start, stop, math.ceil(job.duration / job.dt))
    for halving in range(1, halvings + 1):
        streams = RefinedStreams(streams, halving)
    return streams
