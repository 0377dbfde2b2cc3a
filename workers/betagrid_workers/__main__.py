"""Starts one part of the service. The supervisor calls this; people call `betagrid up`."""

import sys

from betagrid.errors import BetagridError


def main(part: str, name: str, *options: str) -> None:
    if part == "worker":
        from betagrid_workers.worker import run_worker

        run_worker(name, int(options[0]))
    elif part == "dispatcher":
        from betagrid_workers.dispatcher import run_dispatcher

        run_dispatcher(name)
    else:
        from betagrid_workers.service import serve_until_released

        serve_until_released(int(name) or None)


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except BetagridError as error:
        sys.exit(str(error))
