"""One worker of the cluster in `dask_cluster`."""

import logging
import os
import pickle
import threading
from typing import BinaryIO

import distributed  # noqa: F401 - now, while the parent imports it too, and not once invited

from hpcnav.backends.dask_security import LOOPBACK, serve_privately


def main() -> None:
    logging.disable(logging.CRITICAL)  # the client reports each failure once
    # On Windows, loading a library can hang while another thread waits on standard input.
    pipe = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    try:
        address, security = pickle.load(pipe)
    except EOFError:
        return
    threading.Thread(target=_end_with_parent, args=(pipe,), daemon=True).start()
    serve_privately(address, security, nthreads=1, host=LOOPBACK)
    os._exit(1)  # a normal exit would wait for the thread that reads the pipe


def _end_with_parent(pipe: BinaryIO) -> None:
    pipe.read()
    os._exit(0)


if __name__ == "__main__":
    main()
