"""A study's `solve` key. The study is checked as if it swept the two ends of the range."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from betagrid.errors import InputError, suggest
from betagrid.methods.problem import SYSTEM, ProblemSpec
from betagrid.methods.solving.target import ANY_LIMIT_STATE, Target
from betagrid.models.declarations import Number
from betagrid.studies.grid import Grid
from betagrid.studies.life.entry import whole_years
from betagrid.studies.marginals import own_mean
from betagrid.studies.schema import GREATEST_BETA, StudyFile, validated
from betagrid.studies.sweep import Dimension, RepeatedValueError
from betagrid.studies.values import quantity, with_values
from betagrid.units import number_in

_EXAMPLE = "solve: {for: length, between: [3, 30], beta: 3.8}"


class SolveEntry(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    input: str = Field(alias="for")
    between: list[Any]
    beta: Any = None
    margin: Any = None
    remaining_life: Any = None
    limit_state: str | None = None
    whole: bool = False


def read_solve(file: StudyFile) -> SolveEntry | None:
    if not file.solve:
        return None
    entry = validated(SolveEntry, file.solve, "solve")
    if [entry.beta, entry.margin, entry.remaining_life].count(None) != 2:
        raise InputError("solve", f"give one target, either beta or margin or remaining_life, as in '{_EXAMPLE}'.")
    if len(entry.between) != 2:
        raise InputError("solve.between", "give the two ends of the range, as in [3, 30].")
    if entry.input in file.sweep:
        raise InputError("solve.for", f"{entry.input} is swept too. Remove it from the sweep.")
    return entry


def with_range_swept(file: StudyFile, entry: SolveEntry | None) -> StudyFile:
    return file.model_copy(update={"sweep": {**file.sweep, entry.input: entry.between}}) if entry else file


@contextmanager
def errors_placed_under_solve(entry: SolveEntry | None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if entry and f"{error.place}.".startswith(f"sweep.{entry.input}."):
            is_an_end = error.place != f"sweep.{entry.input}" or isinstance(error, RepeatedValueError)
            raise InputError("solve.between" if is_an_end else "solve.for", error.reason) from None
        raise


def without_range(grid: Grid, entry: SolveEntry) -> Grid:
    """Remove the range of solve from the grid. Until the solution is known, the design has the low end."""
    *dimensions, solved = grid.dimensions
    grid = replace(grid, dimensions=tuple(dimensions))
    if solved.random_key:
        return grid
    if "." in entry.input:
        return replace(grid, cells={**grid.cells, entry.input: min(solved.values)})
    design = with_values(grid.base.design, {entry.input: min(solved.values)}, "solve")
    return replace(grid, base=replace(grid.base, design=design))


def check_range(grid: Grid, entry: SolveEntry) -> None:
    solved = grid.dimensions[-1]
    if not all(isinstance(value, int | float) for value in solved.values) or solved.key != entry.input:
        raise InputError("solve.for", f"{entry.input} must be one number, between two others. Sweep it instead.")
    if entry.whole and any(value != round(value) for value in solved.values):
        raise InputError("solve.between", "the solution is to be a whole number, so give whole ends.")
    if entry.input in grid.model.unused_variables:
        raise InputError("solve.for", f"no expression uses {entry.input}, so it changes nothing. Check its name.")
    random = grid.base.random.get(entry.input)
    if random and (random.mean is not None or random.value is not None):
        key = "mean" if random.mean is not None else "value"
        raise InputError(
            "solve.for", f"random.{entry.input} has its own {key}. Write 'for: random.{entry.input}.{key}'."
        )
    if random and own_mean(grid.first_case.random[entry.input], f"random.{entry.input}") is not None:
        raise InputError(
            "solve.for",
            f"the keys of random.{entry.input} fix its whole distribution, so {entry.input} would change nothing. "
            "Multiply it by a factor in an expression, and solve for that.",
        )


def target_of(entry: SolveEntry, grid: Grid, spec: ProblemSpec) -> Target:
    """Build the target of solve. `grid` has the range as its last dimension."""
    solved, names = grid.dimensions[-1], [state.name for state in spec.limit_states]
    if not names:
        raise InputError("limit_states", "solve needs a limit state. Add one.")
    if entry.limit_state not in (None, SYSTEM, *names):
        fix = suggest(entry.limit_state, [*names, SYSTEM])
        raise InputError("solve.limit_state", f"the study checks no limit state '{entry.limit_state}'. {fix}")
    row = names.index(entry.limit_state) if entry.limit_state in names else ANY_LIMIT_STATE
    whole = entry.whole or _is_a_count(grid, solved)
    low, high = sorted(round(value) if whole else float(value) for value in solved.values)
    measure = "beta" if entry.margin is None else "margin"
    years = 0 if entry.remaining_life is None else _years(entry, grid)
    if years and grid.life:
        level = grid.life.annual_beta
    else:
        level = _beta(entry, grid, spec) if entry.margin is None else _margin(entry, grid, row)
    keys = {dim.random_key for dim in grid.dimensions}
    has_factors = measure == "beta" and any(
        var.characteristic_probability is not None or (name, "characteristic") in keys
        for name, var in grid.base.random.items()
    )
    return Target(entry.input, solved.unit, low, high, whole, measure, level, row, has_factors, years)


def _is_a_count(grid: Grid, solved: Dimension) -> bool:
    return not solved.random_key and getattr(grid.model.spec(solved.key), "whole", False)


def _years(entry: SolveEntry, grid: Grid) -> int:
    years = whole_years(entry.remaining_life, place := "solve.remaining_life")
    if not grid.life:
        raise InputError(place, "this needs a life. Add one, such as 'life: {survived: 40, until: 100}'.")
    if not 0 < years <= len(grid.life.ages):
        raise InputError(
            place, f"the life has {len(grid.life.ages)} years to come. Give from 1 to that, or raise life.until."
        )
    return years


def _beta(entry: SolveEntry, grid: Grid, spec: ProblemSpec) -> float:
    if not grid.base.random:
        raise InputError(
            "solve.beta", "nothing is random, so there is no β. Add random variables, or give 'margin: 0'."
        )
    for method in grid.methods:
        if not method.needs_random_variables or "beta" not in method.fields(spec):
            raise InputError("solve.beta", f"method {method.name} gives no β. Use method auto or form.")
    if abs(beta := number_in("", entry.beta, "solve.beta")) > GREATEST_BETA:
        raise InputError("solve.beta", f"a β of {beta:g} is beyond {GREATEST_BETA}. Give one such as 3.8.")
    return beta


def _margin(entry: SolveEntry, grid: Grid, row: int) -> float:
    if any(method.needs_random_variables for method in grid.methods):
        raise InputError(
            "solve.margin",
            "a margin needs 'analysis: deterministic', which takes the variables at their means. Or give beta instead.",
        )
    states = grid.model.limit_states
    level = quantity(Number("margin", states[row].unit, None, ""), entry.margin, "solve.margin")
    if level and row == ANY_LIMIT_STATE and len(states) > 1:
        raise InputError(
            "solve.margin", "the limit states differ in their units. Name one under limit_state, or give 0."
        )
    return level
