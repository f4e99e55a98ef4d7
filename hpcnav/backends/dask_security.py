"""Settings for the dask clusters that we start. Whoever reaches a scheduler can run code there."""

import os
from pathlib import Path
from typing import Any

# Schedulers and workers start an HTTP server even with no dashboard: leave it nothing to serve.
NO_HTTP: dict[str, Any] = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}
LOOPBACK = "127.0.0.1"
HTTP_ADDRESS = f"{LOOPBACK}:0"


def throwaway_keys(folder: Path) -> dict[str, str]:
    """Write a new key into a folder, for a cluster whose processes start on several nodes.

    Returns the environment under which `dask scheduler`, `dask worker` and a client all require
    TLS with this key, and serve no HTTP pages.
    """
    from distributed import Security

    security = Security.temporary()
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    key, certificate = folder.resolve() / "key.pem", folder.resolve() / "certificate.pem"
    for path, text in ((key, security.tls_client_key), (certificate, security.tls_client_cert)):
        path.unlink(missing_ok=True)
        with open(path, "x", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(text)
    settings = NO_HTTP | {
        "distributed.comm.require_encryption": True,
        "distributed.comm.default_scheme": "tls",
        "distributed.comm.tls.ca_file": str(certificate),
    }
    for role in ("scheduler", "worker", "client"):
        settings[f"distributed.comm.tls.{role}.key"] = str(key)
        settings[f"distributed.comm.tls.{role}.cert"] = str(certificate)
    return {f"DASK_{name.replace('.', '__').upper()}": repr(x) for name, x in settings.items()}
