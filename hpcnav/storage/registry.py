"""Which job an output belongs to.

A run registers its job in the folder of parts before it computes. A job may join only if it
contains all that are there, so the largest of them can use every stored result.
"""

import hashlib
import io
import json
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hpcnav.errors import InputError
from hpcnav.files import atomic, check_output
from hpcnav.job import Job
from hpcnav.recording import Track
from hpcnav.storage import growth
from hpcnav.storage.folder import KINDS, Output, key_of
from hpcnav.storage.header import Header, read_header

WAY_OUT = "name another output, or pass --overwrite to discard what is stored"


@dataclass(frozen=True)
class Entry:
    """A job, with the name of the random streams that compute it and the key of its parts."""

    job: Job
    stream: str
    key: str

    @classmethod
    def of(cls, job: Job, stream: str) -> "Entry":
        axes = [(key, values.tolist()) for key, values in job.axes.items()]
        facts = [stream, job.realizations, job.settings(), job.fixed, axes]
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
        found = growth.differences(stored.job, self.job)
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
        with suppress(FileNotFoundError, zipfile.BadZipFile, EOFError, KeyError):
            dated.append((path.stat().st_mtime_ns, _read(path)))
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
    if output.folder.exists() and not output.folder.is_dir():
        raise InputError(
            f"{output.folder} is in the way of the parts: move it or name another output"
        )
    check_output(output.path, overwrite=True)
    return [] if overwrite else _contained(output, entry)


def register(output: Output, entry: Entry, *, overwrite: bool = False) -> None:
    """Make `entry` the output's job. With `overwrite`, discard all that is stored there."""
    before = check(output, entry, overwrite=overwrite)
    if overwrite:
        output.path.unlink(missing_ok=True)
        output.remove(output.files(*KINDS, "tmp"))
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


def keep_registered(output: Output, entry: Entry) -> None:
    """Register a running job again, if another run has finished and cleared the folder."""
    if _path(output, entry).exists():
        return
    if not all(entry.contains(other) or other.contains(entry) for other in stored(output)):
        raise InputError(f"another run has replaced the job at {output.path}")
    _write(output, entry)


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
            reasons = "; ".join(found)
            raise InputError(
                f"{output.path} holds a job that this one does not extend: {reasons}. "
                f"Keep all that the stored job has, {WAY_OUT}"
            )
    return entries


def _path(output: Output, entry: Entry) -> Path:
    return output.folder / f"{entry.key}.job"


def _write(output: Output, entry: Entry) -> None:
    """Store a job as a zip file, for the checksums that come with it."""
    track, content = entry.job.track, io.BytesIO()
    with zipfile.ZipFile(content, "w") as bundle:
        bundle.writestr("job.toml", entry.job.to_toml())
        bundle.writestr("stream", entry.stream)
        if track is not None:
            bundle.writestr("track", np.array([track.time, track.angle], "<f8").tobytes())
            bundle.writestr("summary.json", json.dumps(track.summary))

    def write() -> None:
        scratch = output.new_file("scratch")  # names this process, in case it is killed
        with atomic(scratch) as temporary:
            temporary.write_bytes(content.getbuffer())
        scratch.replace(_path(output, entry))

    output.insist(write)


def _read(path: Path) -> Entry:
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as bundle:
        track = None
        if "track" in bundle.namelist():
            time, angle = np.frombuffer(bundle.read("track"), "<f8").reshape(2, -1)
            track = Track(time, angle, json.loads(bundle.read("summary.json")))
        job = Job.restore(bundle.read("job.toml").decode(), track)
        return Entry(job, bundle.read("stream").decode(), key_of(path))
