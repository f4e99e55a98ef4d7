"""Reading an HDF5 file from a stranger, without being led to any other file."""

from pathlib import Path
from typing import Any

import h5py

from hpcnav.errors import InputError

_MOST_LINKS = 16  # as HDF5 itself allows


def groups(file: h5py.File) -> list[h5py.Group]:
    """Every group below the root. HDF5 visits only what the file itself holds."""
    found: list[h5py.Group] = []
    file.visititems(lambda _, item: found.append(item) if isinstance(item, h5py.Group) else None)
    return found


def is_held(group: h5py.Group, name: str) -> bool:
    """Whether a member is the thing itself, and no link to it."""
    return isinstance(group.get(name, getlink=True), h5py.HardLink)


def dataset(path: Path, group: h5py.Group, name: str) -> h5py.Dataset:
    """A member whose values are in this file. Links inside it are followed one step at a time."""
    item, steps, links = group, [name], 0
    while steps and links <= _MOST_LINKS:
        step = steps.pop(0)
        link = item.get(step, getlink=True)
        if isinstance(link, h5py.SoftLink):
            item = item.file if link.path.startswith("/") else item
            steps[:0] = [part for part in link.path.split("/") if part not in ("", ".")]
            links += 1
        elif isinstance(link, h5py.HardLink):
            item = item[step]
        elif link is None:
            break
        else:
            raise _elsewhere(path, group, name)
    if not isinstance(item, h5py.Dataset):
        raise InputError(f"{path}: {group.name} lacks its {name}: export the file again")
    if item.is_virtual or item.external:
        raise _elsewhere(path, group, name)
    return item


def text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _elsewhere(path: Path, group: h5py.Group, name: str) -> InputError:
    return InputError(
        f"{path}: {group.name.rstrip('/')}/{name} is kept in another file, and hpcnav opens only "
        "the one that the job names: name that file, or save a copy that holds the data itself"
    )
