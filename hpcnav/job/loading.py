"""The steps from a source to a checked definition."""

from collections.abc import Sequence
from pathlib import Path

from hpcnav.errors import InputError
from hpcnav.job.building import build, read_keys
from hpcnav.job.checks import check_job
from hpcnav.job.definition import AnyTrack, Definition
from hpcnav.job.overrides import apply_overrides
from hpcnav.job.reading import Source, naming, parse, read_source, tidy
from hpcnav.job.recorded import Known, with_recording


def load(source: object, overrides: Sequence[str], known: Known | None) -> Definition:
    if isinstance(source, Definition):
        known, read = (lambda: source), _reopen(source)
    else:
        read = read_source(source)
    apply_overrides(read.tables, overrides)
    with naming(read.label):
        checked, track = read_keys(read.tables, filled_in=isinstance(source, Definition)), None
        if checked.motion.recording is not None:
            checked, track = with_recording(checked, read.folder, known)
        job = build(checked, read.tables, track)
        check_job(job)
    return job


def restore(text: str, track: AnyTrack | None) -> Definition:
    with naming("the stored job"):
        tables = parse(text)
        checked = read_keys(tables)
        if checked.motion.recording is not None and track is None:
            raise InputError("motion.recording is set, but the recorded path is missing")
        return build(checked, tables, track)


def _reopen(job: Definition) -> Source:
    tables = tidy(job._tables)
    if job.track is not None and job.duration == job.track.time[-1]:
        del tables["duration"]  # so that it follows a changed recording
    return Source(tables, "job", Path.cwd())
