"""The limit that `ulimit -v` sets on this process's address space, and the threads that fit it."""

import sys

# With glibc a thread reserves 8 MB of stack and 64 MB of heap, and then needs room for its tile.
THREAD_BYTES = 128 * 2**20
SPARE_BYTES = 384 * 2**20  # for compiling, checking the step, saving and merging


def address_limit() -> int | None:
    """The limit in bytes, if there is one. Only Linux enforces it."""
    if sys.platform != "linux":
        return None
    import resource

    limit, _ = resource.getrlimit(resource.RLIMIT_AS)
    return None if limit == resource.RLIM_INFINITY else limit


def threads_that_fit(wanted: int) -> int:
    """Too many would leave no room, and native code that finds none may crash or hang."""
    if (limit := address_limit()) is None:
        return wanted
    import psutil

    room = limit - psutil.Process().memory_info().vms - SPARE_BYTES
    return max(1, min(wanted, room // THREAD_BYTES))
