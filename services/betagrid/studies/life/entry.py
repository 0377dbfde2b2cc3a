"""The keys under `life`."""

from typing import Any

from pydantic import BaseModel, ConfigDict
from scipy.special import ndtri

from betagrid import limits
from betagrid.errors import InputError
from betagrid.methods.life.service_life import ServiceLife
from betagrid.models.declarations import Number
from betagrid.studies.schema import validated
from betagrid.studies.targets import USUAL_CLASS, target_over
from betagrid.studies.values import checked_number

_YEARS = Number("years", "year", None, "", at_least=0, whole=True)


class LifeEntry(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    survived: Any = 0
    until: Any
    annual_beta: Any = USUAL_CLASS


def whole_years(value: Any, place: str) -> int:
    if (years := int(checked_number(_YEARS, value, place))) > limits.LIFE_YEARS:
        raise InputError(place, f"this is an age in years, of at most {limits.LIFE_YEARS:,}, and not a date.")
    return years


def read_life(data: Any) -> ServiceLife | None:
    if data in (None, {}):
        return None
    entry = validated(LifeEntry, data, "life")
    survived, until = whole_years(entry.survived, "life.survived"), whole_years(entry.until, "life.until")
    if until <= survived:
        raise InputError(
            "life.until", f"this is the age at the end of the life, not the years left. Give more than {survived}."
        )
    if (target := target_over(1, entry.annual_beta, "life.annual_beta")) < 1:
        as_a_beta = f" A probability of {target:g} is a β of {-ndtri(target):.2f}." if 0 < target < 0.1 else ""
        raise InputError("life.annual_beta", f"give a β of 1 or more, such as 3.7.{as_a_beta}")
    return ServiceLife(survived, until, target)
