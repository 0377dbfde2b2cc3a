"""The years that a study covers, and when a variable is drawn anew in them."""

from typing import NamedTuple

import numpy as np

from betagrid.arrays import Array

AGE = "age"
"""The name of the year, counted from 1, in expressions and as the result's dimension."""


class ServiceLife(NamedTuple):
    survived: int
    until: int
    annual_beta: float

    @property
    def ages(self) -> Array:
        """The years that are still to come."""
        return np.arange(self.survived + 1, self.until + 1)


class Renewal(NamedTuple):
    """When a variable is drawn anew. These sort from the slowest to the fastest."""

    draws: float
    """The number of its draws in the whole life."""
    starts: tuple[int, ...]
    """The years, after the first, that start with a new draw."""
    per_year: float = 0.0
    """The draws in each year, or 0 if a draw lasts for several years."""
    is_periodic: bool = True

    def draw_in(self, age: Array | float) -> Array:
        """Return which draw is in force in a year, from 0, if a draw lasts a year or more."""
        return np.asarray(np.searchsorted(self.starts, np.ceil(age), side="right"))
