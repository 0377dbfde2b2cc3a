"""A study's observations at one grid point. Those that one call of the model answers form an occasion."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from betagrid.arrays import Array
from betagrid.models.contract import Design
from betagrid.models.expressions.parser import Expression
from betagrid.models.extended import ExtendedModel


class Readings(NamedTuple):
    name: str
    """The output or the input that was read."""
    rows: Array
    """The index of each reading among the members, or among the steps of a curve."""
    values: Array
    whitening: Array
    """L⁻¹, where L·Lᵀ is the covariance of the errors."""


class Verdict(NamedTuple):
    limit_state: str
    held: bool


@dataclass(frozen=True, eq=False)
class Occasion:
    model: ExtendedModel
    """The model, with the limit states that were seen to hold or to fail."""
    design: Design
    tied: Mapping[str, Expression]
    nominal: Mapping[str, Any]
    """The grid point's values of the inputs that the occasion sets. None of them is random here."""
    in_each_sample: Mapping[str, Any]
    """The settings that leave the design as it was built: numbers, or expressions."""
    steps: Mapping[str, Array]
    """Inputs that change from one reading of a curve to the next."""
    anew: tuple[str, ...]
    """The random variables that are drawn anew for this occasion."""
    readings: tuple[Readings, ...]
    verdicts: tuple[Verdict, ...]
    age: float = 1
    """Its date in a life, which decides the draws that were in force."""
