"""Checks that take several keys together, and so need the whole `Definition`.

`refusals` and `too_large` stop a job that cannot run. `warnings`, with `aliasing` and `measures`,
tells of one that runs, but probably not as was meant.
"""

from hpcnav.job.checks.refusals import check_job
from hpcnav.job.checks.warnings import find_warnings

__all__ = ["check_job", "find_warnings"]
