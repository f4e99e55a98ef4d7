"""How long to wait for workers that do not come, or do not answer."""

import os

from hpcnav.errors import InputError

VARIABLE = "HPCNAV_TIMEOUT"


def patience() -> float:
    text = os.environ.get(VARIABLE) or "600"
    try:
        if float(text) > 0:
            return float(text)
    except ValueError:
        pass
    raise InputError(f"{VARIABLE} must be a number of seconds above 0, got {text!r}")
