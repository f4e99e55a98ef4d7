"""Merging the parts and the earlier archive into a new archive, beside any other run."""

import random
import time
from collections.abc import Callable
from typing import Any

from hpcnav.errors import RunError
from hpcnav.files import atomic
from hpcnav.storage.archive.writer import write_archive
from hpcnav.storage.jobs.registry import Entry, refuse_if_replaced, registered
from hpcnav.storage.output import Output, key_of
from hpcnav.storage.rows.provenance import combine
from hpcnav.storage.survey import Survey, take_survey
from hpcnav.storage.unpacking import unpack_archive

ATTEMPTS = 20


def merge_parts(
    output: Output,
    entry: Entry,
    *,
    threads: int,
    partial: bool,
    written: Callable[[int], None],
    warn: Callable[[str], None],
    checks: Callable[[], dict[str, Any]] = dict,
) -> bool:
    """Bring the archive up to date for `entry`'s job, and say whether it is complete.

    Unless `partial`, an unfinished sweep is left as it is. `written` is told of each block of
    points, and of 0 points while it only reads, and may raise to abandon the merge. What `checks`
    gives is kept with the provenance.
    """
    for attempt in range(ATTEMPTS):
        output.remove_abandoned()
        survey = take_survey(output, entry, verify=True, tick=lambda: written(0), threads=threads)
        survey.retire_damaged(warn)
        refuse_if_overtaken(survey)
        if survey.finished:
            clear_parts(output, entry)
            return True
        complete = bool((survey.coverage().done() == entry.job.realizations).all())
        if not (partial or complete):
            return False
        if _replace_archive(survey, written, checks()):
            if complete:
                clear_parts(output, entry)
            return complete
        time.sleep(random.uniform(0, 0.05 * (attempt + 1)))  # so that two rivals fall out of step
    raise RunError(f"other runs keep changing {output.path}: merge again when they have finished")


def refuse_if_overtaken(survey: Survey) -> None:
    """Stop a run whose archive now holds a job that its own does not contain."""
    archived, path = survey.archived, survey.output.path
    if archived is None or survey.entry.contains(archived):
        return
    if not archived.contains(survey.entry):
        raise RunError(f"another run has replaced the job at {path}")
    if survey.archive_is_complete:
        clear_parts(survey.output, archived)
    raise RunError(f"another run has extended the job at {path}; it keeps this run's results too")


def clear_parts(output: Output, archived: Entry) -> None:
    """Delete all that a complete archive has made redundant. Another job's files stay."""
    held = {entry.key for entry in registered(output) if archived.contains(entry)} | {archived.key}
    output.remove_abandoned()
    parts = [path for path in output.files("part") if key_of(path) in held]
    jobs = [path for path in output.files("job") if key_of(path) in held]
    output.remove(parts + output.files("damaged", "failure") + jobs)


def _replace_archive(
    survey: Survey, written: Callable[[int], None], checks: dict[str, Any]
) -> bool:
    """Write and publish a new archive; False if another run got in the way."""
    output, job = survey.output, survey.entry.job
    provenance = {
        "stream": survey.entry.stream,
        "track_summary": job.track.summary if job.track else {},
        "contributors": combine(survey.contributors),
        **checks,
    }
    scratch, draft = output.new_file("scratch"), output.new_file("draft")
    try:
        output.folder.mkdir(exist_ok=True)
        unpack_archive(survey, scratch)
        with atomic(draft) as temporary:
            write_archive(temporary, job, survey.coverage(), provenance, survey.threads, written)
        refuse_if_replaced(output, survey.entry)
        return output.publish(draft, survey.identity)
    except Exception as error:
        if survey.is_outdated_by(error):
            return False
        raise
    finally:
        output.remove([scratch, draft])
