"""The methods that `observed` and `solve` put around a study's analysis."""

from collections.abc import Sequence

from betagrid.methods.contract import Method
from betagrid.methods.solving.method import Solve
from betagrid.methods.solving.target import Target
from betagrid.methods.updating.method import Updated
from betagrid.methods.wrapper import Wrapper
from betagrid.models.contract import Flag
from betagrid.studies.observed.entries import Observation


def wrapped(method: Method, observations: Sequence[Observation], target: Target | None) -> Method:
    method = Updated(inner=method) if observations else method
    return Solve(inner=method, target=target) if target else method


def with_inner_ones(methods: Sequence[Method]) -> list[Method]:
    """The innermost first."""
    inner = [method.inner for method in methods if isinstance(method, Wrapper)]
    return [*(with_inner_ones(inner) if inner else ()), *methods]


def flags_of(methods: Sequence[Method]) -> list[Flag]:
    """All that can be raised while they run, also by the guide of a solve."""
    guides = [guide for method in methods if isinstance(method, Solve) and (guide := method.inner.guide())]
    return [flag for method in (*with_inner_ones(methods), *guides) for flag in method.flags]
