"""Assembling a run's archive, which also keeps what the check of the step found."""

from dataclasses import asdict
from typing import Any

from hpcnav import accuracy
from hpcnav.backends import allowed_cpus
from hpcnav.backends.memory import threads_that_fit
from hpcnav.storage.jobs import overwriting
from hpcnav.storage.jobs.registry import Entry
from hpcnav.storage.merging import merge_parts
from hpcnav.storage.output import Output
from hpcnav.sweep.progress import say, showing
from hpcnav.sweep.stopping import Oversight


class Assembler:
    def __init__(self, output: Output, entry: Entry, kernel: str, oversight: Oversight) -> None:
        self._output, self._entry, self._kernel = output, entry, kernel
        self._oversight = oversight
        self._step_check: accuracy.StepCheck | None = None

    def check_step(self) -> dict[str, Any]:
        """Check and warn only once. A run does so at its start, so that the user learns early."""
        if self._step_check is None:
            tick = self._oversight.raise_if_stopped
            self._step_check = accuracy.check_step(self._entry.job, self._kernel, tick)
            if self._step_check.warning:
                say(f"warning: {self._step_check.warning}")
        return {"step_check": asdict(self._step_check)}

    def assemble(self, *, partial: bool) -> bool:
        """Merge, even an unfinished sweep if `partial`, and say whether the archive is complete."""

        def written(points: int) -> None:
            self._oversight.raise_if_stopped()
            if points:
                advance(points)

        with showing("merging", self._entry.job.size, enabled=self._oversight.progress) as advance:
            complete = merge_parts(
                self._output,
                self._entry,
                threads=threads_that_fit(allowed_cpus()),
                partial=partial,
                written=written,
                warn=say,
                checks=self.check_step,
            )
        if complete:
            overwriting.discard(self._output)
        return complete
