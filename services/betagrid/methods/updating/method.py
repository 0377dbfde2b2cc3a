"""Run the study's method for the prior, and the sampler for the answer given the observations."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from betagrid.findings import Weight
from betagrid.methods.contract import Method
from betagrid.methods.outcome import Field, Outcome, Quantity
from betagrid.methods.perturbation import moment_fields
from betagrid.methods.problem import Problem, ProblemSpec
from betagrid.methods.rare_events.methods import Auto
from betagrid.methods.updating.sampler import Sampler
from betagrid.methods.wrapper import Job, Run, Wrapper
from betagrid.models.contract import Status
from betagrid.models.declarations import Flag

_PRIOR, _POSTERIOR = "prior", "posterior"
_KEPT_OF_THE_PRIOR = ("beta", "pf", "pf_lower", "pf_upper")
"""The prior's variables that are kept. Its design points and the like would be mistaken for updated ones."""
_NO_DOUBT_OF_THE_PRIOR = ("form_is_off", "too_safe_to_matter")


class Updated(Wrapper):
    name = "updated"
    flags = (
        *Sampler.flags,
        Flag(
            "prior_in_doubt",
            "The analysis without the observations raised a caution, or gave no prior_beta. The updated β does not "
            "rest on it. Run the study without observed to read the caution.",
            weight=Weight.MINOR,
        ),
    )
    assumptions = (
        "The update trusts the model. A reading's error is normal, and must include the model's own unless a random "
        "variable stands for that. A variable that an observation neither sets nor draws anew has the same value in "
        "the observation as in service.",
    )

    over_the_life: Method | None = None
    """The method that gives the updated numbers of a study with `life`, in place of the sampler."""

    @property
    def inner_methods(self) -> tuple[Method, ...]:
        return (self.inner, self.over_the_life) if self.over_the_life else (self.inner,)

    def _prior_fields(self, spec: ProblemSpec) -> dict[str, Field]:
        inner = self.inner.fields(spec)
        # Over a life, the prior's moments are of its worst year, and the updated ones of the coming year.
        moments = [name for name, moment in moment_fields(spec).items() if not (moment.dims or spec.life)]
        return {name: inner[name] for name in (*_KEPT_OF_THE_PRIOR, *moments) if name in inner}

    def fields(self, spec: ProblemSpec) -> dict[str, Field]:
        fields = self.method_for(_POSTERIOR).fields(spec)
        for name, prior in self._prior_fields(spec).items():
            about = f"{prior.help}, before the observations"
            quantity = Quantity.OTHER if prior.output else prior.quantity
            fields[f"prior_{name}"] = Field(prior.dims, prior.unit, about, quantity=quantity)
        return fields

    def axes(self, spec: ProblemSpec) -> dict[str, Any]:
        return self.method_for(_POSTERIOR).axes(spec)

    def nominal_calls(self, spec: ProblemSpec) -> float:
        rounds = (self.method_for(role).first_round(spec) for role in (_PRIOR, _POSTERIOR))
        return sum(request.size * request.calls_each for request in rounds)

    def method_for(self, role: str) -> Method:
        return self.inner if role == _PRIOR else self.over_the_life or self.sampler

    @property
    def sampler(self) -> Sampler:
        aims: Any = self.inner if self.inner.is_for_rare_events else Auto.model_validate({})
        return Sampler(target_cov=getattr(self.inner, "target_cov", None) or aims.target_cov, samples=aims.samples)

    def guide(self) -> Method | None:
        return self.over_the_life.guide() if self.over_the_life else Sampler(target_cov=1, samples=0, rough=True)

    def next_job(self, runs: Sequence[Run]) -> Job | None:
        return Job((_PRIOR, _POSTERIOR)[len(runs)]) if len(runs) < 2 else None

    def conclude(self, problem: Problem, runs: Sequence[Run], is_over: bool) -> Outcome:
        spec, (prior, updated) = problem.spec, [*(run.outcome for run in runs), Outcome({}), Outcome({})][:2]
        values = {f"prior_{name}": prior.values[name] for name in self._prior_fields(spec) if name in prior.values}
        values |= updated.values
        values["evaluations"] = sum(outcome.values.get("evaluations", 0) for outcome in (prior, updated))
        of_method = {flag.name for flag in self.inner.flags} - {*_NO_DOUBT_OF_THE_PRIOR}
        doubts = [raised for name, raised in prior.flags.by_limit_state.items() if name in of_method]
        doubts.append(np.full(len(spec.limit_state_labels), prior.status != Status.OK))
        flags = spec.raised_by_limit_state(prior_in_doubt=np.any(doubts, axis=0))
        return Outcome(values, updated.status, updated.flags.merge(flags))
