"""A target β with its period: a number, or one of EN 1990's reliability classes."""

import math
from typing import Any

from scipy.special import log_ndtr, ndtri_exp

from betagrid.errors import InputError
from betagrid.formatting import listed
from betagrid.studies.schema import GREATEST_BETA
from betagrid.units import number_in

RELIABILITY_CLASSES = {"RC1": {1: 4.2, 50: 3.3}, "RC2": {1: 4.7, 50: 3.8}, "RC3": {1: 5.2, 50: 4.3}}
"""The least β for ultimate limit states, by class and by period in years (EN 1990, Annex B)."""
USUAL_CLASS = "RC2"

JCSS_ANNUAL_TARGETS = {
    ("large", "minor"): 3.1, ("large", "moderate"): 3.3, ("large", "large"): 3.7,
    ("normal", "minor"): 3.7, ("normal", "moderate"): 4.2, ("normal", "large"): 4.4,
    ("small", "minor"): 4.2, ("small", "moderate"): 4.4, ("small", "large"): 4.7,
}  # fmt: skip
"""The target β for one year and ultimate limit states, by the relative cost of safety measures and the consequences.

From the JCSS Probabilistic Model Code, Part 1, "Target Reliability" (github.com/JCSS-PMC/PMC), which calls the values
tentative. It notes that the cost is usually high for existing structures.
"""


def class_named(given: Any) -> str | None:
    name = "".join(given.split()).upper() if isinstance(given, str) else None
    return name if name in RELIABILITY_CLASSES else None


def target_over(years: int | None, given: Any, place: str) -> float:
    """Read a target β for a period, which is None if the study has no life. Raise InputError.

    A class's β is converted from the nearer of its two periods m, by Φ(βₙ) = Φ(βₘ)^(n/m) (EN 1990, Annex C).
    """
    if name := class_named(given):
        if years is None:
            raise InputError(
                place, f"{name} has a β for each period, and the study has no life. Give a number, or a life."
            )
        period, beta = min(RELIABILITY_CLASSES[name].items(), key=lambda item: abs(math.log(item[0] / years)))
        return round(float(ndtri_exp(years / period * log_ndtr(beta))), 2)
    if isinstance(given, str) and given.strip()[:1].isalpha():
        raise InputError(
            place, f"'{given:.60}' is no target. Give a β such as 3.8, or {listed(list(RELIABILITY_CLASSES), 'or')}."
        )
    if not 0 <= (number := number_in("", given, place)) <= GREATEST_BETA:
        raise InputError(place, f"{number:g} is not from 0 to {GREATEST_BETA}. Give one such as 3.8.")
    return number
