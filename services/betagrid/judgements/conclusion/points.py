"""Describe the points of a sweep in words: a single point, or all those that pass."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from betagrid.arrays import Array
from betagrid.formatting import listed
from betagrid.results.glossary import Glossary
from betagrid.views.labels import CASES, capital, label_with_unit, words
from betagrid.views.quantities import LOWER, UPPER, is_numeric, quantities, sweep_of

Index = tuple[int, ...]
_MOST_NAMED = 4
_CORRELATING = "correlating"


class Estimates(NamedTuple):
    """Values with their 95 % intervals, over the sweep or at one point. Without sampling, both ends are the value."""

    value: Any
    lower: Any
    upper: Any

    @property
    def is_sampled(self) -> bool:
        return bool((self.lower < self.upper).any())

    def at(self, index: Any) -> "Estimates":
        return Estimates(*(array[index] for array in self))


def sampling_error(estimate: Estimates, text: Callable[[float], str], least: float = 0) -> str:
    """Describe one point's sampling error by the longer half of its 95 % interval."""
    if not estimate.is_sampled:
        return ""
    if np.isinf(half_width := max(estimate.upper - estimate.value, estimate.value - estimate.lower, least)):
        return f" (from {text(estimate.lower)} to {text(estimate.upper)} by sampling)"
    return f" (± {text(float(f'{half_width:.2g}'))} by sampling)"


class Goal(NamedTuple):
    """The verb phrases for passing and failing, such as "meets β = 3.8", "meet β = 3.8" and "falls short"."""

    one_does: str
    several_do: str
    one_does_not: str
    several_do_not: str


class Points:
    """The grid of a sweep. Dimensions with only one label are left out, as they distinguish no points."""

    def __init__(self, result: xr.Dataset) -> None:
        self._result = result
        self.dims = [dim for dim in sweep_of(result) if result.sizes[dim] > 1]
        self._single = {dim: 0 for dim in sweep_of(result) if dim not in self.dims}
        self.status = self.grid(result["status"])
        self.count = self.status.size

    def grid(self, array: xr.DataArray) -> Array:
        """Return an array's values with the sweep's dimensions first."""
        return array.isel(self._single, missing_dims="ignore").transpose(*self.dims, ...).values

    def at(self, array: xr.DataArray, index: Index) -> xr.DataArray:
        return array.isel(self._single | dict(zip(self.dims, index, strict=True))).compute()

    def part(self, index: Index) -> xr.Dataset:
        """Return the result at one point, without reading it."""
        return self._result.isel(self._single | dict(zip(self.dims, index, strict=True)))

    def estimates(self, name: str) -> Estimates:
        found = {key: self.grid(array) for key, array in quantities(self._result, name).items()}
        value = found[name]
        ends = (found.get(name + ending, value) for ending in (LOWER, UPPER))
        return Estimates(value, *(np.where(np.isnan(end), value, end) for end in ends))

    def share(self, count: int) -> str:
        if count < self.count:
            return f"{count:,} of the {self.count:,} points"
        return "both points" if count == 2 else f"all {count:,} points"

    def which(self, chosen: Array) -> str:
        """Describe the chosen points, as in "with layout harp or fan", or count them: "at 10 of the 660 points"."""
        for dim in self.dims:
            always, never = self._throughout(chosen, dim), self._throughout(~chosen, dim)
            if (always | never).all() and never.any() and (named := self._settings(dim, always)):
                return f"with {named}"
        return f"at {self.share(int(chosen.sum()))}"

    def label(self, dim: str, place: int) -> str:
        """Describe one label of a dimension, such as "harp" or "12 m"."""
        coordinate = self._result[dim]
        label = coordinate.values[place]
        if case := coordinate.attrs.get(CASES, {}).get(label):
            return f"{_CORRELATING} {case}" if case.pairs else str(case)
        return label_with_unit(coordinate, label)

    def uncorrelated_case(self, dim: str) -> int | None:
        """Return the index of the first case without any pairs, if `dim` holds correlation cases and has one."""
        cases, labels = self._result[dim].attrs.get(CASES, {}), self._result[dim].values
        return next((index for index, label in enumerate(labels) if label in cases and not cases[label].pairs), None)

    def words(self, dim: str) -> str:
        return words(self._result[dim])

    def order(self, dim: str) -> Array | None:
        """Return the indices that sort a numeric dimension. None for any other dimension."""
        return np.argsort(self._result[dim].values) if is_numeric(self._result[dim]) else None

    def setting(self, dim: str, labels: str) -> str:
        """Put a dimension's name before its labels, as in "layout harp" or "length 12 m or more"."""
        if CASES in self._result[dim].attrs:
            return labels.replace(_CORRELATING, "a correlation of", 1)
        return Glossary(self._result).setting(dim, labels)

    def where(self, index: Index, values: Any = None) -> str:
        """Describe a point, as in ", with layout harp and length 12 m". Omit dimensions that do not change `values`."""
        settings = [
            self.setting(dim, self.label(dim, index[axis]))
            for axis, dim in enumerate(self.dims)
            if values is None or (values[(*index[:axis], slice(None), *index[axis + 1 :])] != values[index]).any()
        ]
        return f", with {listed(settings)}" if settings else ""

    def least(self, values: Array) -> Index:
        return tuple(map(int, np.unravel_index(np.argmin(np.nan_to_num(values, nan=np.inf)), values.shape)))

    def passing(self, passes: Array, fails: Array, goal: Goal) -> tuple[str, str | None]:
        """Say which points pass, and return the dimension that decides it, if any. Some may neither pass nor fail."""
        count = int(passes.sum())
        if count == self.count:
            return f"{capital(self.share(count))} {goal.several_do}.", None
        if not count and fails.any() and not fails.all():
            verb = goal.one_does_not if fails.sum() == 1 else goal.several_do_not
            return f"{self.share(int(fails.sum()))} {verb}, and no other is yet shown to {goal.several_do}.", None
        if not count:
            verb = goal.one_does if fails.all() else f"is shown to {goal.several_do}"
            return f"None of the {self.count:,} points {verb}.", None
        always, never = ({dim: self._throughout(mask, dim) for dim in self.dims} for mask in (passes, fails))
        for dim in self.dims:
            if (always[dim] | never[dim]).all() and (sentence := self._decided_by(dim, always[dim], goal)):
                return sentence, dim
        dim = max(self.dims, key=lambda dim: always[dim].mean())
        among = f", among them all with {named}" if (named := self._settings(dim, always[dim])) else ""
        if named and len(self.dims) == 1:
            among = f": with {named}"
        verb = goal.one_does if count == 1 else goal.several_do
        return f"{count:,} of the {self.count:,} points {verb}{among}.", None

    def _throughout(self, mask: Array, dim: str) -> Array:
        return np.asarray(mask.all(axis=tuple(axis for axis, other in enumerate(self.dims) if other != dim)))

    def _decided_by(self, dim: str, passes: Array, goal: Goal) -> str | None:
        if self.order(dim) is None:
            if len(labels := [self.label(dim, place) for place in np.flatnonzero(passes).tolist()]) > _MOST_NAMED:
                return None
            return f"Only {listed(labels)} {goal.one_does if len(labels) == 1 else goal.several_do}."
        passing, failing = self._settings(dim, passes), self._labels(dim, ~passes)
        if not passing:
            return None
        other = f", and {goal.one_does_not} with {failing}" if failing else " only"
        return f"The design {goal.one_does} with {passing}{other}."

    def _settings(self, dim: str, chosen: Array) -> str | None:
        """Describe the chosen labels, as in "length 21 m or more". None if there are none, or too many to name."""
        return self.setting(dim, labels) if (labels := self._labels(dim, chosen)) else None

    def _labels(self, dim: str, chosen: Array) -> str | None:
        order = self.order(dim)
        places: Sequence[int] = np.flatnonzero(chosen).tolist() if order is None else order[chosen[order]].tolist()
        if order is not None and len(places) > 1:
            if chosen[order[-len(places) :]].all():
                return f"{self.label(dim, places[0])} or more"
            if chosen[order[: len(places)]].all():
                return f"{self.label(dim, places[-1])} or less"
        if not 0 < len(places) <= _MOST_NAMED:
            return None
        return listed([self.label(dim, place) for place in places], "or")
