"""The ways to start work at an output: a job given now, or the job that is stored there."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hpcnav import kernels
from hpcnav.backends import open_backend
from hpcnav.errors import InputError, RunError
from hpcnav.job import Job, load_job
from hpcnav.storage import growth, registry
from hpcnav.storage.folder import Output
from hpcnav.storage.registry import Entry
from hpcnav.sweep.computing import Session, reporting
from hpcnav.sweep.progress import say
from hpcnav.sweep.stopping import stop_on_signals
from hpcnav.sweep.work import SweepWork

Source = str | os.PathLike[str] | Mapping[str, Any] | Job
Place = str | os.PathLike[str]

GO_ON = "Finished work is kept: run the same command again to go on"
ECHO = "This is the error of MPI rank 0."


@dataclass(frozen=True)
class Options:
    """How to compute. None of this changes what is computed."""

    backend: str = "local"
    workers: int | None = None
    scheduler: str | Path | None = None
    client: Any = None
    kernel: str = "compiled"
    progress: bool = True


@dataclass(frozen=True)
class Report:
    """What a run did. Realizations are counted over all points."""

    computed: int
    total: int
    leader: bool = True  # False on the MPI ranks that need not print it


def register(
    source: Source,
    output: Place,
    overrides: Sequence[str] = (),
    *,
    overwrite: bool = False,
    dry_run: bool = False,
    advise: bool = True,
) -> Job:
    """Check a job against an output and, unless `dry_run`, store it there. Computes nothing."""
    place = Output.at(output)
    job = load_job(source, overrides, known=lambda: _stored_job(place))
    if isinstance(source, str | os.PathLike) and Output.at(source) == place:
        raise InputError(f"output {output} is the job file itself: name another")
    entry = Entry.of(job, kernels.STREAM)
    earlier = registry.check(place, entry, overwrite=overwrite)
    for warning in job.warnings() if advise else ():
        say(f"warning: {warning}")
    for values in sorted({x for other in earlier for x in growth.rounded_values(other.job, job)}):
        say(f"warning: this job rounds the stored {values} differently; that is computed again")
    if not dry_run:
        with reporting(place, GO_ON):
            registry.register(place, entry, overwrite=overwrite)
    return job


def complete(
    source: Source,
    output: Place,
    options: Options,
    overrides: Sequence[str] = (),
    *,
    overwrite: bool = False,
    advice: str = GO_ON,
) -> Report:
    """Run, resume or extend a job, until its archive is complete."""

    def load() -> Job:
        return register(source, output, overrides, overwrite=overwrite, advise=options.progress)

    if overwrite:
        advice += ", but without --overwrite"
    return _start(load, output, options, advice, Session.finish)


def resume(output: Place, options: Options) -> Report:
    """Complete the job that is stored at an output."""
    return _start(lambda: _job_to_resume(output), output, options, GO_ON, Session.finish)


def compute_share(output: Place, index: int, count: int, options: Options) -> Report:
    """Compute what is missing of share `index` of `count` of the stored job, and do not merge.

    The shares are disjoint and cover the job, whenever each runs, if all use the same kernel.
    """
    if not 0 <= index < count:
        raise InputError(f"share {index} of {count} does not exist: shares count from 0")

    def act(session: Session) -> int:
        return session.compute_share(index, count)

    return _start(lambda: _job_to_resume(output), output, options, GO_ON, act)


def is_echo(error: Exception) -> bool:
    """Whether this is an MPI rank's copy of an error that rank 0 reports."""
    return ECHO in getattr(error, "__notes__", ())


def _start(
    load: Callable[[], Job],
    output: Place,
    options: Options,
    advice: str,
    act: Callable[[Session], int],
) -> Report:
    """Open the backend before anything is stored, and load the job in the leading process only."""
    if options.kernel not in kernels.KERNELS:
        known = ", ".join(kernels.KERNELS)
        raise InputError(f"kernel must be one of {known}, got {options.kernel!r}")
    backend = open_backend(options.backend, options.workers, options.scheduler, options.client)

    def lead() -> tuple[int, int]:
        job = load()
        entry = Entry.of(job, kernels.STREAM)
        work = SweepWork(entry, Output.at(output), options.kernel, backend.name)
        computed = act(Session(work, backend, stop, options.progress, advice))
        return computed, job.size * job.realizations

    with closing(backend), stop_on_signals() as stop:
        try:
            return Report(*backend.lead(lead, stop), backend.leads)
        except (InputError, RunError) as error:
            if not backend.leads:
                error.add_note(ECHO)
            raise


def _stored_job(output: Output) -> Job | None:
    with suppress(InputError):
        return registry.current(output).job
    return None


def _job_to_resume(output: Place) -> Job:
    place = Output.at(output)
    job = registry.current(place).job
    registry.check(place, Entry.of(job, kernels.STREAM), overwrite=False)
    return job
