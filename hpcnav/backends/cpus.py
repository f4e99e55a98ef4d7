"""How many CPUs this process may use. `os.cpu_count()` is the whole node."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path


def allowed_cpus() -> int:
    """The least of the affinity mask, the cgroup quotas and SLURM's allocation."""
    affinity = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ()
    slurm = count_in("SLURM_CPUS_PER_TASK") or count_in("SLURM_CPUS_ON_NODE")
    limits = [len(affinity), os.cpu_count(), slurm, *cgroup_quotas(Path("/"))]
    return min((limit for limit in limits if limit), default=1)


def count_in(variable: str) -> int:
    """The count in an environment variable, or 0."""
    text = os.environ.get(variable, "")
    return int(text) if text.isdecimal() else 0


def cgroup_quotas(root: Path) -> Iterator[int]:
    """The quota, in CPUs, of each cgroup (v1 or v2) that holds this process."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, name = line.split(":", 2)
        if controllers and "cpu" not in controllers.split(","):
            continue
        files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        group = Path(name.lstrip("/"))
        for level in (group, *group.parents):
            folder = root / "sys/fs/cgroup" / controllers / level
            with suppress(OSError, ValueError):  # no such file, or the quota is "max"
                quota, period = map(int, " ".join((folder / f).read_text() for f in files).split())
                if quota > 0:
                    yield math.ceil(quota / period)
