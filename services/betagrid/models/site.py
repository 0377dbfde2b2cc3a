"""What a model gives so that a study can take its ground from a file of boreholes or a sounding.

The study reads the file and chooses the boreholes. Turning their tests into layers is engineering, and the model's.
"""

from collections.abc import Callable, Collection, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from betagrid.models.contract import Choice, Model, Number

if TYPE_CHECKING:
    import pandas as pd


class Borehole(NamedTuple):
    """Or a sounding. The tables have the columns that docs/data-files.md lists."""

    tests: "pd.DataFrame"
    strata: "pd.DataFrame | None"


class SiteFile(NamedTuple):
    name: str
    kind: str
    """spt or cpt."""
    boreholes: Mapping[str, Borehole]
    """Those that the study chose. A file that names none has one, named ""."""
    options: Mapping[str, Any]
    """The value of each of the rule's options."""


class StudyInputs(NamedTuple):
    value: Callable[[str], Any]
    """An input's value under `inputs`, or else its default."""
    swept_values: Callable[[str], list[Any]]
    """All that it takes in the sweep, or else that one."""
    varied: Collection[str]
    """The names under `sweep` and `random`."""


class SiteGround(NamedTuple):
    rows: Mapping[str, list[dict[str, float]]]
    """By borehole, as they would stand under `inputs`. One without any use is left out."""
    too_short: Collection[str]
    """The boreholes that some of the sweep's designs reach below."""
    notes: list[str]


class SiteRule(Protocol):
    table: str
    """The input that the file fills."""

    def check_input(self, name: str, place: str) -> None:
        """Raise InputError if a study with a site file cannot also set this input."""

    def options(self, kind: str) -> tuple[Number | Choice, ...]:
        """Its keys under `ground`."""

    def interpret(self, site: SiteFile, inputs: StudyInputs) -> SiteGround:
        """Raises InputError."""


class SiteModel(Model):
    takes_site_file = True

    def site_rule(self) -> SiteRule:
        raise NotImplementedError
