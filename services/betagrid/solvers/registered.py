"""A solver that an admin has registered by name, packed as the ledger and a study's snapshot hold it."""

import base64
import json

from betagrid.errors import InputError
from betagrid.solvers.declaration import Solver, SolverEntry

FORMAT_VERSION = 1


def packed(solver: Solver) -> bytes:
    content = {
        "format_version": FORMAT_VERSION,
        "entry": solver.entry.model_dump(exclude_defaults=True),
        "files": {name: base64.b64encode(data).decode() for name, data in solver.files.items()},
        "texts": solver.texts,
    }
    return json.dumps(content).encode()


def unpacked(data: bytes) -> Solver:
    content = json.loads(data)
    if content["format_version"] > FORMAT_VERSION:
        raise InputError("solver", "it was registered by a later Betagrid. Upgrade to run it.")
    files = {name: base64.b64decode(text) for name, text in content["files"].items()}
    return Solver(SolverEntry.model_validate(content["entry"]), files, content["texts"])
