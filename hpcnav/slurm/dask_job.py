"""One dask cluster across the nodes of a job: the batch script's process, and srun's workers.

Nodes are shared, and whoever reaches a scheduler or a worker can run code there. So all of them
require TLS, with a key that is made for this run and kept in a file that only its owner can read.
"""

import json
import logging
import os
import resource
import signal
import subprocess
import threading
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from distributed import Client, LocalCluster, Security
from distributed.utils import get_ip_interface

from hpcnav import sweep
from hpcnav.backends import allowed_cpus
from hpcnav.backends.dask import quiet_dask
from hpcnav.backends.dask_security import private_scheduler, serve_privately
from hpcnav.backends.patience import patience
from hpcnav.errors import InputError, RunError
from hpcnav.slurm import commands, tasks
from hpcnav.sweep.progress import say

STRAGGLER_SECONDS = 10  # after the last worker that joined, work starts without the rest
LEAVING_SECONDS = 10


def lead(
    output: Path, kernel: str, keys: Path, interface: str, count: int, srun: Sequence[str]
) -> None:
    """Run the scheduler, start `count` workers with `srun`, and complete the sweep on them."""
    _allow_many_sockets()
    with ExitStack() as stack:
        stack.enter_context(quiet_dask())
        cluster = stack.enter_context(private_scheduler(_address(interface)))
        client = stack.enter_context(Client(cluster, set_as_default=False, direct_to_workers=True))
        stack.enter_context(_keys_in(keys, cluster))
        step = stack.enter_context(_workers(srun))
        _await_workers(cluster, step, count)
        threading.Thread(target=_stop_after, args=(step,), daemon=True).start()
        try:
            tasks.report(sweep.resume(output, sweep.Options(client=client, kernel=kernel)))
        except sweep.Stopped:
            if step.poll() is None:
                raise
            raise RunError("all dask workers have ended. Finished work is kept") from None


def serve(keys: Path, interface: str) -> None:
    """Be one worker, until USR1 or the scheduler's end. The leader saves all results."""
    signal.signal(signal.SIGUSR1, lambda *_: os._exit(0))  # a normal exit would finish its tiles
    logging.disable(logging.WARNING)
    invitation = json.loads(keys.read_bytes())
    # As text: dask would take a path with a newline in it for the key itself.
    key, certificate = invitation["key"], invitation["certificate"]
    security = Security(
        require_encryption=True,
        tls_ca_file=certificate,
        tls_worker_key=key,
        tls_worker_cert=certificate,
    )
    try:
        serve_privately(
            invitation["address"],
            security,
            name=f"{os.environ['SLURMD_NODENAME']}:{os.environ['SLURM_PROCID']}",
            nthreads=allowed_cpus(),
            host=_address(interface) if interface else None,  # None: whichever reaches the leader
            death_timeout=patience(),
        )
    except (OSError, RuntimeError) as error:
        raise RunError(
            f"a worker cannot reach the scheduler at {invitation['address']} ({error}): set the "
            "profile's interface to a network that the compute nodes share"
        ) from None


def _allow_many_sockets() -> None:
    """The leader needs several for each worker, and the usual soft limit is 1,024."""
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))


def _address(interface: str) -> str:
    """This node's address: on the interface, or the one at which SLURM reaches it."""
    node = os.environ["SLURMD_NODENAME"]
    if not interface:
        return commands.setting("NodeAddr", "node", node) or node
    try:
        return get_ip_interface(interface)
    except ValueError as error:
        raise InputError(f"the profile's interface is of no use on {node}: {error}") from None


@contextmanager
def _keys_in(path: Path, cluster: LocalCluster) -> Iterator[None]:
    invitation = {
        "address": cluster.scheduler_address,
        "key": cluster.security.tls_worker_key,
        "certificate": cluster.security.tls_worker_cert,
    }
    path.unlink(missing_ok=True)  # of this job's run before a node failed
    try:
        with open(path, "x", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            json.dump(invitation, file)
        yield
    finally:
        path.unlink(missing_ok=True)


@contextmanager
def _workers(srun: Sequence[str]) -> Iterator[subprocess.Popen]:
    step = subprocess.Popen(srun, stdin=subprocess.DEVNULL)
    try:
        yield step
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)  # from `_stop_after`
        step.send_signal(signal.SIGUSR1)  # which srun passes on
        try:
            step.wait(LEAVING_SECONDS)
        except subprocess.TimeoutExpired:
            step.terminate()


def _await_workers(cluster: LocalCluster, step: subprocess.Popen, count: int) -> None:
    """Tiles are sized for the workers that are there at the start."""
    names: list[str] = []
    changed = time.monotonic()
    while len(names) < count and step.poll() is None:
        if time.monotonic() - changed > (STRAGGLER_SECONDS if names else patience()):
            break
        time.sleep(0.1)
        joined = [str(worker.name) for worker in list(cluster.scheduler.workers.values())]
        if len(joined) != len(names):
            names, changed = joined, time.monotonic()
    if not names:
        raise RunError(f"no dask worker reached the scheduler at {cluster.scheduler_address}")
    nodes = Counter(name.partition(":")[0] for name in names)
    places = ", ".join(f"{workers} on {node}" for node, workers in sorted(nodes.items()))
    say(f"{len(names)} of {count} workers joined {cluster.scheduler_address}: {places}")


def _stop_after(step: subprocess.Popen) -> None:
    """No worker can join once srun has ended, so save and stop rather than wait for one."""
    step.wait()
    os.kill(os.getpid(), signal.SIGTERM)
