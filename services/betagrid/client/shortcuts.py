"""The API for one person at their own machine."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from betagrid.client.connection import Client
from betagrid.client.intake import StudySource, estimate, take_in
from betagrid.client.study import Study
from betagrid.status import Estimate

if TYPE_CHECKING:
    import xarray as xr


def check(study: StudySource, *, files: Mapping[str, bytes] | None = None) -> Estimate:
    """Validate and size a study: a path, YAML or JSON text, or a dict. Raises InputError."""
    return estimate(take_in(study, files, reads_disk=True)[0])


def submit(study: StudySource, *, files: Mapping[str, bytes] | None = None, shared: bool = False) -> Study:
    """Queue a study. This works while the service is down."""
    return Client().submit(study, files=files, shared=shared)


def run(study: StudySource, *, files: Mapping[str, bytes] | None = None, workers: int | None = None) -> "xr.Dataset":
    """Submit a study and wait for its result. With no service up, one runs for as long as that takes."""
    return submit(study, files=files).wait(serve=True, workers=workers)


def open_study(study_id: str) -> Study:
    """A study that was submitted earlier."""
    return Client().study(study_id)
