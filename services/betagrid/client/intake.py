"""From what a user hands over to a checked study with a snapshot of its files."""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from betagrid import limits
from betagrid.client.reference import parse_study
from betagrid.errors import InputError, suggest
from betagrid.ledger.catalogue import Submission
from betagrid.settings import version
from betagrid.shards import Source
from betagrid.status import Estimate

if TYPE_CHECKING:
    from betagrid.studies.study import CheckedStudy

StudySource = str | os.PathLike[str] | Mapping[str, Any]


def read_bounded(path: Path, most: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(most + 1)
    except (OSError, ValueError) as error:
        raise InputError(
            str(path), f"this cannot be read ({getattr(error, 'strerror', error)}). Check the path."
        ) from None
    if len(data) > most:
        raise InputError(
            str(path), f"the file is over the limit of {most / 1e6:g} MB. Check that it is the right one, or split it."
        )
    return data


def take_in(
    study: StudySource, files: Mapping[str, bytes] | None, *, reads_disk: bool
) -> tuple["CheckedStudy", Source]:
    """A file that the study names is looked for in `files`, then, if allowed, beside the study."""
    path = None
    if isinstance(study, Mapping):
        from betagrid.studies.document import plain_data

        document = plain_data(study)
    elif isinstance(study, str) and (not reads_disk or _is_text(study)):
        document = parse_study(study)
    elif reads_disk:
        path = Path(study).expanduser()
        document = parse_study(read_bounded(path, limits.STUDY_FILE_BYTES), str(path))
    else:
        raise InputError("study", "files on the server cannot be named here. Send the study's text.")
    snapshot: dict[str, bytes] = {}

    def read_file(name: str) -> bytes:
        if files and name in files:
            snapshot[name] = files[name]
        elif reads_disk and name:
            snapshot[name] = read_bounded(
                (path.parent if path else Path()) / Path(name).expanduser(), limits.DATA_FILE_BYTES
            )
        else:
            mend = suggest(name, files) if files else "Upload it."
            raise InputError(
                "ground.file", f"'{name}' was not uploaded, and the server's files cannot be named. {mend}"
            )
        return snapshot[name]

    from betagrid.studies.study import check_study

    try:
        return check_study(document, read_file), Source(document, snapshot)
    except InputError as error:
        if path:
            raise InputError(error.place, error.reason, file=str(path)) from None
        raise


def _is_text(study: str) -> bool:
    return "\n" in study or study.lstrip().startswith("{") or (": " in study and not os.path.exists(study))


def estimate(study: "CheckedStudy") -> Estimate:
    from betagrid.studies.planning import Planner

    shards = Planner(study).first_round()
    return Estimate(
        name=study.name,
        model=study.file.model,
        method=study.method_names,
        points=study.grid.points,
        shards=len(shards),
        seconds=sum(each.seconds for each in shards),
        open_ended=any(method.open_ended for method in study.methods),
        result_bytes=study.result_bytes,
        notes=study.notes,
    )


def written_as_frame(study: "CheckedStudy", source: Source) -> dict[str, Any]:
    from betagrid.studies.as_frame import as_frame

    return as_frame(study, source.files)


def submission(study: "CheckedStudy", source: Source, shared: bool) -> Submission:
    from betagrid.studies.planning import Planner

    planner, digests = Planner(study), {name: hashlib.sha256(data).hexdigest() for name, data in source.files.items()}
    shards = planner.first_round()
    return Submission(
        name=study.name, model=study.file.model, method=study.method_names, source=source, points=study.grid.points,
        fingerprint=hashlib.sha256(json.dumps([source.document, digests, shared, version()]).encode()).hexdigest(),
        shards=shards, bytes=study.result_bytes + planner.shard_bytes(shards), shared=shared,
    )  # fmt: skip
