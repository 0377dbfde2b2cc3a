"""A study's `ground` key: inputs that come from a site's own file."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from betagrid.errors import InputError
from betagrid.models.extended import ExtendedModel
from betagrid.studies.schema import StudyFile
from betagrid.studies.sweep import Dimension

ReadFile = Callable[[str], bytes]
"""From the name that a study gives a file to its bytes. Raises InputError."""


@dataclass(frozen=True)
class Ground:
    inputs: dict[str, Any] = field(default_factory=dict)
    """As they would stand under `inputs`."""
    dimensions: list[Dimension] = field(default_factory=list)
    """For the sweep's keys that start with `ground.`."""
    notes: list[str] = field(default_factory=list)


def read_ground(file: StudyFile, model: ExtendedModel, read_file: ReadFile) -> Ground:
    if file.ground:
        raise InputError("ground", "site files cannot be read. Give the layers under inputs.")
    return Ground()
