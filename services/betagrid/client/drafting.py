"""What the form asks about a study that is still being set up. It is private, and may change."""

from betagrid.results.cautions import STATUS_MEANINGS
from betagrid.studies.defaults import unlike_todays
from betagrid.studies.nominal import NominalFailure, nominal_failure
from betagrid.studies.plausibility import Question, questions_on
from betagrid.studies.site_choice import Hole, holes_in, search_range, with_hole

__all__ = [
    "STATUS_MEANINGS",
    "Hole",
    "NominalFailure",
    "Question",
    "holes_in",
    "nominal_failure",
    "questions_on",
    "search_range",
    "unlike_todays",
    "with_hole",
]
