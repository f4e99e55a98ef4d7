import os
import subprocess
import sys

import pytest
from hypothesis import settings

OUTSIDE_DATA = "is not at hand"  # in the reason of a test that needs data kept outside the project

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def cli():
    """Run the real command in a process of its own."""

    def run(*args, cwd=None, env=None):
        return subprocess.run(
            [sys.executable, "-m", "hpcnav", *map(str, args)],
            cwd=cwd,
            env=os.environ | (env or {}),
            capture_output=True,
            text=True,
            timeout=600,
        )

    return run


def pytest_addoption(parser):
    parser.addoption(
        "--no-skips", action="store_true", help="fail a test that skips, unless for outside data"
    )


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file's tests share a worker, and so their fixtures. SLURM's take turns on one cluster."""
    for item in items:
        file = f"{item.path.parent.name}.{item.path.stem}"
        group = "cluster" if item.get_closest_marker("slurm") else file
        item.add_marker(pytest.mark.xdist_group(group))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        reason = report.longrepr[-1]
        if OUTSIDE_DATA not in reason:
            report.outcome, report.longrepr = "failed", f"this test may not skip here. {reason}"
    return report
