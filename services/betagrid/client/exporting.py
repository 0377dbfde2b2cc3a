"""Chooses an export's format, and refuses a bad destination before any work is done."""

import shutil
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from betagrid.errors import InputError, suggest

if TYPE_CHECKING:
    import xarray as xr

    from betagrid.client.study import Study
    from betagrid.results.export import Writer

ENDINGS = (".nc", ".zarr", ".csv", ".xlsx", ".html")


def check_destination(path: Path) -> None:
    if (ending := path.suffix.lower()) not in ENDINGS:
        raise InputError(str(path), f"the ending picks the format. End the name with one of {', '.join(ENDINGS)}.")
    if not path.parent.is_dir():
        raise InputError(str(path), f"there is no folder {path.parent}. Make it, or choose another.")
    if path.is_dir() and not (ending == ".zarr" and (path / "zarr.json").exists()):
        raise InputError(str(path), "this is a folder, and not an earlier export. Choose another name.")


def export_result(
    study: "Study", path: Path, is_partial: bool, variables: Sequence[str] | None, target_beta: float | None
) -> None:
    from betagrid.charts.quantities import with_target
    from betagrid.results.cautions import MARKS
    from betagrid.results.export import export_dataset

    check_destination(path := path.expanduser())
    whole = dataset = with_target(study.result(partial=is_partial), target_beta)
    for name in variables or ():
        if name not in dataset.data_vars:
            raise InputError("variables", f"the result has no '{name}'. {suggest(name, map(str, dataset.data_vars))}")
    if variables:
        # Numbers never travel without their cautions.
        dataset = dataset[[name for name in dataset.data_vars if name in (*variables, *MARKS)]]
    export_dataset(dataset, path, _writer(study, whole, path.suffix.lower()))


def _writer(study: "Study", whole: "xr.Dataset", ending: str) -> "Writer":
    """A conclusion rests on the `whole` result, whatever variables are kept: a β without its interval would mislead."""
    if ending == ".html":
        from betagrid.charts.reporting.report import write_report

        return partial(write_report, whole=whole, files=study.files(), owner=study.status().owner)
    if ending == ".xlsx":
        from betagrid.charts.reporting.workbook import write_workbook

        return partial(write_workbook, whole=whole)
    from betagrid.results.export import WRITERS

    return WRITERS[ending]


def as_one_file(export: Path) -> Path:
    """A Zarr store is zipped, beside itself."""
    return Path(shutil.make_archive(str(export), "zip", export)) if export.is_dir() else export
