"""The merge as the user meets it: at the end of a run, or as `hpcnav merge`."""

from contextlib import closing
from pathlib import Path

from hpcnav.backends import Stop, allowed_cpus
from hpcnav.backends.memory import threads_that_fit
from hpcnav.storage.jobs import overwriting, registry
from hpcnav.storage.jobs.registry import Entry
from hpcnav.storage.merging import merge_parts
from hpcnav.storage.output import Output
from hpcnav.sweep.failures import reporting
from hpcnav.sweep.inspection import Status, status
from hpcnav.sweep.progress import say, showing
from hpcnav.sweep.step_check import StepChecker
from hpcnav.sweep.stopping import Oversight, stop_on_signals


def merge(output: str | Path, *, progress: bool = True) -> Status:
    """Merge all that is finished. The parts stay until the archive is complete."""
    place = Output.at(output)
    entry = registry.current(place)
    oversight = Oversight(Stop(), "Finished work is kept: merge again to go on", progress)
    checker = StepChecker(entry.job, "compiled", oversight)
    with stop_on_signals(oversight.stop), reporting(place, oversight.advice), closing(checker):
        update_archive(place, entry, oversight, checker, partial=True)
    return status(output)


def update_archive(
    output: Output, entry: Entry, oversight: Oversight, checker: StepChecker, *, partial: bool
) -> bool:
    """Merge, even an unfinished sweep if `partial`, and say whether the archive is complete."""

    def written(points: int) -> None:
        oversight.raise_if_stopped()
        if points:
            advance(points)

    with showing("merging", entry.job.size, enabled=oversight.progress) as advance:
        complete = merge_parts(
            output,
            entry,
            threads=threads_that_fit(allowed_cpus()),
            partial=partial,
            written=written,
            warn=say,
            checks=checker.findings,
        )
    if complete:
        overwriting.discard(output)
    return complete
