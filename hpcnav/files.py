"""Writing files safely, and finding the files that ship with the package."""

import os
import secrets
import stat
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from hpcnav.errors import InputError

WINDOWS = os.name == "nt"
BUSY_PAUSES = (0.01, 0.03, 0.1, 0.3, 1, 2)  # seconds


def shipped(folder: str) -> Path:
    """The folder `jobs` or `slurm`: inside an installed package, or beside it in a checkout."""
    package = Path(__file__).parent
    installed = package / "_data" / folder
    return installed if installed.is_dir() else package.parent / folder


def real_path(path: str | os.PathLike[str]) -> Path:
    """The one name of a file, whatever the working folder: with ~ and links followed."""
    return Path(os.path.realpath(Path(path).expanduser()))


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
        probe(path)
    except OSError as error:
        raise InputError(
            f"cannot write output {path}: {error.strerror}; name a place that you can write to"
        ) from None


def probe(path: Path) -> None:
    """Raise the OSError, if any, that making a file of this name would."""
    temporary = _temporary(path)
    temporary.touch()
    temporary.unlink()


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary name; what is written there becomes `path` whole, or not at all."""
    temporary = _temporary(path)
    try:
        yield temporary
        _sync(temporary, os.O_RDWR)  # Windows syncs only what is open for writing
        copy_access(path, temporary)
        replace(temporary, path)
        sync_folder(path.parent)
    finally:
        temporary.unlink(missing_ok=True)


def copy_access(old: Path, new: Path) -> None:
    """Give a file the mode, group and owner of the one that it replaces, as far as is allowed."""
    try:
        earlier = old.stat()
    except FileNotFoundError:
        return
    mode = stat.S_IMODE(earlier.st_mode)
    with suppress(OSError):  # not every file system has owners and modes
        if not WINDOWS:
            for owner in (earlier.st_uid, -1):  # only root may give a file away
                with suppress(OSError):
                    os.chown(new, owner, earlier.st_gid)
                    break
            if new.stat().st_gid != earlier.st_gid:  # another group gets no more than everyone
                mode = mode & ~stat.S_IRWXG | (mode & stat.S_IRWXO) << 3
        new.chmod(mode)


def replace(source: Path, target: Path) -> None:
    """Rename. Windows refuses while either file is open, as it briefly is in a virus scanner."""
    for pause in BUSY_PAUSES if WINDOWS else ():
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)


def sync_folder(folder: Path) -> None:
    """Put a rename on disk, where the system can: Windows and some file systems cannot."""
    with suppress(OSError):
        _sync(folder, os.O_RDONLY)


def discard_writes(stream: TextIO) -> None:
    """Give up a broken stream. Python would fail to flush it at exit, and so exit with 120."""
    with suppress(OSError), Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def _sync(path: Path, flags: int) -> None:
    descriptor = os.open(path, flags)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _temporary(path: Path) -> Path:
    return path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp")
