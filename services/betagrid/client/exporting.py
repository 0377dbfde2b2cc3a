"""Chooses an export's format, and refuses a bad destination before any work is done."""

import shutil
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from betagrid.errors import InputError, suggest

if TYPE_CHECKING:
    import xarray as xr

ENDINGS = (".nc", ".zarr", ".csv", ".xlsx", ".html")


def check_destination(path: Path) -> None:
    if (ending := path.suffix.lower()) not in ENDINGS:
        raise InputError(str(path), f"the ending picks the format. End the name with one of {', '.join(ENDINGS)}.")
    if not path.parent.is_dir():
        raise InputError(str(path), f"there is no folder {path.parent}. Make it, or choose another.")
    if path.is_dir() and not (ending == ".zarr" and (path / "zarr.json").exists()):
        raise InputError(str(path), "this is a folder, and not an earlier export. Choose another name.")


def export_result(result: Callable[[], "xr.Dataset"], path: Path, variables: Sequence[str] | None) -> None:
    from betagrid.results.cautions import MARKS
    from betagrid.results.export import WRITERS, export_dataset

    check_destination(path := path.expanduser())
    dataset = result()
    for name in variables or ():
        if name not in dataset.data_vars:
            raise InputError("variables", f"the result has no '{name}'. {suggest(name, map(str, dataset.data_vars))}")
    if variables:
        # Numbers never travel without their cautions.
        dataset = dataset[[name for name in dataset.data_vars if name in (*variables, *MARKS)]]
    if path.suffix.lower() == ".html":
        from betagrid.charts.reporting.report import write_report

        export_dataset(dataset, path, write_report)
    else:
        export_dataset(dataset, path, WRITERS[path.suffix.lower()])


def as_one_file(export: Path) -> Path:
    """A Zarr store is zipped, beside itself."""
    return Path(shutil.make_archive(str(export), "zip", export)) if export.is_dir() else export
