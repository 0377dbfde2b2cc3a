"""A container's health check: `dispatcher`, `worker`, or `page PORT`. It exits with 0 if that part works."""

import socket
import sys
from http.client import HTTPConnection

import betagrid


def is_healthy(part: str, port: str = "") -> bool:
    if part == "page":
        connection = HTTPConnection("127.0.0.1", int(port), timeout=5)
        connection.request("GET", "/api/v1/health")
        return connection.getresponse().status == 200
    overview = betagrid.Client().overview()
    if part == "dispatcher":
        return overview.dispatching
    return any(worker.in_use and worker.name.endswith(f"@{socket.gethostname()}") for worker in overview.workers)


if __name__ == "__main__":
    sys.exit(0 if is_healthy(*sys.argv[1:]) else 1)
