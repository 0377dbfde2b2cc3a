"""Shards and rounds on disk. The ledger keeps each file's checksum, so that damage cannot pass as numbers."""

import hashlib
import io
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from betagrid.errors import BetagridError
from betagrid.methods.records import Record
from betagrid.results import shard_format_1
from betagrid.results.encoding import Decoder, Encoder
from betagrid.results.folder import StudyFolder, flush
from betagrid.shards import FIRST_ROUND, Shard, ShardSpec, ShardState
from betagrid.studies.rounds import Round, ShardContent
from betagrid.studies.study import CheckedStudy

FORMAT_VERSION = 2
_VERSION_KEY = "_~format_version"


class DamagedFileError(BetagridError):
    def __init__(self, path: Path) -> None:
        super().__init__(f"the file {path.parent.name}/{path.name} is missing or damaged")


def write_record(path: Path, record: Record) -> str:
    """Returns the file's checksum."""
    encoder, content = Encoder(), io.BytesIO()
    tree = json.dumps(encoder.encode(record), separators=(",", ":")).encode()
    arrays = {"tree": np.frombuffer(tree, np.uint8), "data": np.frombuffer(encoder.data, np.uint8)}
    np.savez(content, allow_pickle=False, **arrays, **{_VERSION_KEY: np.array(FORMAT_VERSION)})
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


def read_shard(study: CheckedStudy, folder: StudyFolder, shard: Shard) -> ShardContent:
    version, arrays = _read_arrays(folder.shard(shard.number, shard.attempt), shard.checksum)
    return shard_format_1.upgraded(study, shard.spec, arrays) if version == 1 else _decoded(arrays)


def read_round(study: CheckedStudy, folder: StudyFolder, shard: ShardSpec) -> Round:
    """The round that a shard is a part of."""
    if shard.round == FIRST_ROUND:
        return Round.first(study, shard)
    return _decoded(_read_arrays(folder.round(shard.round.number, shard.points), shard.round.checksum)[1])


def damaged_shards(folder: StudyFolder, shards: Iterable[Shard]) -> list[Shard]:
    done = (shard for shard in shards if shard.state == ShardState.DONE)
    return [shard for shard in done if _content(folder.shard(shard.number, shard.attempt), shard.checksum) is None]


def round_is_damaged(folder: StudyFolder, shard: ShardSpec) -> bool:
    path = folder.round(shard.round.number, shard.points)
    return shard.round != FIRST_ROUND and _content(path, shard.round.checksum) is None


def _content(path: Path, checksum: str | None) -> bytes | None:
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        return None
    return content if hashlib.sha256(content).hexdigest() == checksum else None


def _read_arrays(path: Path, checksum: str | None) -> tuple[int, dict[str, Any]]:
    if (content := _content(path, checksum)) is None:
        raise DamagedFileError(path)
    with np.load(io.BytesIO(content), allow_pickle=False) as stored:
        arrays = dict(stored)
    if (version := int(arrays.pop(_VERSION_KEY))) > FORMAT_VERSION:
        raise BetagridError("This study's shards were written by a later Betagrid. Upgrade to read them.")
    return version, arrays


def _decoded(arrays: dict[str, Any]) -> Any:
    return Decoder(arrays["data"]).decode(json.loads(arrays["tree"].tobytes()))
