"""The job: what to compute, read from a file or a dict and checked before any work.

`loading` takes it through the steps: reading → overrides → schema → recorded → checks.
"""

from hpcnav.job.job import Job, settings_of
from hpcnav.job.loading import load_job, restore_job
from hpcnav.job.schema import TABLE_OF

__all__ = ["TABLE_OF", "Job", "load_job", "restore_job", "settings_of"]
