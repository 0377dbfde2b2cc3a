"""A stored result as a list of files, which is all that opening it takes, from a disk or over HTTP."""

import json
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath

from betagrid.errors import MissingResultError

READ_AT_ONCE_BYTES = 16_000_000
"""A smaller result is read when it is opened, so it outlasts its files."""
METADATA = "zarr.json"


@dataclass(frozen=True)
class StoredResult:
    attempt: int
    sizes: Mapping[str, int]
    """Of every file, by its path within the store."""
    at_hand: Mapping[str, bytes]
    """The metadata at least."""
    read: Callable[[str], bytes]


def file_sizes(store: Path) -> dict[str, int]:
    found = (Path(folder, name) for folder, _, names in os.walk(store) for name in names)
    return {path.relative_to(store).as_posix(): path.stat().st_size for path in found}


def read_file(store: Path, name: str) -> bytes:
    """The name may come from a request."""
    path = PurePosixPath(name)
    if not path.is_absolute() and ".." not in path.parts and os.path.isfile(store / path):
        with suppress(FileNotFoundError):
            return (store / path).read_bytes()
    raise MissingResultError(
        "This result has gone since it was opened: its study was extended or deleted. Open it again."
    )


def stored_result(store: Path, attempt: int, read_at_once: int = READ_AT_ONCE_BYTES) -> StoredResult:
    """Zarr reads a missing chunk as blank, which would lose numbers and flags without a word. So they are counted."""
    with suppress(FileNotFoundError, MissingResultError, KeyError, ValueError):
        sizes = file_sizes(store)
        is_small = sum(sizes.values()) <= read_at_once
        at_hand = {name: read_file(store, name) for name in sizes if is_small or name.endswith(METADATA)}
        if len(sizes) >= json.loads(at_hand[METADATA])["attributes"]["files"]:
            return StoredResult(attempt, sizes, at_hand, partial(read_file, store))
    raise MissingResultError(
        f"The result is missing from {store}, or some of its files are. Set BETAGRID_RESULTS to the service's folder, "
        f"restore a backup, or compute it again with 'betagrid retry {store.parent.name}'."
    )
