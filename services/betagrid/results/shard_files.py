"""One shard's arrays on disk. The ledger keeps the checksum, so that damage cannot pass as numbers."""

import hashlib
import io
from pathlib import Path

import numpy as np

from betagrid.errors import BetagridError
from betagrid.methods.contract import State
from betagrid.results.folder import StudyFolder, flush
from betagrid.work import Shard

FORMAT_VERSION = 1
_VERSION_KEY = "~format_version"


class DamagedShardError(BetagridError):
    def __init__(self, numbers: list[int]) -> None:
        super().__init__(f"shard files are missing or damaged: {numbers[:10]}")
        self.numbers = numbers


def write_shard(path: Path, arrays: State) -> str:
    """Returns the file's checksum."""
    content = io.BytesIO()
    # The prefix keeps a user's output apart from the function's own keywords.
    np.savez(
        content,
        allow_pickle=False,
        **{f"_{key}": value for key, value in {**arrays, _VERSION_KEY: np.array(FORMAT_VERSION)}.items()},
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_suffix(".part")
    try:
        unfinished.write_bytes(content.getbuffer())
        flush(unfinished)
        unfinished.rename(path)
    finally:
        unfinished.unlink(missing_ok=True)
    flush(path.parent)
    return hashlib.sha256(content.getbuffer()).hexdigest()


def _content(folder: StudyFolder, shard: Shard) -> bytes | None:
    try:
        content = folder.shard(shard.number, shard.attempt).read_bytes()
    except FileNotFoundError:
        return None
    return content if hashlib.sha256(content).hexdigest() == shard.checksum else None


def damaged_among(folder: StudyFolder, shards: list[Shard]) -> list[int]:
    return [shard.number for shard in shards if shard.state == "done" and _content(folder, shard) is None]


def read_shard(folder: StudyFolder, shard: Shard) -> State:
    if (content := _content(folder, shard)) is None:
        raise DamagedShardError([shard.number])
    with np.load(io.BytesIO(content), allow_pickle=False) as stored:
        arrays = {key[1:]: stored[key] for key in stored.files}
    if arrays.pop(_VERSION_KEY) > FORMAT_VERSION:
        raise BetagridError("This study's shards were written by a later Betagrid. Upgrade to read them.")
    return arrays
