"""Telling a file's format by its content, since names are changed freely."""

import os
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import h5py

from hpcnav.errors import InputError
from hpcnav.recording.formats import (
    deeplabcut,
    excel,
    foreign,
    matlab,
    numpy_files,
    nwb,
    sleap,
    text,
)
from hpcnav.recording.formats.source import Source
from hpcnav.recording.settings import RecordingSettings
from hpcnav.text import read_text

_HDF5, _ZIP, _NUMPY = b"\x89HDF\r\n\x1a\n", b"PK\x03\x04", b"\x93NUMPY"
_MATLAB, _MATLAB_HDF5 = b"MATLAB 5.0 MAT-file", b"MATLAB 7.3 MAT-file"


@contextmanager
def open_source(path: Path, settings: RecordingSettings, on_plane: bool) -> Iterator[Source]:
    head = _head(path)
    is_first_matlab = path.suffix.lower() == ".mat" and b"\0" in head[:4]  # version 4 has no mark
    if not (head.startswith((_HDF5, _ZIP, _NUMPY, _MATLAB, _MATLAB_HDF5)) or is_first_matlab):
        yield _text(path, head, settings)
        return
    try:
        with ExitStack() as files:
            source = _binary(path, head, settings, on_plane, files)
            if source is None:
                raise foreign.refusal(path, head) or ValueError("unknown format")
            yield source
    except InputError:
        raise
    except Exception as error:  # each library has its own many ways to fail on a damaged file
        raise InputError(
            f"{path} cannot be read ({type(error).__name__}: {error}). It may be damaged, cut "
            "short or still being written: copy it again, or export it as CSV"
        ) from error


def _head(path: Path) -> bytes:
    """The first bytes. A pipe can be read only once, and `read_text` tells why a file cannot."""
    with suppress(OSError):
        if os.path.isfile(path):  # noqa: PTH113 (never raises)
            with path.open("rb") as file:
                return file.read(32)
    return b""


def _text(path: Path, head: bytes, settings: RecordingSettings) -> Source:
    try:
        return text.from_lines(path, read_text(path).split("\n"), settings)
    except InputError as error:
        named = foreign.refusal(path, head) if os.path.lexists(path) else None
        raise named or error from None


def _binary(
    path: Path, head: bytes, settings: RecordingSettings, on_plane: bool, files: ExitStack
) -> Source | None:
    if head.startswith(_NUMPY):
        return numpy_files.from_file(path, settings)
    if head.startswith(_ZIP):
        with zipfile.ZipFile(path) as archive:
            members = archive.namelist()
        if "xl/workbook.xml" in members:
            return excel.from_file(path, settings)
        is_numpy = all(member.endswith(".npy") for member in members)
        return numpy_files.from_file(path, settings) if is_numpy else None
    if not head.startswith((_HDF5, _MATLAB_HDF5)):
        return matlab.from_file(path, settings)
    # Through a Python file, HDF5 takes no lock, which a notebook or a network disk may deny it.
    file = files.enter_context(h5py.File(files.enter_context(path.open("rb")), "r"))
    if head.startswith(_MATLAB_HDF5):
        return matlab.from_hdf5(path, file, settings)
    return (
        nwb.from_hdf5(path, file, settings, on_plane)
        or sleap.from_hdf5(path, file, settings)
        or deeplabcut.from_hdf5(path, file, settings)
    )
