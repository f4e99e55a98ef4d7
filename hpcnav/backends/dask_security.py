"""Settings for the dask clusters that we start. Whoever reaches a scheduler can run code there."""

from typing import Any

# Schedulers and workers start an HTTP server even with no dashboard: leave it nothing to serve.
NO_HTTP: dict[str, Any] = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}
LOOPBACK = "127.0.0.1"
HTTP_ADDRESS = f"{LOOPBACK}:0"
