"""The package as users install it: outside the checkout, read-only, with a read-only home."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
import xarray as xr

import hpcnav

pytestmark = pytest.mark.install

ROOT = Path(__file__).parents[1]


def succeed(*words, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install(source, folder):
    """Into a new environment, which borrows this one's dependencies but not its hpcnav."""
    succeed(sys.executable, "-m", "venv", folder)
    succeed(folder / "bin/pip", "install", "--no-deps", source)
    (packages,) = folder.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))


def read_only(*folders):
    """A prefix for commands that cannot write there. Permissions do not bind root."""
    if os.geteuid():
        succeed("chmod", "-R", "a-w", *folders)
        return []
    mounts = "".join(f"mount --bind -o ro '{folder}' '{folder}' && " for folder in folders)
    prefix = ["unshare", "--mount", "sh", "-c", mounts + 'exec "$@"', "sh"]
    if not shutil.which("unshare") or subprocess.run([*prefix, "true"]).returncode:
        pytest.skip("root cannot make a read-only mount here")
    return prefix


@pytest.mark.parametrize("kind", ["wheel", "git"])
def test_a_bundled_job_runs_from_a_read_only_install(kind, tmp_path):
    if kind == "wheel":
        succeed(sys.executable, "-m", "build", "--outdir", tmp_path, ROOT)  # by way of the sdist
        (source,) = tmp_path.glob("*.whl")
    elif (ROOT / ".git").exists():
        source = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this is no git checkout")
    venv, home, work = tmp_path / "venv", tmp_path / "home", tmp_path / "work"
    install(source, venv)
    home.mkdir()
    work.mkdir()
    prefix = read_only(venv, home)
    place = {"cwd": work, "env": {"HOME": str(home), "PATH": os.defpath}}
    try:
        assert subprocess.run([*prefix, "mkdir", home / "x"], capture_output=True).returncode
        where = succeed(venv / "bin/python", "-c", "import hpcnav; print(hpcnav.__file__)", **place)
        assert where.startswith(str(venv))
        command = [*prefix, venv / "bin/hpcnav"]
        succeed(*command, "run", "quick", "-o", "out.h5", **place)
        succeed(*command, "plot", "out.h5", "-o", "out.png", **place)
        assert "#SBATCH" in succeed(*command, "submit", "quick", "-o", "b.h5", "--dry-run", **place)
    finally:
        succeed("chmod", "-R", "u+w", venv, home)
    assert (work / "out.png").read_bytes().startswith(b"\x89PNG")
    with xr.open_dataset(work / "out.h5") as archive:
        xr.testing.assert_equal(archive.log_error, hpcnav.run("quick").log_error)
