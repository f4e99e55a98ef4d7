"""The dask schedulers and workers that we start. Whoever reaches one can run code there."""

import asyncio
import logging
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from distributed import LocalCluster, Security

# Schedulers and workers start an HTTP server even with no dashboard: leave it nothing to serve.
NO_HTTP: dict[str, Any] = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}
LOOPBACK = "127.0.0.1"
HTTP_ADDRESS = f"{LOOPBACK}:0"
# Nobody reads these monitors, which would wake each process 150 times a second.
NO_PROFILER = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "10s",
}


def private_scheduler(host: str) -> "LocalCluster":
    """A scheduler in this process, with no workers yet, that requires TLS with a new key."""
    import dask
    from distributed import LocalCluster

    with dask.config.set(NO_HTTP | NO_PROFILER):
        return LocalCluster(
            n_workers=0,
            host=host,
            security=True,
            dashboard_address=HTTP_ADDRESS,
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        )


def serve_privately(address: str, security: "Security", **options: Any) -> None:
    """Be a worker of such a scheduler, until it ends. The options are those of dask's Worker."""
    import dask
    from distributed import Worker

    async def serve() -> None:
        async with Worker(
            address,
            security=security,
            protocol="tls",
            dashboard=False,
            dashboard_address=HTTP_ADDRESS,
            memory_limit=0,  # only a few tiles are ever in flight
            **options,
        ) as worker:
            await worker.finished()

    dask.config.set(NO_HTTP | NO_PROFILER)
    asyncio.run(serve())
