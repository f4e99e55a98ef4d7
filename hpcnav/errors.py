"""The failures that are reported as a message, with no traceback."""


class InputError(ValueError):
    """A job, file or option cannot be used. The message names the place, the value and the fix."""


class RunError(RuntimeError):
    """Valid work did not finish. The message gives the cause and says how to go on."""
