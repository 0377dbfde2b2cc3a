"""What a study's `solve` asks for."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import ndtr

from betagrid.methods.form.first_order import of_all_design_points
from betagrid.methods.records import Record
from betagrid.models.extended import AS_WRITTEN

ANY_LIMIT_STATE = -1
"""The row of the system, which comes last. It is also that of a lone limit state."""
_ANNUAL = {"annual_beta": "pf", "annual_beta_lower": "pf_upper", "annual_beta_upper": "pf_lower"}


class Target(Record):
    input: str
    """An input, a cell, or `random.NAME.KEY`."""
    unit: str
    low: float
    high: float
    whole: bool
    measure: str
    """`beta` or `margin`: the variable of the result that is to meet the level."""
    level: float
    row: int
    has_factors: bool
    years: int = 0
    """The remaining life that is asked for, if any. The β to meet is then the least annual one in so many years."""

    def seen_in(self, values: Mapping[str, Any]) -> Mapping[str, Any]:
        """Return an outcome's values, with the β that is solved for and its interval in place of the whole life's."""
        if not (self.years and "annual_beta" in values):
            return values
        least = {name: np.min(values[name][:, : self.years], axis=1) for name in _ANNUAL if name in values}
        ends = {_ANNUAL[name]: ndtr(-beta) for name, beta in least.items()}
        return {**values, **ends, "beta": least["annual_beta"]}

    def measured(self, values: Mapping[str, Any]) -> float:
        """Return the β or the margin that is solved for from an outcome's values, or NaN if it has none."""
        if self.measure not in values:
            return np.nan
        by_state = np.asarray(values[self.measure], dtype=float)
        if "pf_union" in values:  # FORM's β is only its nearest design point's
            by_state = of_all_design_points(by_state, values["pf_union"])
        if self.row != ANY_LIMIT_STATE:
            return float(by_state[self.row])
        if self.measure == "margin":
            return float(by_state.min())
        # FORM has no β for the system where one part is too safe to have a design point.
        return float(np.fmin.reduce(by_state) if np.isnan(by_state[-1]) and "pf_lower" not in values else by_state[-1])

    def text(self, value: float) -> str:
        return f"{value:.4g} {'' if self.unit == AS_WRITTEN else self.unit}".strip()
