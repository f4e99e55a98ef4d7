"""What a job may say.

`keys` lists every key, with its default and its kind: one of the `values`, perhaps with `axes` in
its place, and within the `limits`. Which keys one job has depends on its `form`. `faults` puts what
is wrong in the words of a job file, with `suggestions` for a key that is unknown.
"""

from hpcnav.job.schema.faults import validate, validate_values
from hpcnav.job.schema.form import Form
from hpcnav.job.schema.keys import (
    CHOICES,
    CHOSEN,
    COUNTS,
    NUMBERS,
    POINT,
    RECORDING,
    SECTIONS,
    TABLES,
    JobFile,
    KeyPath,
    Profile,
    Tables,
    default,
)

__all__ = [
    "CHOICES",
    "CHOSEN",
    "COUNTS",
    "NUMBERS",
    "POINT",
    "RECORDING",
    "SECTIONS",
    "TABLES",
    "Form",
    "JobFile",
    "KeyPath",
    "Profile",
    "Tables",
    "default",
    "validate",
    "validate_values",
]
