"""Which rows of a sample hold which draw of which variable.

A sample starts with the grid point's standard normals, as they are in the coming year. Then follow the other draws of
the renewed variables that are sampled, and last what the draws of a variable that is known from a few tests share.
"""

from collections.abc import Collection, Mapping

import numpy as np

from betagrid import limits
from betagrid.arrays import Array
from betagrid.errors import InputError
from betagrid.formatting import listed
from betagrid.methods.life.service_life import Renewal
from betagrid.probability.joint import Joint

_FEW_DRAWS, _MOST_SAMPLED_DRAWS = 3, 25
"""A few draws are cheaper to sample than to sum over. Each sampled draw needs samples of its own, in its tail."""
_MOST_SUMMED, _MOST_SLOW = 4, 2
"""The sums take about forty times as long with each variable. One that outlasts a year does so in every year."""


def sampled_renewals(
    joint: Joint, renewals: Mapping[str, Renewal], observed: Collection[str], is_plain: bool
) -> dict[str, Renewal]:
    """Choose the renewed variables whose draws are part of a sample. The others are summed over.

    Plain samples have every draw that lasts a year or more. Raise InputError if a variable can be neither.
    """

    def is_sampled(name: str, renewal: Renewal) -> bool:
        cannot_be_summed = not renewal.is_periodic or name in observed or bool(joint.variables[name].members)
        return renewal.per_year <= 1 and (is_plain or cannot_be_summed or renewal.draws <= _FEW_DRAWS)

    sampled = {name: renewal for name, renewal in renewals.items() if is_sampled(name, renewal)}
    slow = [name for name, renewal in renewals.items() if name not in sampled and not renewal.per_year]
    sampled |= {name: renewals[name] for name in slow[:-_MOST_SLOW]}
    _check_sampled(joint, sampled, is_plain)
    _check_summed(joint, {name: renewal for name, renewal in renewals.items() if name not in sampled})
    return sampled


def _check_sampled(joint: Joint, sampled: Mapping[str, Renewal], is_plain: bool) -> None:
    rows = joint.dimension
    for name, renewal in sampled.items():
        rows += len(renewal.starts) * joint.variables[name].size
        if renewal.draws > _MOST_SAMPLED_DRAWS and not is_plain:
            raise InputError(
                f"random.{name}.renews",
                f"{name} has {renewal.draws:,.0f} draws. Each must be sampled, as it has a value for each member, is "
                f"observed, has stated ages or is one of several slow loads, and {_MOST_SAMPLED_DRAWS} are the most "
                "for which that works. Renew it less often, or use method monte_carlo or form.",
            )
        if rows > limits.LIFE_VARIABLES:
            raise InputError(
                f"random.{name}.renews",
                f"with all draws of {name}, a life has over {limits.LIFE_VARIABLES:,} variables. Renew it less often, "
                "or remove per.",
            )


def _check_summed(joint: Joint, summed: Mapping[str, Renewal]) -> None:
    for name in (name for name in summed if joint.variables[name].members):
        raise InputError(
            f"random.{name}.renews",
            f"{name} has a value for each member, which cannot be drawn anew within a year. Remove per, or use "
            "method form.",
        )
    if len(summed) > _MOST_SUMMED:
        raise InputError(
            f"random.{list(summed)[-1]}.renews",
            f"{listed(list(summed))} are renewed often, and {_MOST_SUMMED} such variables are the most that can be "
            "combined. Write loads of one period as one variable, or use method form. Method monte_carlo takes any "
            "number that last a year or more.",
        )


class Draws:
    """The layout of a sample. `anew` names the variables of which an observation has a draw of its own."""

    def __init__(
        self,
        joint: Joint,
        anew: Collection[str],
        renewals: Mapping[str, Renewal],
        sampled: Mapping[str, Renewal],
        coming_year: int = 1,
    ) -> None:
        self.joint, self.sampled, self.dimension = joint, sampled, joint.dimension
        self.summed = {name: renewal for name, renewal in renewals.items() if name not in sampled}
        self._rows: dict[str, Array] = {}
        """The rows of each sampled variable, (draws, members)."""
        for name, renewal in sampled.items():
            in_force = np.arange(joint.dimension)[joint.rows[name]]
            others = self._more_rows(len(renewal.starts) * len(in_force)).reshape(-1, len(in_force))
            self._rows[name] = np.insert(others, int(renewal.draw_in(coming_year)), in_force, axis=0)
        self._shared: dict[str, Array] = {}
        """The rows for the mean and the spread. A renewed variable has one more, for a draw that is never in force."""
        for name, variable in joint.variables.items():
            if variable.marginal.tests and (name in renewals or name in anew):
                self._shared[name] = self._more_rows(2 + (name in renewals))

    def _more_rows(self, count: int) -> Array:
        self.dimension += count
        return np.arange(self.dimension - count, self.dimension)

    def rows_in(self, age: int) -> Array:
        """Return the rows of the draws that are in force in a year."""
        rows = np.arange(self.joint.dimension)
        for name, renewal in self.sampled.items():
            rows[self.joint.rows[name]] = self._rows[name][renewal.draw_in(age)]
        return rows

    def in_year(
        self, u: Array, age: Array | float, picked: Array | None = None, summed: Mapping[str, Array] | None = None
    ) -> Array:
        """Return the grid point's standard normals in a year, or in a year for each of the `picked` samples.

        `summed` sets the draws of the variables that are summed over.
        """
        joint, picked = self.joint, np.arange(u.shape[1]) if picked is None else picked
        in_force = u[: joint.dimension, picked]
        for name, renewal in self.sampled.items():
            in_force[joint.rows[name]] = u[self._rows[name][renewal.draw_in(np.atleast_1d(age))].T, picked]
        for name, values in (summed or {}).items():
            in_force[joint.rows[name]] = values
        for name in self._shared.keys() & {*self.sampled, *self.summed}:
            row = joint.rows[name].start
            in_force[row] = self.another_draw(name, u[:, picked], in_force[row], in_force[row])
        return in_force

    def another_draw(self, name: str, u: Array, in_service: Array, fresh: Array) -> Array:
        """Return the normal score of a further draw. It is `fresh`, unless the variable is known from a few tests."""
        if (tests := self.joint.variables[name].marginal.tests) is None:
            return fresh
        shared = u[self._shared[name]]
        return tests.another_draw(shared[2] if len(shared) > 2 else in_service, shared[:2], fresh)
