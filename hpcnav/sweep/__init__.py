"""Running a sweep: job → tiles → backend → parts → archive. Only `run` is public."""

from hpcnav.sweep.api import run
from hpcnav.sweep.inspection import Status, status
from hpcnav.sweep.merging import merge
from hpcnav.sweep.starting import (
    Options,
    Report,
    complete,
    compute_share,
    is_echo,
    register,
    resume,
    undo_overwrite,
)
from hpcnav.sweep.stopping import Stopped

__all__ = [
    "Options",
    "Report",
    "Status",
    "Stopped",
    "complete",
    "compute_share",
    "is_echo",
    "merge",
    "register",
    "resume",
    "run",
    "status",
    "undo_overwrite",
]
