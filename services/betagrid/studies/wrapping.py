"""The methods that `surrogate`, `observed`, `solve` and a slow model put around a study's analysis."""

from collections.abc import Sequence

from betagrid import limits
from betagrid.errors import InputError
from betagrid.methods.contract import Method
from betagrid.methods.form.methods import CHECKS_SKIPPED, DesignPointMethod, Form
from betagrid.methods.in_rounds import InRounds
from betagrid.methods.noise import COARSE_OUTPUT
from betagrid.methods.perturbation import SERIES_UNCHECKED, Perturbation
from betagrid.methods.problem import ProblemSpec
from betagrid.methods.rare_events.methods import RareEventMethod
from betagrid.methods.solving.method import Solve
from betagrid.methods.solving.target import Target
from betagrid.methods.surrogate.method import Surrogate
from betagrid.methods.surrogate.options import surrogate_of
from betagrid.methods.updating.method import Updated
from betagrid.methods.wrapper import Wrapper
from betagrid.models.contract import Flag
from betagrid.studies.observed.entries import Observation


def wrapped(method: Method, observations: Sequence[Observation], target: Target | None, is_slow: bool) -> Method:
    if is_slow and isinstance(method, Form) and "starts" not in method.model_fields_set:
        method = method.model_copy(update={"starts": 1})
    if surrogate_of(method):
        method = Surrogate(inner=method)
    elif is_slow and not observations and isinstance(method, DesignPointMethod | RareEventMethod | Perturbation):
        method = InRounds(inner=method)
    method = Updated(inner=method) if observations else method
    return Solve(inner=method, target=target) if target else method


def with_inner_ones(methods: Sequence[Method]) -> list[Method]:
    """The innermost first."""
    inner = [method.inner for method in methods if isinstance(method, Wrapper | Surrogate | InRounds)]
    return [*(with_inner_ones(inner) if inner else ()), *methods]


def flags_of(methods: Sequence[Method], may_be_noisy: bool) -> list[Flag]:
    """All that can be raised while they run, also by the guide of a solve."""
    guides = [guide for method in methods if isinstance(method, Solve) and (guide := method.inner.guide())]
    every = [*with_inner_ones(methods), *with_inner_ones(guides)]
    takes_differences = any(isinstance(method, DesignPointMethod | Perturbation) for method in every)
    of_own_models = (CHECKS_SKIPPED, SERIES_UNCHECKED, COARSE_OUTPUT) if may_be_noisy and takes_differences else ()
    return [*(flag for method in every for flag in method.flags), *of_own_models]


def check_surrogates(methods: Sequence[Method], spec: ProblemSpec, stored: bool) -> None:
    """A study that is `stored` keeps its budget. If that cannot pay for the probes, its result is flagged."""
    for method in (each for each in with_inner_ones(methods) if isinstance(each, Surrogate)):
        if any(isinstance(each, Wrapper) for each in methods):
            raise InputError(
                "analysis.surrogate",
                "a surrogate holds for one design and for the variables as given, so it cannot serve solve or "
                "observed. Remove it, or sweep the input in place of solve.",
            )
        if not spec.limit_states and not spec.scalars:
            raise InputError(
                "analysis.surrogate",
                "a surrogate learns only scalar outputs and limit states, and the study keeps neither. Name one under "
                "keep or check, or remove the surrogate.",
            )
        if not stored and method.options.evaluations < (least := method.least_budget(spec)):
            probes = f", {method.probes(spec)} to probe their tails" if method.probes(spec) else ""
            advice = (
                f"Give {least} or more."
                if least <= limits.SURROGATE_CALLS
                else f"That makes {least:,}, and the limit is {limits.SURROGATE_CALLS:,}. Use fewer variables or a "
                "smaller batch, or remove the surrogate."
            )
            raise InputError(
                "analysis.surrogate.evaluations",
                f"{len(spec.components)} variables take {method.first_calls(spec)} calls for a first fit{probes}, and "
                f"further batches to learn and to check. {advice}",
            )
