"""The ways to start work at an output: a job given now, or the job that is stored there."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from hpcnav import accuracy, kernels
from hpcnav.backends import Backend, Stop, allowed_cpus, open_backend
from hpcnav.errors import InputError, RunError
from hpcnav.files import real_path
from hpcnav.job import Job, choices_in_words, load_job, with_choices
from hpcnav.job.definition import unchosen
from hpcnav.storage.jobs import extending, overwriting, registry
from hpcnav.storage.jobs.registry import Entry
from hpcnav.storage.output import Output
from hpcnav.sweep.computing import Session
from hpcnav.sweep.failures import reporting
from hpcnav.sweep.progress import say
from hpcnav.sweep.stopping import Oversight, stop_on_signals
from hpcnav.sweep.work import SweepWork

Source = str | os.PathLike[str] | Mapping[str, Any] | Job
Place = str | os.PathLike[str]
Led = TypeVar("Led")

GO_ON = "Finished work is kept: run the same command again to go on"
UNCHANGED = "The output is unchanged"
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
    """Check a job against an output and, unless `dry_run`, store it there. Computes nothing.

    `overwrite` deletes nothing: what was stored is set aside until the new archive is complete.
    If the run then cannot be started, `undo_overwrite` brings it back.
    """
    place = Output.at(output)
    entry = _checked(source, place, overrides, overwrite, advise)
    if not dry_run:
        with reporting(place, UNCHANGED):
            registry.register(place, entry, overwrite=overwrite)
    return entry.job


def undo_overwrite(output: Place) -> bool:
    """Bring back what `register` last set aside, unless the new job has results. Say if it did."""
    return overwriting.undo(Output.at(output))


def complete(
    source: Source,
    output: Place,
    options: Options,
    overrides: Sequence[str] = (),
    *,
    overwrite: bool = False,
    advice: str = GO_ON,
    stop: Stop | None = None,
) -> Report:
    """Run, resume or extend a job, until its archive is complete. `stop` learns of any signal."""
    place = Output.at(output)
    if overwrite:
        advice += ", but without --overwrite"
    oversight = Oversight(stop or Stop(), advice, options.progress)

    @contextmanager
    def registered() -> Iterator[Entry]:
        with replace(oversight, advice=UNCHANGED).interruptible():
            entry = _checked(source, place, overrides, overwrite, options.progress)
        with reporting(place, UNCHANGED):
            registry.register(place, entry, overwrite=overwrite)
        try:
            yield entry
        except BaseException as error:
            if overwrite and overwriting.undo(place) and isinstance(error, RunError):
                error.args = (str(error).replace(advice, UNCHANGED), *error.args[1:])
            raise

    return _start(registered, place, options, oversight, Session.finish)


def resume(output: Place, options: Options) -> Report:
    """Complete the job that is stored at an output."""
    return _start_stored(Output.at(output), options, Session.finish)


def compute_share(output: Place, index: int, count: int, options: Options) -> Report:
    """Compute what is missing of share `index` of `count` of the stored job, and do not merge.

    The shares are disjoint and cover the job, whenever each runs, if all use the same kernel.
    """
    if not 0 <= index < count:
        raise InputError(f"share {index} of {count} does not exist: shares count from 0")
    act = partial(Session.compute_share, index=index, count=count)
    return _start_stored(Output.at(output), options, act)


def is_echo(error: Exception) -> bool:
    """Whether this is an MPI rank's copy of an error that rank 0 reports."""
    return ECHO in getattr(error, "__notes__", ())


def _start_stored(output: Output, options: Options, act: Callable[[Session], int]) -> Report:
    oversight = Oversight(Stop(), GO_ON, options.progress)

    @contextmanager
    def stored() -> Iterator[Entry]:
        with oversight.interruptible():
            job = registry.current(output).job
            entry = Entry.of(job, kernels.stream_of(job))
            registry.check(output, entry, overwrite=False)
        yield entry

    return _start(stored, output, options, oversight, act)


def _start(
    load: Callable[[], AbstractContextManager[Entry]],
    output: Output,
    options: Options,
    oversight: Oversight,
    act: Callable[[Session], int],
) -> Report:
    def lead(backend: Backend) -> tuple[int, int]:
        with load() as entry:
            work = SweepWork(entry, output, options.kernel, backend.name)
            computed = act(Session(work, backend, oversight))
        return computed, entry.job.size * entry.job.realizations

    (computed, total), leads = on_backend(lead, options, oversight.stop)
    return Report(computed, total, leads)


def on_backend(lead: Callable[[Backend], Led], options: Options, stop: Stop) -> tuple[Led, bool]:
    """Open the backend before anything is stored, and call `lead` in the leading process only.

    Returns its result, and whether this is that process.
    """
    if options.kernel not in kernels.KERNELS:
        known = ", ".join(kernels.KERNELS)
        raise InputError(f"kernel must be one of {known}, got {options.kernel!r}")
    backend = open_backend(options.backend, options.workers, options.scheduler, options.client)
    if backend.name == "local" and backend.workers < (wanted := options.workers or allowed_cpus()):
        say(f"warning: `ulimit -v` leaves room for only {backend.workers} of {wanted} threads")
    with closing(backend), stop_on_signals(stop):
        try:
            return backend.lead(lambda: lead(backend), stop), backend.leads
        except (InputError, RunError) as error:
            if not backend.leads:
                error.add_note(ECHO)
            raise


def _checked(
    source: Source, output: Output, overrides: Sequence[str], overwrite: bool, advise: bool
) -> Entry:
    """Load a job, and refuse it if it cannot go to this output. Changes nothing."""
    job = load_job(source, overrides, known=lambda: _stored_job(output))
    with suppress(OSError):  # by identity, since macOS and Windows ignore the case of a name
        if isinstance(source, str | os.PathLike) and output.path.samefile(real_path(source)):
            raise InputError(f"output {output.path} is the job file itself: name another")
    job = _with_choices(job, None if overwrite else _stored_job(output), advise)
    entry = Entry.of(job, kernels.stream_of(job))
    earlier = registry.check(output, entry, overwrite=overwrite)
    for warning in job.warnings() if advise else ():
        say(f"warning: {warning}")
    for values in sorted(
        {x for other in earlier for x in extending.rounded_values(other.job, job)}
    ):
        say(f"warning: this job rounds the stored {values} differently; that is computed again")
    return entry


def _with_choices(job: Job, stored: Job | None, advise: bool) -> Job:
    """Settle what the job leaves to its precision, in a way that goes on from what is stored."""
    if job.precision is None or not (unchosen(job) or advise):
        return job
    kept = {} if stored is None else {key: getattr(stored, key) for key in unchosen(job)}
    if stored is not None and with_choices(job, kept) == stored:
        return stored
    chosen, shortfall = accuracy.choose(job, kept)
    if advise and unchosen(job):
        say(f"For ±{job.precision:g}: {choices_in_words(chosen, unchosen(job))}")
    if shortfall:
        say(f"warning: {shortfall}")
    return chosen


def _stored_job(output: Output) -> Job | None:
    with suppress(InputError):
        return registry.current(output).job
    return None
