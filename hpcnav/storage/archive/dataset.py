"""An archive as a lazy Dataset, which never shows the numbers of another.

xarray opens a file again by its name when a Dataset was closed, dropped from the cache of open
files, or sent to another process. An extension may have replaced the archive by then, so every
opening is checked against a fingerprint of the first.
"""

import hashlib
import os
import weakref
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hpcnav.errors import InputError
from hpcnav.files import real_path
from hpcnav.storage.archive.header import header_of, opened, reading

if TYPE_CHECKING:
    import xarray as xr

_READERS: "weakref.WeakKeyDictionary[Any, Path]" = weakref.WeakKeyDictionary()


def open_archive(path: str | os.PathLike[str]) -> "xr.Dataset":
    """An archive as a lazy Dataset, with the job's text in `attrs["job"]`."""
    import xarray as xr
    from xarray.backends import CachingFileManager, H5NetCDFStore

    named, path = Path(path), real_path(path)
    with opened(named) as file, reading(named):
        job, fingerprint = header_of(file, named).job, _fingerprint(file)
    reader = CachingFileManager(_open_unchanged, path, fingerprint, mode="r")
    _READERS[reader] = path
    dataset = xr.open_dataset(H5NetCDFStore(reader, mode="r"), engine="store")
    dataset.encoding["source"] = str(path)
    dataset.attrs["job"] = job.to_toml()
    return dataset


def close_datasets(path: Path) -> None:
    """Let go of an archive in this process. Windows cannot replace a file that is open."""
    for reader, source in list(_READERS.items()):
        if source == path:
            reader.close()


def _open_unchanged(path: Path, fingerprint: bytes, mode: str) -> Any:
    import h5netcdf

    changed = InputError(
        f"{path} was extended, replaced or removed after this Dataset was opened: open it again. "
        "To keep the earlier numbers, call .load() before the archive changes"
    )
    if not path.exists():
        raise changed
    try:
        file = h5netcdf.File(str(path), mode, decode_vlen_strings=True)
    except OSError:  # the file system refuses locks; HDF5 takes none on a Python file
        file = h5netcdf.File(path.open("rb"), mode, decode_vlen_strings=True)
    if "run" not in file.groups or _fingerprint(file) != fingerprint:
        file.close()
        raise changed
    return file


def _fingerprint(file: Any) -> bytes:
    """A digest of all that decides the numbers, from an h5py or h5netcdf file.

    Inodes and dates would not do: they are reused, and may differ between the nodes of a cluster.
    """
    digest = hashlib.sha256()
    for name in ("run/job", "run/provenance"):
        text = file[name][()]
        digest.update(text if isinstance(text, bytes) else str(text).encode())
    recorded = sorted(file["recording"]) if "recording" in file else []
    for name in ("completed", *(f"recording/{column}" for column in recorded)):
        digest.update(np.ascontiguousarray(file[name][...]).data)
    return digest.digest()
