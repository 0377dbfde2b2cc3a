"""Reading site and laboratory files, and calibrating the models from them. None of it needs the service."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from betagrid import limits
from betagrid.errors import InputError, suggest
from betagrid.readers.data import READ_OPTIONS, DataFile, read_options
from betagrid.readers.files import read_bytes
from betagrid.readers.vocabulary import KINDS

if TYPE_CHECKING:
    from betagrid.calibration.result import Fit, FitDescription

FilePath = str | os.PathLike[str]


def read_data(source: FilePath | bytes, *, name: str = "", kind: str | None = None, **options: Any) -> DataFile:
    """A table, AGS4, GEF or BRO XML file as it was understood. Bytes never touch the disk.

    The options are columns, units, sheet, borehole, encoding, decimal and void. Raises InputError.
    """
    checked = read_options({"kind": kind, **options})
    if isinstance(source, bytes | bytearray | memoryview):
        return read_bytes(bytes(source), name or "data", checked)
    if not isinstance(source, str | os.PathLike):
        raise InputError("source", f"expected a path or a file's bytes, but found {type(source).__name__}.")
    from betagrid.client.intake import read_bounded

    path = Path(os.path.expanduser(source))
    return read_bytes(read_bounded(path, limits.DATA_FILE_BYTES), name or path.name, checked)


def describe_fits() -> dict[str, "FitDescription"]:
    """Each fit's title, data_kinds, several_files, options, and the names of the options that are required."""
    from betagrid.calibration.catalogue import FITS

    return {kind: procedure.description for kind, procedure in FITS.items()}


def fit(kind: str, data: DataFile | FilePath | Sequence[DataFile | FilePath], **options: Any) -> "Fit":
    """Calibrate from tests. An option may have its unit, as in "14.695 in". Paths also take those of `read_data`."""
    import numpy as np

    from betagrid.calibration.catalogue import FITS
    from betagrid.calibration.options import checked_options

    if kind not in FITS:
        raise InputError("kind", f"there is no fit '{kind}'. {suggest(kind, FITS)}")
    description, run = FITS[kind]
    sources = list(data) if isinstance(data, list | tuple) else [data]
    reading = {name: options.pop(name) for name in READ_OPTIONS if name in options}
    checked = checked_options(description, options)
    if not sources or (len(sources) > 1 and not description.several_files):
        mend = "Use the fit triaxial_series." if kind == "triaxial" and sources else "Give one."
        raise InputError("data", f"{len(sources)} files were given to the fit {kind}. {mend}")
    if reading and any(isinstance(source, DataFile) for source in sources):
        raise InputError(next(iter(reading)), "the file has been read already. Give this option to read_data.")
    wanted = description.data_kinds[0]
    files: list[Any] = sources
    files = [each if isinstance(each, DataFile) else read_data(each, kind=wanted, **reading) for each in files]
    for file in files:
        if file.kind != wanted:
            raise InputError(
                file.name, f"this holds {KINDS[file.kind].title}, but the fit {kind} takes {KINDS[wanted].title}."
            )
    with np.errstate(all="ignore"):  # what has no value is NaN, and is told in the notes
        found = run(files, checked)
    result = found.finished(
        note if note.startswith(file.name) else f"{file.name}: {note}" for file in files for note in file.notes
    )
    _check_study(result.yaml)
    return result


def _check_study(text: str) -> None:
    """Values that no model accepts show a wrong unit or option, and must not pass as a result."""
    from betagrid.client.intake import take_in

    try:
        take_in(text, None, reads_disk=False)
    except InputError as error:
        raise InputError("fit", f"the model cannot take what came out. Check the units and options. {error}") from None
