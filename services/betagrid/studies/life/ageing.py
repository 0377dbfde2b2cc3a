"""What changes with age at one grid point. The design stays as it was built, with its stays tensioned in year 1."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from betagrid.errors import InputError
from betagrid.methods.life.service_life import AGE
from betagrid.methods.problem import Ageing
from betagrid.models.contract import design_value
from betagrid.models.declarations import Number
from betagrid.probability.joint import Joint
from betagrid.studies.grid import Case, Grid
from betagrid.studies.observed.entries import Observation
from betagrid.studies.values import with_values


def ageing_of(
    grid: Grid, case: Case, joint: Joint, observations: Sequence[Observation], case_at: Callable[[int], Case]
) -> Ageing:
    """`case_at` returns the case with an age set."""
    model, followers = grid.model, case.with_followers({AGE})
    moves_a_distribution = any(not followers.isdisjoint(centre.names) for centre in case.centres.values())
    is_an_input = any(spec.name == AGE for spec in model.base.inputs)
    follows_age = moves_a_distribution or is_an_input or len(followers) > 1 or AGE in model.names_in_expressions
    changes_at = partial(_changes, grid, case, joint, case_at)
    return Ageing(
        {name: renewal for name, renewal in grid.renewals(case).items() if name in joint.variables},
        frozenset(name for observation in observations for name in observation.rests_on),
        follows_age,
        changes_at if moves_a_distribution or shaping_followers(grid, case) else None,
    )


def shaping_followers(grid: Grid, case: Case) -> set[str]:
    """The inputs that follow age and cannot vary within a batch, so that each year needs a design of its own."""
    specs = {name: grid.model.spec(name) for name in case.with_followers({AGE})}
    return {name for name, spec in specs.items() if not (isinstance(spec, Number) and spec.varies and not spec.whole)}


def _changes(grid: Grid, case: Case, joint: Joint, case_at: Callable[[int], Case], age: int) -> dict[str, Any]:
    later = case_at(age)
    later_joint, constants = grid.joint(later)
    if later_joint.rows != joint.rows:
        raise InputError("life", f"at age {age} the study has other random variables than at first. Keep their number.")
    if not (shaping := shaping_followers(grid, case)):
        return {"joint": later_joint, "constants": constants}
    tied = {name: expression for name, expression in case.tied.items() if name not in shaping}
    in_a_batch = replace(case, tied=tied).with_followers({AGE}) | case.centres.keys()
    design = with_values(later.design, {name: design_value(case.design, name) for name in in_a_batch}, "inputs")
    return {"joint": later_joint, "constants": constants, "design": design, "tied": tied}
