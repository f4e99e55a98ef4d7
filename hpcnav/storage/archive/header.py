"""Opening an archive, and reading what it says of itself."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import h5py

from hpcnav import measures
from hpcnav.errors import InputError
from hpcnav.files import real_path
from hpcnav.job import Job, restore_job
from hpcnav.recording import PlaneTrack, Track, track_of

FORMAT = "hpcnav"
FORMAT_VERSION = 1
SIGNATURE = b"\x89HDF\r\n\x1a\n"


@dataclass(frozen=True)
class Header:
    job: Job
    format_version: int
    provenance: dict[str, Any]


def read_header(path: str | Path) -> Header:
    """The job and provenance of an archive; InputError with the cause if it is not one."""
    with opened(Path(path)) as file:
        return header_of(file, Path(path))


def is_complete(path: Path) -> bool:
    """Whether an archive holds all of its own job."""
    with opened(path) as file, reading(path):
        return bool((file["completed"][...] == file.attrs["realizations"]).all())


@contextmanager
def opened(path: Path) -> Iterator[h5py.File]:
    """Open an HDF5 file through a Python file, on which HDF5 takes no lock."""
    try:
        raw = real_path(path).open("rb")
    except OSError as error:
        raise InputError(_unreadable(path, error)) from None
    with raw:
        start = raw.read(len(SIGNATURE))
        if start != SIGNATURE:
            cause = "it is not an HDF5 file" if start else "it is empty"
            raise InputError(f"{path} is not an hpcnav archive: {cause}")
        with reading(path):
            file = h5py.File(raw, "r")
        with file:
            yield file


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Report the many errors that h5py raises for a damaged file as one."""
    try:
        yield
    except InputError:
        raise
    except (OSError, KeyError, RuntimeError, ValueError, OverflowError) as error:
        state = "truncated" if "truncated" in str(error) else "damaged"
        raise InputError(f"{path} is {state} ({error}): fetch another copy of it") from None


def header_of(file: h5py.File, path: Path) -> Header:
    with reading(path):
        # Tools that rewrite netCDF files keep the root attributes but drop the groups.
        if str(file.attrs.get("format")) != FORMAT or "run" not in file:
            raise InputError(f"{path} is not an hpcnav archive: another program wrote it")
        version = int(file.attrs["format_version"])
        if version > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {version}, and this hpcnav reads up to "
                f"{FORMAT_VERSION}: upgrade hpcnav"
            )
        provenance = json.loads(file["run/provenance"][()])
        track = None
        if "recording" in file:
            columns = {name: column[:] for name, column in file["recording"].items()}
            track = track_of(columns, provenance["track_summary"])
        job = stored_job(file["run/job"][()].decode(), track)
        for name in ("completed", *(x.name for x in measures.contents(job).quantities)):
            if file[name].shape[: len(job.shape)] != job.shape:
                raise ValueError(f"{name} does not have the shape of the job's grid")
    return Header(job, version, provenance)


@lru_cache(maxsize=4)
def stored_job(text: str, track: Track | PlaneTrack | None) -> Job:
    """A run looks at its stored jobs many times, and a long range is slow to expand."""
    return restore_job(text, track)


def _unreadable(path: Path, error: OSError) -> str:
    if not isinstance(error, FileNotFoundError):
        return f"cannot read {path}: {error.strerror}"
    if Path(f"{real_path(path)}.parts").is_dir():
        return f"{path} is not assembled yet: finish the run, or use `hpcnav merge {path}`"
    return f"{path} does not exist: name an archive that `hpcnav run` wrote"
