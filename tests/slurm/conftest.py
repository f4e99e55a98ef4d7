import shutil

import pytest

from support.cluster import NEEDS_CLUSTER, is_throwaway, slurm
from support.sweeps import wait_until


@pytest.fixture(autouse=True)
def no_real_cluster(request, monkeypatch, tmp_path_factory):
    """A marked test runs only in the throw-away cluster. Any other finds no command of SLURM's."""
    if request.node.get_closest_marker("slurm") is None:
        tools = tmp_path_factory.mktemp("bin")
        (tools / "bash").symlink_to(shutil.which("bash"))
        monkeypatch.setenv("PATH", str(tools))
        yield
        return
    if not is_throwaway():
        pytest.skip(NEEDS_CLUSTER)
    yield
    if left := slurm("squeue", "-h", "-o", "%F").split():
        slurm("scancel", "--quiet", *set(left))
        wait_until(lambda: not slurm("squeue", "-h"))


@pytest.fixture
def output(tmp_path):
    return tmp_path / "out.h5"
