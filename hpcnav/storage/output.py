"""The folder OUT.h5.parts, and the changes to it and to the archive that must be safe in a race.

Nothing here takes a lock. Every file appears whole by a rename, under a name that only one writer
uses or with a content that all writers agree on.
"""

import errno
import os
import re
import secrets
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from hpcnav import files
from hpcnav.storage.archive.dataset import close_datasets

Identity = tuple[int, int, int] | None

OURS = re.compile(r"\.?([0-9a-f]{16}\.job|\w*@\w*\+\d+\+[0-9a-f]+\.[a-z]+)(\.[0-9a-f]+\.tmp)?")
WRITER = re.compile(r"@(\w*)\+(\d+)\+")
OVERWRITTEN = re.compile(r"overwritten-(\d+)")
ABANDONED_SECONDS = 3600


@dataclass(frozen=True)
class Output:
    """An archive, which may not exist yet, and its parts."""

    path: Path

    @classmethod
    def at(cls, path: str | os.PathLike[str]) -> "Output":
        """Links are followed, so that all names of one archive share one folder of parts."""
        return cls(files.real_path(path))

    @property
    def folder(self) -> Path:
        return self.path.with_name(f"{self.path.name}.parts")

    def files(self, *kinds: str) -> list[Path]:
        """Our files of these kinds; the kind "tmp" is those that are being written."""
        paths = self._listing()
        return [path for path in paths if path.suffix[1:] in kinds and OURS.fullmatch(path.name)]

    def part_stats(self) -> list[os.stat_result]:
        """The sizes and dates of the parts, which a running job may delete meanwhile."""
        stats = []
        for path in self.files("part"):
            with suppress(FileNotFoundError):
                stats.append(path.stat())
        return stats

    def overwritten(self) -> list["Output"]:
        """The outputs that --overwrite has set aside here, oldest first."""
        return [self._overwritten(number) for number in self._overwrites()]

    def next_overwritten(self) -> "Output":
        return self._overwritten(max(self._overwrites(), default=0) + 1)

    def new_file(self, kind: str, key: str = "") -> Path:
        """A name that no other writer uses: KEY@HOST+PID+RANDOM.KIND."""
        return self.folder / f"{key}@{_host()}+{os.getpid()}+{secrets.token_hex(4)}.{kind}"

    def insist(self, write: Callable[[], None]) -> None:
        """Write into the folder, although another run may clear it or remove it meanwhile."""
        for attempts_left in reversed(range(5)):
            try:
                self.folder.mkdir(exist_ok=True)
                return write()
            except (FileNotFoundError, FileExistsError):
                if not attempts_left:
                    raise

    def identity(self) -> Identity:
        """What changes whenever the archive is replaced."""
        try:
            with self.path.open("rb") as file:  # NFS refreshes its cache on open, but not on stat
                state = os.fstat(file.fileno())
        except FileNotFoundError:
            return None
        return state.st_ino, state.st_size, state.st_mtime_ns

    def publish(self, draft: Path, expected: Identity) -> bool:
        """Make a finished draft the archive, unless the archive changed since it was `expected`.

        Each writer first deletes every other draft. Of two that race, one therefore either sees
        the other's archive or loses its own draft before the rename, and has to start again.
        """
        for other in self.files("draft"):
            if other != draft:
                other.unlink(missing_ok=True)
        if self.identity() != expected:
            return False
        if earlier := [old.path for old in (*self.overwritten(), self) if old.path.exists()]:
            files.copy_access(earlier[-1], draft)
        try:
            move_archive(draft, self.path)
        except FileNotFoundError:
            return False
        files.sync_folder(self.path.parent)  # the parts may be deleted next
        return True

    def remove_abandoned(self) -> None:
        """Delete the temporary files of killed runs. A writer that loses one writes it again."""
        for path in self.files("tmp", "draft", "scratch"):
            with suppress(OSError):
                if _writer_is_dead(path) or time.time() - path.stat().st_mtime > ABANDONED_SECONDS:
                    path.unlink()

    def remove(self, paths: list[Path]) -> None:
        """Delete needless files, and then the folder if it is empty.

        One that is read-only to us, or open on Windows, is left for a later run.
        """
        for path in paths:
            with suppress(OSError):
                path.unlink()
        with suppress(OSError):
            self.folder.rmdir()

    def note_failure(self, message: str) -> None:
        """Leave a line for `status`, if the disk allows it."""
        when = datetime.now(UTC).strftime("%Y-%m-%d %H:%M:%S UTC")
        line = f"{when} on {socket.gethostname()}: {message}"
        with suppress(OSError), files.atomic(self.new_file("failure")) as temporary:
            temporary.write_text(line, "utf-8", errors="backslashreplace")

    def failures(self) -> list[str]:
        """The failures noted since the sweep was last complete, oldest first."""
        lines = []
        for path in self.files("failure"):
            with suppress(FileNotFoundError):
                lines.append(path.read_text("utf-8", errors="replace"))
        return sorted(lines)

    def _listing(self) -> list[Path]:
        try:
            return sorted(self.folder.iterdir())
        except (FileNotFoundError, NotADirectoryError):
            return []

    def _overwrites(self) -> list[int]:
        matches = (OVERWRITTEN.fullmatch(path.name) for path in self._listing())
        return sorted(int(match[1]) for match in matches if match)

    def _overwritten(self, number: int) -> "Output":
        return Output(self.folder / f"overwritten-{number}" / self.path.name)


def move_archive(source: Path, target: Path) -> None:
    """Rename an archive, which on Windows nothing may hold open."""
    if files.WINDOWS:
        close_datasets(source)
        close_datasets(target)
    try:
        files.replace(source, target)
    except PermissionError as error:
        if not files.WINDOWS:
            raise
        held = target if target.exists() else source
        cause = f"{held} is read-only, or open in a program that must close it first"
        raise PermissionError(error.errno, cause) from None


def is_own(path: Path) -> bool:
    """Whether this process wrote a file."""
    return f"@{_host()}+{os.getpid()}+" in path.name


def key_of(path: Path) -> str:
    """The key of the job that a file belongs to."""
    return path.stem.partition("@")[0]


def is_gone(error: Exception) -> bool:
    """Whether a file was deleted or replaced. On NFS that breaks its open readers too."""
    return isinstance(error, OSError) and error.errno in (errno.ENOENT, errno.ESTALE)


def _host() -> str:
    return re.sub(r"\W", "_", socket.gethostname(), flags=re.ASCII)


def _writer_is_dead(path: Path) -> bool:
    import psutil

    writer = WRITER.search(path.name)
    return writer is not None and writer[1] == _host() and not psutil.pid_exists(int(writer[2]))
