"""Jobs that are cancelled, killed or out of time end in the bits of an undisturbed run."""

import json
import re
import socket
import ssl
import stat
from pathlib import Path

import numpy as np
import pytest

from hpcnav import sweep
from support.cluster import (
    ENDLESS,
    MODES,
    arguments,
    computing,
    field,
    lasting,
    log,
    on_two_nodes,
    slurm,
    start_requeued,
    under_way,
    waiting,
)
from support.sweeps import assert_same_bits, finish, load, parts, undisturbed, wait_until

pytestmark = pytest.mark.slurm


def computed(output, jobs):
    """The realizations that the logs of some jobs say were computed."""
    counts = [re.findall(r"computed ([\d,]+) of", log(output, job)) for job in jobs]
    return sum(int(count.replace(",", "")) for found in counts for count in found)


def assert_fails_with_its_log(wait, output, job, state):
    status, errors = finish(wait)
    assert status == 1
    assert f"{output} is not complete" in errors
    assert f"Job {job} ended as {state}" in errors
    assert f"{output}.slurm/{job}.log" in errors
    assert log(output, job).splitlines()[-1] in errors
    return errors


def assert_submitting_again_resumes(output, mode):
    state = sweep.status(output)
    assert 0 < state.done < state.total
    with waiting(*on_two_nodes(output, mode)) as (wait, id):
        status, errors = finish(wait)
    assert status == 0, errors
    assert computed(output, [f"{id}_0", f"{id}_1"] if mode == "array" else [id]) == state.left
    assert_same_bits(output, undisturbed(lasting()))


def test_a_cancelled_array_task_leaves_gaps_that_the_next_submission_fills(output):
    with waiting(*on_two_nodes(output, "array")) as (wait, id):
        under_way(wait, id, output)
        slurm("scancel", f"{id}_0")
        errors = assert_fails_with_its_log(wait, output, f"{id}_0", "CANCELLED")
    assert "stopped by SIG" in errors  # it had the time to save
    assert field(f"{id}_0", "Restarts") == "0"
    assert np.isnan(load(output).log_error_samples).any()  # the merge ran nonetheless
    assert_submitting_again_resumes(output, "array")


@pytest.mark.parametrize("mode", MODES)
def test_the_walltime_signal_saves_and_requeues(mode, output):
    with waiting(*on_two_nodes(output, mode, setup="set -euo pipefail")) as (wait, id):
        under_way(wait, id, output)
        task = f"{id}_1" if mode == "array" else id  # the task that has the array's own id
        slurm("scancel", "--batch", "--signal=USR1", task)
        wait_until(lambda: "requeues itself" in log(output, task), wait)
        assert sweep.status(output).left > 0
        start_requeued(task)
        status, errors = finish(wait)
    assert status == 0, errors
    assert_same_bits(output, undisturbed(lasting()))
    assert re.search(r"run 1,.*stopped by SIGUSR1.*run 2,", log(output, task), re.DOTALL)
    assert 0 < computed(output, [task]) < sweep.status(output).total
    assert not list(Path(f"{output}.slurm").glob("*.keys"))
    if mode == "array":
        assert field(f"{id}_0", "Restarts") == "0"


def test_requeues_are_bounded_and_slurm_itself_sends_the_signal(output):
    words = arguments(
        output.parent, lasting(ENDLESS), output, "--mode=mpi", "--tasks=1", requeues=1
    )
    with waiting(*words) as (wait, id):
        wait_until(lambda: parts(output), wait)
        slurm("scancel", "--batch", "--signal=USR1", id)
        start_requeued(id)
        wait_until(lambda: "run 2," in log(output, id), wait)
        slurm("scontrol", "update", f"JobId={id}", "EndTime=now+100")  # within the margin
        errors = assert_fails_with_its_log(wait, output, id, "FAILED")
    assert "no requeue left (requeues = 1)" in errors
    assert field(id, "Restarts") == "1"
    state = sweep.status(output)
    assert state.done > 0
    assert "no requeue left" in state.failures[-1]


def test_a_killed_rank_ends_the_job_and_the_next_submission_resumes(output):
    with waiting(*on_two_nodes(output, "mpi")) as (wait, id):
        under_way(wait, id, output)["n2"].kill()
        assert_fails_with_its_log(wait, output, id, "FAILED")
    assert_submitting_again_resumes(output, "mpi")


def test_the_other_node_takes_over_from_a_killed_dask_worker(output):
    with waiting(*on_two_nodes(output, "dask", interface="lo")) as (wait, id):
        under_way(wait, id, output)["n1"].kill()
        status, errors = finish(wait)
    assert status == 0, errors
    assert "task 0: Killed" in log(output, id)
    assert_same_bits(output, undisturbed(lasting()))


def test_dask_needs_its_private_key_and_stops_when_no_worker_is_left(output):
    with waiting(*on_two_nodes(output, "dask", lasting(ENDLESS))) as (wait, id):
        under_way(wait, id, output)
        keys = Path(f"{output}.slurm/{id}.keys")
        assert stat.S_IMODE(keys.stat().st_mode) == 0o600
        invitation, copy = json.loads(keys.read_text()), output.with_name("copy.pem")
        copy.write_text(invitation["key"] + invitation["certificate"])
        assert greeting(invitation, copy)
        with pytest.raises((ssl.SSLError, ConnectionError)):
            greeting(invitation, None)
        for worker in computing(id).values():
            worker.kill()
        errors = assert_fails_with_its_log(wait, output, id, "FAILED")
    assert "all dask workers have ended" in errors
    assert not keys.exists()


def greeting(invitation, key):
    """The first byte that the scheduler sends to a client that it accepts."""
    port = re.fullmatch(r"tls://127\.0\.0\.1:(\d+)", invitation["address"])[1]
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname = False
    context.load_verify_locations(cadata=invitation["certificate"])
    if key:
        context.load_cert_chain(key)
    with (
        socket.create_connection(("127.0.0.1", int(port)), timeout=60) as plain,
        context.wrap_socket(plain, suppress_ragged_eofs=False) as secured,
    ):
        return secured.recv(1)
