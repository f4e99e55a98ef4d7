"""Writing files safely, and finding the files that ship with the package."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hpcnav.errors import InputError


def shipped(folder: str) -> Path:
    """The folder `jobs` or `slurm`: inside an installed package, or beside it in a checkout."""
    package = Path(__file__).parent
    installed = package / "_data" / folder
    return installed if installed.is_dir() else package.parent / folder


def check_output(path: Path, *, overwrite: bool) -> None:
    """Refuse, before any work, an output that cannot or must not be written."""
    try:
        if path.is_dir():
            raise InputError(f"output {path} is a folder: name a file")
        if path.exists() and not path.is_file():
            raise InputError(f"output {path} is not an ordinary file: name another")
        if path.exists() and not overwrite:
            raise InputError(f"output {path} exists: name another file, or pass --overwrite")
        path.parent.mkdir(parents=True, exist_ok=True)
        probe = _temporary(path)
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise InputError(
            f"cannot write output {path}: {error.strerror}; name a place that you can write to"
        ) from None


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary name; what is written there becomes `path` whole, or not at all."""
    temporary = _temporary(path)
    try:
        yield temporary
        sync(temporary)
        temporary.replace(path)
        with suppress(OSError):  # some file systems cannot sync a folder
            sync(path.parent)
    finally:
        temporary.unlink(missing_ok=True)


def _temporary(path: Path) -> Path:
    return path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp")


def sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
