import asyncio
import json
import signal
import socket
import sys

import psutil
import pytest
from dask_jobqueue import SLURMCluster
from distributed import Client, LocalCluster, Security
from distributed.diagnostics.plugin import SchedulerPlugin

from hpcnav import InputError, RunError, sweep, tiles
from hpcnav.storage import read_header
from support.cluster import NEEDS_CLUSTER, is_throwaway
from support.sweeps import (
    HPCNAV,
    assert_resumes,
    assert_same_bits,
    descendants,
    finish,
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

NO_DASHBOARD = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def cluster(workers):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=2,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
    )


def listening(process):
    found = psutil.Process(process.pid).net_connections()
    return [connection.laddr for connection in found if connection.status == "LISTEN"]


def tls_settings(folder):
    """The environment in which a user would give dask a key."""
    security, prefix = Security.temporary(), "DASK_DISTRIBUTED__COMM__TLS"
    (folder / "key.pem").write_text(security.tls_client_key + security.tls_client_cert)
    names = ["CA_FILE", "SCHEDULER__CERT", "WORKER__CERT", "CLIENT__CERT"]
    return {f"{prefix}__{name}": str(folder / "key.pem") for name in names}


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.slow
def test_our_cluster_starts_from_a_script_with_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import sys, hpcnav\nprint('begun')\n"
        "hpcnav.run(sys.argv[1], sys.argv[2], backend='dask', workers=2, progress=False)\n"
    )
    with started(sys.executable, script, job_file(tmp_path, small()), tmp_path / "o.h5") as process:
        assert process.communicate(timeout=180) == ("begun\n", "")
    assert_same_bits(tmp_path / "o.h5", undisturbed(small()))
    assert read_header(tmp_path / "o.h5").provenance["contributors"][0]["backend"] == "dask"


@pytest.mark.slow
def test_our_cluster_starts_inside_an_event_loop_and_leaves_no_process():
    async def notebook_cell():
        return run(small(), backend="dask", workers=1)

    before = psutil.Process().children()
    assert_same_bits(asyncio.run(notebook_cell()), undisturbed(small()))
    assert psutil.Process().children() == before


@pytest.mark.slow
def test_our_cluster_is_on_loopback_with_tls_and_outlives_a_killed_worker(tmp_path):
    output = tmp_path / "out.h5"
    command = ["run", job_file(tmp_path, slow()), "-o", output, "--backend", "dask", "--workers", 1]
    with started(*HPCNAV, *command) as process:
        wait_until(lambda: parts(output), process)
        [worker] = descendants(process)
        assert {address.ip for address in listening(process) + listening(worker)} == {"127.0.0.1"}
        peers = {connection.raddr for connection in worker.net_connections()}
        [scheduler] = peers & set(listening(process))
        worker.kill()
        with pytest.raises(OSError):
            Client(f"tcp://127.0.0.1:{scheduler.port}", timeout=0.5)
        status, errors = finish(process)
    assert status == 0 and "Traceback" not in errors
    assert_same_bits(output, undisturbed(slow()))


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_our_workers_end_with_the_run_and_another_backend_goes_on(tmp_path, number):
    output = tmp_path / "out.h5"
    command = ["run", job_file(tmp_path, slow()), "-o", output, "--backend", "dask"]
    with started(*HPCNAV, *command) as process:
        wait_until(lambda: parts(output), process)
        workers = descendants(process)
        process.send_signal(number)
        assert "Traceback" not in finish(process)[1]
    wait_until(lambda: all(map(has_ended, workers)))
    assert_resumes(output, slow())


class MostTasks(SchedulerPlugin):
    most = seen = 0

    def update_graph(self, scheduler, **details):
        self.seen += 1
        self.most = max(self.most, len(scheduler.tasks))


def test_a_users_client_has_few_tasks_in_flight_and_is_left_open_and_empty(monkeypatch):
    job, counter = small("realizations=900"), MostTasks()
    expected = undisturbed(job)
    monkeypatch.setattr(tiles, "MOST_BYTES", 1)
    with cluster(1) as theirs, Client(theirs, set_as_default=False) as client:
        theirs.scheduler.add_plugin(counter)
        assert_same_bits(run(job, client=client), expected)
        wait_until(lambda: not theirs.scheduler.tasks)
        assert client.submit(abs, -1).result() == 1
    assert counter.seen > 100 and counter.most < 20


@pytest.mark.slurm
@pytest.mark.skipif(not is_throwaway(), reason=NEEDS_CLUSTER)
def test_an_adaptive_jobqueue_cluster_grows_from_nothing(tmp_path):
    with (
        SLURMCluster(
            cores=1,
            memory="1GB",
            security=True,
            shared_temp_directory=tmp_path,
            log_directory=str(tmp_path),
            scheduler_options={"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"},
            worker_extra_args=NO_DASHBOARD,
        ) as theirs,
        Client(theirs, set_as_default=False) as client,
    ):
        theirs.adapt(minimum=0, maximum=1)
        assert_same_bits(run(small(), client=client), undisturbed(small()))


def test_the_wait_for_workers_ends(tmp_path, monkeypatch):
    monkeypatch.setenv("HPCNAV_TIMEOUT", "1")
    with cluster(0) as theirs, pytest.raises(RunError, match="no workers for 1 s"):
        run(small(), tmp_path / "out.h5", scheduler=theirs.scheduler_address)
    assert "no workers" in sweep.status(tmp_path / "out.h5").failures[0]


def test_a_scheduler_that_is_not_there_is_bad_input(tmp_path, monkeypatch):
    monkeypatch.setenv("HPCNAV_TIMEOUT", "0.3")
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # and does not listen
        with pytest.raises(InputError, match="cannot reach"):
            run(small(), tmp_path / "o.h5", scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")
    with pytest.raises(InputError, match="does not exist"):
        run(small(), tmp_path / "o.h5", scheduler=tmp_path / "scheduler.json")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_remote_cluster_with_tls_needs_no_shared_files_and_may_be_lost(tmp_path):
    keys, file, results = (
        tls_settings(tmp_path),
        tmp_path / "s.json",
        tmp_path / "results",
    )
    results.mkdir()
    blind = namespace("--mount", f"mount -t tmpfs -o ro tmpfs {results}") or []
    dask = [sys.executable, "-m", "dask"]
    common = ["--scheduler-file", file, "--protocol", "tls", *NO_DASHBOARD]
    command = ["run", job_file(results, slow()), "-o", results / "out.h5", "--scheduler", file]
    with (
        started(*dask, "scheduler", "--port", 0, *common, env=keys) as scheduler,
        started(*blind, *dask, "worker", "--no-nanny", *common, env=keys),
    ):
        wait_until(file.exists, scheduler)
        with started(*HPCNAV, *command, env=keys) as process:
            wait_until(lambda: parts(results / "out.h5"), process)
            assert json.loads(file.read_text())["address"].startswith("tls://127.0.0.1")
            scheduler.kill()
            status, errors = finish(process)
    assert status == 1 and "scheduler" in errors and "Traceback" not in errors
    assert_resumes(results / "out.h5", slow())
