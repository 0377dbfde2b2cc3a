"""The methods that `surrogate`, `life`, `observed`, `solve` and a slow model put around a study's analysis."""

from collections.abc import Sequence
from typing import Any

from betagrid.errors import InputError
from betagrid.methods import FLAGS_OF_NOISY_MODELS
from betagrid.methods.contract import Method
from betagrid.methods.in_rounds import InRounds
from betagrid.methods.life.outcrossing import Outcrossing
from betagrid.methods.life.sampler import LifeSampler
from betagrid.methods.solving.method import Solve
from betagrid.methods.solving.target import Target
from betagrid.methods.surrogate.method import Surrogate
from betagrid.methods.surrogate.options import surrogate_of
from betagrid.methods.updating.method import Updated
from betagrid.models.declarations import Flag
from betagrid.studies.observed.entries import Observation


def wrapped(
    method: Method, observations: Sequence[Observation], target: Target | None, is_slow: bool, has_life: bool
) -> Method:
    method = method.for_a_slow_model() if is_slow else method
    if surrogate_of(method):
        if observations or target:
            raise InputError(
                "analysis.surrogate",
                "a surrogate holds for one design and for the variables as given, so it cannot serve solve or "
                "observed. Remove it, or sweep the input in place of solve.",
            )
        return Surrogate(inner=method)
    analysis, method = method, _over_a_life(method) if has_life else method
    if observations and has_life:
        aims = Updated(inner=analysis).sampler
        updating = LifeSampler(target_cov=aims.target_cov, samples=aims.samples, is_observed=True)
        method = Updated(inner=method, over_the_life=updating)
    elif observations:
        method = Updated(inner=method)
    elif is_slow and not method.shares_out_its_calls:
        method = InRounds(inner=method)
    return Solve(inner=method, target=target) if target else method


def _over_a_life(method: Any) -> Method:
    if method.over_a_life == "bounded":
        return Outcrossing(inner=method)
    is_plain = method.over_a_life == "plain"
    samples = method.most_samples if is_plain else method.samples
    return LifeSampler(target_cov=method.target_cov, samples=samples, is_plain=is_plain)


def with_inner_ones(methods: Sequence[Method]) -> list[Method]:
    """The methods and all that they wrap, innermost first."""
    inner = [inner_method for method in methods for inner_method in method.inner_methods]
    return [*(with_inner_ones(inner) if inner else ()), *methods]


def flags_of(methods: Sequence[Method], may_be_noisy: bool) -> list[Flag]:
    """All the flags that these methods can raise."""
    helpers = [helper for method in methods for helper in method.helpers]
    every = [*with_inner_ones(methods), *with_inner_ones(helpers)]
    is_disturbed = may_be_noisy and any(method.takes_differences for method in every)
    return [*(flag for method in every for flag in method.flags), *(FLAGS_OF_NOISY_MODELS if is_disturbed else ())]
