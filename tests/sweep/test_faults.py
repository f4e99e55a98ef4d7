"""Whatever happens to a run, going on ends in the bits of an undisturbed one."""

import random
import signal
import sys
import time

import pytest

from hpcnav import sweep, tiles
from hpcnav.storage import survey
from hpcnav.storage.jobs.registry import registered
from hpcnav.storage.output import Output
from support.sweeps import (
    HPCNAV,
    QUIET,
    assert_resumes,
    assert_same_bits,
    finish,
    in_ci,
    job_file,
    namespace,
    parts,
    run,
    slow,
    small,
    started,
    undisturbed,
    wait_until,
)


def bulky():
    """Quick to compute, and some tens of megabytes to merge."""
    axis = "control.strength={from = 0.25, to = 2, count = 250}"
    return small(axis, "realizations=100", "output.times=41", "output.trajectories=100")


@pytest.mark.parametrize("name", ["SIGINT", *in_ci("SIGTERM", "SIGUSR1")])
def test_a_signal_saves_stops_and_says_how_to_go_on(tmp_path, name):
    output = tmp_path / "out.h5"
    with started(*HPCNAV, "run", job_file(tmp_path, slow()), "-o", output) as process:
        wait_until(lambda: parts(output), process)
        process.send_signal(getattr(signal, name))
        status, errors = finish(process)
    assert status == 1 and "Traceback" not in errors
    assert f"stopped by {name}" in errors and "run the same command again" in errors
    assert sweep.status(output).failures == []
    assert sweep.status(output).done > 0 and not output.exists()
    if name == "SIGTERM":
        assert_resumes(output, slow())


@pytest.mark.slow
def test_kills_at_random_moments_lose_nothing_that_was_saved(tmp_path):
    output, moments, done = tmp_path / "out.h5", random.Random(1), 0
    command = [*HPCNAV, "run", job_file(tmp_path, slow()), "-o", output]
    sweep.register(slow(), output)
    for workers in (1, 3):
        with started(*command, "--workers", workers) as process:
            wait_until(lambda before=done: sweep.status(output).done > before, process)
            time.sleep(moments.uniform(0, 0.3))
            done = sweep.status(output).done
            process.kill()
        assert sweep.status(output).done >= done
    assert sweep.resume(output, QUIET).computed <= slow().size * slow().realizations - done
    assert_same_bits(output, undisturbed(slow()))


NEVER_PUBLISHING = """
import signal
from hpcnav import cli
from hpcnav.storage.output import Output
Output.publish = lambda *_: signal.pause()
cli.main()
"""


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_kill_during_the_merge_leaves_a_whole_archive_and_no_litter(tmp_path, seed):
    output, folder = tmp_path / "out.h5", tmp_path / "out.h5.parts"
    smaller = run(sweep.register(bulky(), output), output)
    larger = sweep.register(bulky(), output, ["cues.interval=[0.5, 1, 2]"])
    sweep.compute_share(output, 0, 1, QUIET)
    with started(sys.executable, "-c", NEVER_PUBLISHING, "merge", output) as process:
        wait_until(lambda: any(folder.glob("*.scratch" if seed == 0 else "*.draft*")), process)
        time.sleep(random.Random(seed).uniform(0, 0.02))
        process.kill()
    assert_same_bits(output, smaller)
    assert sweep.resume(output, QUIET).computed == 0
    assert_same_bits(output, undisturbed(larger))
    assert list(tmp_path.iterdir()) == [output]


def test_a_merge_heeds_a_signal_while_it_verifies_the_parts(tmp_path, monkeypatch):
    monkeypatch.setattr(tiles, "MOST_BYTES", 5000)
    output, verified = tmp_path / "out.h5", []
    sweep.register(small(), output)
    for share in range(3):
        sweep.compute_share(output, share, 3, QUIET)

    def read_index(path, verify, real=survey.read_index):
        verified.append(path)
        signal.raise_signal(signal.SIGUSR1)
        return real(path, verify=verify)

    monkeypatch.setattr(survey, "read_index", read_index)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")  # each further thread reads a part ahead
    with pytest.raises(sweep.Stopped, match="merge again"):
        sweep.merge(output)
    assert len(verified) == 1 < len(parts(output))


@pytest.mark.parametrize(
    "damage",
    [
        lambda good: good[: len(good) // 2],
        lambda good: b"",
        lambda good: good[:9] + b"x" + good[10:],
    ],
    ids=["truncated", "emptied", "corrupted"],
)
def test_a_damaged_part_is_computed_again(tmp_path, monkeypatch, capsys, damage):
    monkeypatch.setattr(tiles, "MOST_BYTES", 5000)
    output = tmp_path / "out.h5"
    sweep.register(small(), output)
    lost = sweep.compute_share(output, 0, 2, QUIET).computed
    [part] = parts(output)
    sweep.compute_share(output, 1, 2, QUIET)
    part.write_bytes(damage(part.read_bytes()))
    state = sweep.status(output)
    assert (state.damaged, state.left) == (1, lost)
    assert sweep.resume(output, QUIET).computed == lost
    assert f"{part} is damaged" in capsys.readouterr().err
    assert_same_bits(output, undisturbed(small()))
    assert list(tmp_path.iterdir()) == [output]


def test_a_damaged_job_file_among_the_parts_costs_nothing(tmp_path):
    output = tmp_path / "out.h5"
    sweep.register(small(), output)
    sweep.compute_share(output, 0, 1, QUIET)
    [path] = tmp_path.glob("*/*.job")
    good = path.read_bytes()
    for at in range(len(good)):
        path.write_bytes(good[:at] + bytes([good[at] ^ 0x55]) + good[at + 1 :])
        assert [entry.job for entry in registered(Output.at(output))] in ([], [small()])
    path.write_bytes(good[:100])
    assert sweep.complete(small(), output, QUIET).computed == 0
    assert list(tmp_path.iterdir()) == [output]


FULL_DISK = """
"$@"; echo "first $?"
"$1" -m hpcnav status {disk}/out.h5
mount -o remount,size=200m {disk} && "$@" && cp -r {disk} {copy}
"""


@pytest.mark.slow
@pytest.mark.parametrize("size", ["20m", "45m"], ids=["for the parts", "for the archive"])
def test_a_full_disk_is_a_clear_error_and_then_a_resume(tmp_path, size):
    disk, copy = tmp_path / "disk", tmp_path / "copy"
    disk.mkdir()
    prefix = namespace("--mount", f"mount -t tmpfs -o size={size} tmpfs {disk}")
    if prefix is None:
        pytest.skip("mount namespaces are not allowed here")
    script = ["sh", "-c", FULL_DISK.format(disk=disk, copy=copy), "sh"]
    command = [*HPCNAV, "run", job_file(tmp_path, bulky()), "-o", disk / "out.h5"]
    with started(*prefix, *script, *command) as process:
        printed, errors = process.communicate(timeout=180)
    assert process.returncode == 0 and "Traceback" not in errors
    assert "No space left on device" in errors and "run the same command again" in errors
    assert "need about" in errors and "make room" in errors
    assert "first 1" in printed and "No space left on device" in printed
    assert ("computed 0 of" in errors) == (size == "45m")
    assert_same_bits(copy / "out.h5", undisturbed(bulky()))
    assert [path.name for path in copy.iterdir()] == ["out.h5"]


INTERRUPTED = """
import sys, hpcnav
try:
    hpcnav.run(sys.argv[1], sys.argv[2])
except hpcnav.RunError:
    sys.exit(3)
except KeyboardInterrupt:
    sys.exit(4)
"""


@pytest.mark.slow
def test_ctrl_c_in_python_is_a_keyboard_interrupt_after_saving(tmp_path):
    output = tmp_path / "out.h5"
    with started(sys.executable, "-c", INTERRUPTED, job_file(tmp_path, slow()), output) as process:
        wait_until(lambda: parts(output), process)
        process.send_signal(signal.SIGINT)
        assert finish(process)[0] == 4
    assert sweep.status(output).done > 0 and not output.exists()
