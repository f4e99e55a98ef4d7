"""The steps from a source to a checked definition."""

from collections.abc import Sequence
from pathlib import Path

from hpcnav.errors import InputError
from hpcnav.job.building import build, read_keys
from hpcnav.job.checks import check_job
from hpcnav.job.columns import named_columns
from hpcnav.job.definition import AnyTrack, Definition
from hpcnav.job.overrides import apply_overrides
from hpcnav.job.reading import Source, naming, parse, read_source, spell, tidy
from hpcnav.job.recorded import Known, with_recording
from hpcnav.job.spreadsheet import with_file_read


def load(source: object, overrides: Sequence[str], known: Known | None) -> Definition:
    if isinstance(source, Definition):
        known, read = (lambda: source), _reopen(source)
    else:
        read = read_source(source)
    overridden = apply_overrides(read.tables, overrides)
    with naming(read.label):
        _read_points(read, overridden)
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


def _read_points(read: Source, overridden: list[tuple[str, ...]]) -> None:
    """Read the file of points. Columns that overrides give take the place of the job's own keys."""
    tables = read.tables
    if not isinstance(tables.get("points"), dict):
        return
    tables["points"] = with_file_read(tables["points"], read.folder)
    if not any(place[0] == "points" for place in overridden):
        return
    for name, _ in named_columns(tables["points"]):
        for table in ("parameters", "network", "motion", "control", "cues"):
            key = spell(name, (table,))
            if isinstance(tables.get(table), dict) and (table, key) not in overridden:
                tables[table].pop(key, None)


def _reopen(job: Definition) -> Source:
    tables = tidy(job._tables)
    if job.track is not None and job.duration == job.track.time[-1]:
        del tables["duration"]  # so that it follows a changed recording
    return Source(tables, "job", Path.cwd())
