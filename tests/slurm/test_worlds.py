import subprocess
from pathlib import Path

import pytest

from support.plane import recorded, wandering
from support.sweeps import HPCNAV, assert_same_bits, job_file, run

pytestmark = pytest.mark.slurm


@pytest.mark.parametrize("path", ["wandering", "recorded"])
def test_an_array_gives_the_bits_of_a_local_run_on_the_plane(path, output, tmp_path):
    job = recorded(tmp_path) if path == "recorded" else job_file(tmp_path, wandering())
    words = ["submit", job, "-o", output, "--mode", "array", "--tasks", "2", "--wait"]
    done = subprocess.run([*HPCNAV, *words], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    assert len(list(Path(f"{output}.slurm").glob("*_*.log"))) == 2
    assert_same_bits(output, run(job, workers=1))
