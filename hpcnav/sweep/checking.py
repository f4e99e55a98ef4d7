"""The check of the step, made once in a run: to warn at its start, and for its archive."""

from dataclasses import asdict
from functools import partial
from typing import Any

from hpcnav import accuracy
from hpcnav.backends import Stop
from hpcnav.job import Job
from hpcnav.sweep.progress import say
from hpcnav.sweep.stopping import raise_if_stopped


class Checks:
    def __init__(self, job: Job, kernel: str, stop: Stop, advice: str) -> None:
        self._check = partial(
            accuracy.check_step, job, kernel, partial(raise_if_stopped, stop, advice)
        )
        self._found: dict[str, Any] = {}

    def __call__(self) -> dict[str, Any]:
        if not self._found:
            check = self._check()
            self._found = {"step_check": asdict(check)}
            if check.warning:
                say(f"warning: {check.warning}")
        return self._found
