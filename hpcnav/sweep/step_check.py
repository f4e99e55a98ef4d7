"""The check of the step, made beside the computing so that no worker waits for it."""

from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from dataclasses import asdict
from typing import Any

from hpcnav import accuracy
from hpcnav.job import Job
from hpcnav.sweep.progress import say
from hpcnav.sweep.stopping import Oversight


class StepChecker:
    """Checks at most once, on a thread of its own, and warns as soon as it knows."""

    def __init__(self, job: Job, kernel: str, oversight: Oversight) -> None:
        self._job, self._kernel, self._oversight = job, kernel, oversight
        self._thread = ThreadPoolExecutor(1, "hpcnav-step")
        self._check: Future[accuracy.StepCheck] | None = None
        self._closed = False

    def start(self) -> Future[accuracy.StepCheck]:
        self._check = self._check or self._thread.submit(self._run)
        return self._check

    def findings(self) -> dict[str, Any]:
        """Wait for what the archive's provenance keeps."""
        return {"step_check": asdict(self.start().result())}

    def close(self) -> None:
        """Give up a check that is still running."""
        self._closed = True
        self._thread.shutdown()

    def _run(self) -> accuracy.StepCheck:
        check = accuracy.check_step(self._job, self._kernel, self._tick)
        if check.warning:
            say(f"warning: {check.warning}")
        return check

    def _tick(self) -> None:
        self._oversight.raise_if_stopped()
        if self._closed:
            raise CancelledError
