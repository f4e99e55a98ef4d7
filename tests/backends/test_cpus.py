import os

import pytest

from hpcnav.backends.cpus import allowed_cpus, cgroup_quotas


@pytest.mark.parametrize(
    "files, quotas",
    [
        (
            {
                "proc/self/cgroup": "0::/a/b",
                "a/b/cpu.max": "max 100000",
                "a/cpu.max": "250000 100000",
            },
            [3],
        ),
        (
            {
                "proc/self/cgroup": "4:memory:/m\n2:cpu,cpuacct:/job",
                "cpu,cpuacct/job/cpu.cfs_quota_us": "50000\n",
                "cpu,cpuacct/job/cpu.cfs_period_us": "100000\n",
                "cpu,cpuacct/cpu.cfs_quota_us": "-1\n",
                "cpu,cpuacct/cpu.cfs_period_us": "100000\n",
            },
            [1],
        ),
        ({}, []),
    ],
)
def test_cgroup_quotas(tmp_path, files, quotas):
    for name, text in files.items():
        path = tmp_path / ("" if name.startswith("proc") else "sys/fs/cgroup") / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    assert list(cgroup_quotas(tmp_path)) == quotas


def test_slurm_can_lower_the_count_but_not_raise_it(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert allowed_cpus() == 1
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "9999")
    assert allowed_cpus() <= os.cpu_count()


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="no affinity masks here")
def test_affinity_is_honoured():
    mask = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(mask)})
    try:
        assert allowed_cpus() == 1
    finally:
        os.sched_setaffinity(0, mask)
