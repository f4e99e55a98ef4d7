"""Telling the user, and `status`, why a run failed and how to go on."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

from rich.filesize import decimal

from hpcnav.backends.memory import address_limit
from hpcnav.errors import InputError, RunError
from hpcnav.storage.output import Output
from hpcnav.sweep.stopping import Stopped


@contextmanager
def reporting(output: Output, advice: str) -> Iterator[None]:
    """Note a failure for `status`, and say how to go on. A bug keeps its traceback."""
    try:
        yield
    except (Stopped, InputError):
        raise
    except Exception as error:
        cause = _cause(error, output)
        output.note_failure(cause or f"{type(error).__name__}: {error}")
        if cause is None:
            raise
        raise RunError(f"{cause}. {advice}") from error


def _cause(error: Exception, output: Output) -> str | None:
    if _lacks_memory(error) or _lacks_memory(error.__cause__):
        limit = address_limit()
        within = f" within the {decimal(limit)} that `ulimit -v` allows" if limit else ""
        detail = f" ({error})" if str(error) else ""
        return f"out of memory{within}{detail}: allow more memory, or use fewer --workers"
    if isinstance(error, RuntimeError) and "can't start new thread" in str(error):
        return "cannot start another thread: use fewer --workers, or raise `ulimit -u` and `-v`"
    if isinstance(error, OSError):
        return _disk_trouble(error, output)
    return str(error) if isinstance(error, RunError) else None


def _lacks_memory(error: BaseException | None) -> bool:
    if isinstance(error, OSError | ImportError) and "failed to map segment" in str(error):
        return True  # a library could not be loaded
    return isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM


def _disk_trouble(error: OSError, output: Output) -> str:
    cause = f"cannot save {output.path} or its parts: {error.strerror or error}"
    if error.errno not in (errno.ENOSPC, errno.EDQUOT):
        return cause
    if earlier := output.overwritten():
        places = ", ".join(str(aside.path.parent) for aside in earlier)
        return f"{cause}; make room for both, or delete what --overwrite set aside in {places}"
    return f"{cause}; make room for both"
