"""One worker of the cluster in `dask_cluster`."""

import asyncio
import logging
import os
import pickle
import threading
from typing import BinaryIO

import dask
from distributed import Security, Worker

from hpcnav.backends.dask_security import HTTP_ADDRESS, LOOPBACK, NO_HTTP, NO_PROFILER


def main() -> None:
    logging.disable(logging.CRITICAL)  # the client reports each failure once
    dask.config.set(NO_HTTP | NO_PROFILER)
    # On Windows, loading a library can hang while another thread waits on standard input.
    pipe = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    try:
        address, security = pickle.load(pipe)
    except EOFError:
        return
    threading.Thread(target=_end_with_parent, args=(pipe,), daemon=True).start()
    asyncio.run(_serve(address, security))
    os._exit(1)  # a normal exit would wait for the thread that reads the pipe


def _end_with_parent(pipe: BinaryIO) -> None:
    pipe.read()
    os._exit(0)


async def _serve(address: str, security: Security) -> None:
    async with Worker(
        address,
        nthreads=1,
        security=security,
        host=LOOPBACK,
        protocol="tls",
        dashboard=False,
        dashboard_address=HTTP_ADDRESS,
        memory_limit=0,  # only a few tiles are ever in flight
    ) as worker:
        await worker.finished()


if __name__ == "__main__":
    main()
