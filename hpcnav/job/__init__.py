"""The job: what to compute, read from a file or a dict and checked before any work.

`loading` takes it through the steps: reading → overrides → schema → building → checks. They make a
`Definition`, which is plain data, and `Job` adds the methods that need those steps.

Which keys a job has depends on its form (`keys`). `sweepable_keys(job)` gives each sweepable one
with its table, the user's parameters included; `job.values` and `job.levels` hold just those.
`job.fixed` and `job.to_toml` leave out any key that the first release lacked while it is at its
default, so a job that does not use such a key is stored as it always was.
"""

from hpcnav.job.definition import Cell, Histogram, settings_of, sweepable_keys
from hpcnav.job.job import Job, load_job, restore_job

__all__ = [
    "Cell",
    "Histogram",
    "Job",
    "load_job",
    "restore_job",
    "settings_of",
    "sweepable_keys",
]
