"""Which job an output belongs to.

A run registers its job in the folder of parts before it computes. A job may join only if it
contains all that are there, so the largest of them can use every stored result.
"""

import hashlib
import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hpcnav.errors import InputError, RunError
from hpcnav.files import atomic, check_output, probe, replace
from hpcnav.job import Job, settings_of
from hpcnav.job.definition import grid_of
from hpcnav.recording import track_of
from hpcnav.storage.archive.header import Header, is_complete, read_header, stored_job
from hpcnav.storage.jobs import extending, overwriting
from hpcnav.storage.output import Output, key_of

WAY_OUT = "name another output, or pass --overwrite to discard what is stored"
RING_COLUMNS = ["time", "angle"]  # of a track whose job file names none


@dataclass(frozen=True)
class Entry:
    """A job, with the name of the random streams that compute it and the key of its parts."""

    job: Job
    stream: str
    key: str

    @classmethod
    def of(cls, job: Job, stream: str) -> "Entry":
        facts = [stream, job.realizations, settings_of(job), job.fixed, grid_of(job)]
        text = json.dumps(facts, sort_keys=True, default=repr)
        return cls(job, stream, hashlib.sha256(text.encode()).hexdigest()[:16])

    @classmethod
    def of_archive(cls, header: Header) -> "Entry":
        return cls.of(header.job, header.provenance["stream"])

    def contains(self, other: "Entry") -> bool:
        return not self.differences(other)

    def differences(self, stored: "Entry") -> list[str]:
        if self.key == stored.key:
            return []
        found = extending.differences(stored.job, self.job)
        if self.stream != stored.stream:
            found.append(
                f"this hpcnav draws the random streams {self.stream!r}, but the stored results "
                f"come from {stored.stream!r}, which only their own version can add to"
            )
        return found


def registered(output: Output) -> list[Entry]:
    """The jobs in the folder of parts, oldest first. One whose file is damaged is passed over."""
    dated = []
    for path in output.files("job"):
        with suppress(FileNotFoundError):
            if entry := _read(path):
                dated.append((path.stat().st_mtime_ns, entry))
    return [entry for _, entry in sorted(dated, key=lambda pair: pair[0])]


def stored(output: Output) -> list[Entry]:
    """The archive's job, if there is an archive, and then the registered ones."""
    entries = registered(output)  # first: a merge publishes the archive before it deletes these
    if output.path.exists():
        entries.insert(0, Entry.of_archive(read_header(output.path)))
    return entries


def current(output: Output) -> Entry:
    """The job that the output stands for: the latest that contains those before it."""
    entries = stored(output)
    if not entries:
        raise InputError(f"there is no sweep at {output.path}: start one with `hpcnav run`")
    return _largest(entries)


def check(output: Output, entry: Entry, *, overwrite: bool) -> list[Entry]:
    """Refuse a job that cannot go to this output, and return the jobs that it would build on."""
    try:
        _check_writable(output)
    except InputError:
        if overwrite or not _is_archived(output, entry):
            raise
    return [] if overwrite else _contained(output, entry)


def register(output: Output, entry: Entry, *, overwrite: bool = False) -> None:
    """Make `entry` the output's job. With `overwrite`, set aside all that is stored there."""
    before = check(output, entry, overwrite=overwrite)
    if overwrite:
        overwriting.set_aside(output)
    elif _is_archived(output, entry) and _largest(before or [entry]).key == entry.key:
        return
    try:
        _join(output, entry, before)
    except OSError:
        if overwrite:
            overwriting.undo(output)
        raise


def keep_registered(output: Output, entry: Entry) -> None:
    """Register a running job again, if another run has finished and cleared the folder."""
    if not _path(output, entry).exists():
        refuse_if_replaced(output, entry)
        _write(output, entry)


def refuse_if_replaced(output: Output, entry: Entry) -> None:
    """Stop a run whose output another has overwritten with a different job."""
    if _path(output, entry).exists():
        return
    if not all(entry.contains(other) or other.contains(entry) for other in stored(output)):
        raise RunError(f"another run has replaced the job at {output.path}")


def _join(output: Output, entry: Entry, before: list[Entry]) -> None:
    known = any(other.key == entry.key for other in registered(output))
    if known and _largest(before or [entry]).key == entry.key:
        return
    _write(output, entry)
    try:
        # Of two jobs that arrive together, at least one sees the other on this second look.
        _contained(output, entry)
    except InputError:
        if not any(key_of(path) == entry.key for path in output.files("part")):
            output.remove([_path(output, entry)])
        raise


def _check_writable(output: Output) -> None:
    check_output(output.path, overwrite=True)
    if output.folder.is_file():
        raise InputError(
            f"{output.folder} is in the way of the parts: move it or name another output"
        )
    try:
        with suppress(FileNotFoundError):  # the folder is made when it is needed
            probe(output.new_file("scratch"))
    except OSError as error:
        raise InputError(
            f"cannot write the parts in {output.folder}: {error.strerror}; ask its owner to let "
            "you write there, or name another output"
        ) from None


def _is_archived(output: Output, entry: Entry) -> bool:
    """Whether the archive holds all of this very job, so that nothing need be written."""
    with suppress(InputError, OSError):
        if output.path.is_file() and Entry.of_archive(read_header(output.path)).key == entry.key:
            return is_complete(output.path)
    return False


def _largest(entries: list[Entry]) -> Entry:
    largest = entries[0]
    for entry in entries[1:]:
        if entry.contains(largest):
            largest = entry
    return largest


def _contained(output: Output, entry: Entry) -> list[Entry]:
    try:
        entries = stored(output)
    except InputError as error:
        raise InputError(f"{error}; {WAY_OUT}") from None
    for other in reversed(entries):
        if found := entry.differences(other):
            message = (
                f"{output.path} holds a job that this one does not extend: {'; '.join(found)}. "
                f"Keep all that the stored job has, {WAY_OUT}"
            )
            if output.path.exists() and entry.contains(entries[0]):
                message += (
                    f". That job is an unfinished extension; deleting {output.folder} gives it "
                    "up and keeps the archive"
                )
            raise InputError(message)
    return entries


def _path(output: Output, entry: Entry) -> Path:
    return output.folder / f"{entry.key}.job"


def _write(output: Output, entry: Entry) -> None:
    """Store a job as a checksum, a line of JSON, and the track's columns."""
    track = entry.job.track
    facts: dict[str, object] = {"job": entry.job.to_toml(), "stream": entry.stream}
    facts["track"] = track and track.summary
    columns = {} if track is None else track.columns
    if columns and list(columns) != RING_COLUMNS:
        facts["columns"] = list(columns)
    content = json.dumps(facts).encode() + b"\n" + np.array([*columns.values()], "<f8").tobytes()

    def write() -> None:
        scratch = output.new_file("scratch")  # names this process, in case it is killed
        with atomic(scratch) as temporary:
            temporary.write_bytes(hashlib.sha256(content).digest() + content)
        replace(scratch, _path(output, entry))

    output.insist(write)


def _read(path: Path) -> Entry | None:
    content = path.read_bytes()
    if hashlib.sha256(content[32:]).digest() != content[:32]:
        return None
    line, _, samples = content[32:].partition(b"\n")
    facts, track = json.loads(line), None
    if samples:
        names = facts.get("columns", RING_COLUMNS)
        columns = np.frombuffer(samples, "<f8").reshape(len(names), -1)
        track = track_of(dict(zip(names, columns, strict=True)), facts["track"])
    return Entry(stored_job(facts["job"], track), facts["stream"], key_of(path))
