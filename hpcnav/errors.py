"""The failures that are reported as a message, with no traceback."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A job, file or option cannot be used. The message names the place, the value and the fix."""


class RunError(RuntimeError):
    """Valid work did not finish. The message gives the cause and says how to go on."""


@contextmanager
def naming(label: str) -> Iterator[None]:
    """Put a file's name before any fault in it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
