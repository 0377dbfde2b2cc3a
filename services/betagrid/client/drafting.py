"""What the form asks about a study that is still being set up. It is private, and may change."""

from betagrid.limits import LIFE_YEARS
from betagrid.methods import METHODS
from betagrid.results.cautions import STATUS_MEANINGS
from betagrid.studies.defaults import unlike_todays
from betagrid.studies.life.entry import read_life
from betagrid.studies.nominal import NominalFailure, nominal_failure
from betagrid.studies.observed.files import holds_members
from betagrid.studies.plausibility import Question, questions_on
from betagrid.studies.reading.analysis import default_method
from betagrid.studies.site_choice import (
    Hole,
    holes_in,
    question_on_depth,
    search_range,
    with_site_file,
    with_site_method,
    without_site_file,
)
from betagrid.studies.sizes import OF_MAXIMA
from betagrid.studies.spelling import with_usual_spelling
from betagrid.studies.table_files import inputs_in_tables
from betagrid.studies.targets import JCSS_ANNUAL_TARGETS, RELIABILITY_CLASSES, USUAL_CLASS, class_named, target_over
from betagrid.studies.tied_inputs import names_used

__all__ = [
    "JCSS_ANNUAL_TARGETS",
    "LIFE_YEARS",
    "OF_MAXIMA",
    "RELIABILITY_CLASSES",
    "STATUS_MEANINGS",
    "USUAL_CLASS",
    "Hole",
    "NominalFailure",
    "Question",
    "class_named",
    "default_method",
    "holds_members",
    "holes_in",
    "inputs_in_tables",
    "names_used",
    "nominal_failure",
    "question_on_depth",
    "questions_on",
    "read_life",
    "search_range",
    "serves_a_life",
    "target_over",
    "unlike_todays",
    "with_site_file",
    "with_site_method",
    "with_usual_spelling",
    "without_site_file",
]


def serves_a_life(method: object) -> bool:
    """Whether the named method can serve a life. No name, or an unknown one, does not rule a life out."""
    return not isinstance(method, str) or method not in METHODS or bool(METHODS[method].over_a_life)
