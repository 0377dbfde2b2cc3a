"""Whether the studies of a comparison give a variable for the same years."""

from collections.abc import Sequence

import xarray as xr

from betagrid.formatting import listed
from betagrid.results.glossary import Glossary
from betagrid.views.life import OF_THE_PERIOD, is_bounded, period_words

_OF_THE_YEARS = (*OF_THE_PERIOD, "cumulative_beta", "remaining_life")


def why_not_alike(results: Sequence[xr.Dataset], labels: Sequence[str], name: str) -> str:
    """Say why the studies' values of a variable cannot be ranked. Empty if they can."""
    if not any(Glossary(result).life and Glossary(result).is_methods(name) for result in results):
        return ""
    if name in _OF_THE_YEARS and len({*(bases := [_basis(result, name) for result in results])}) > 1:
        each = listed([f"{basis} ({label})" for basis, label in zip(bases, labels, strict=True)])
        advice = " The annual β can be compared year by year." if all(Glossary(r).life for r in results) else ""
        return f"These numbers are not for the same period or target, so they are not ranked: {each}.{advice}"
    if name in (*_OF_THE_YEARS, "annual_beta") and len({bool(is_bounded(result).any()) for result in results}) > 1:
        return "Some of these numbers are only FORM's bounds, so they are not ranked against the others."
    return ""


def _basis(result: xr.Dataset, name: str) -> str:
    if not (life := Glossary(result).life):
        return "with no stated period"
    if name == "cumulative_beta":
        return f"from age {life.survived}"
    return period_words(life) + (f" at an annual β of {life.annual_beta:g}" if name == "remaining_life" else "")
