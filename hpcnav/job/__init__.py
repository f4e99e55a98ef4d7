"""The job: what to compute, read from a file or a dict and checked before any work.

reading (with overrides) → schema (with axes) → job → checks and limits; messages words the faults.
"""

from hpcnav.job.job import Job
from hpcnav.job.schema import TABLE_OF

__all__ = ["TABLE_OF", "Job"]
