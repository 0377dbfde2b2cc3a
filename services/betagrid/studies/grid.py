"""What a study sets at each point of its grid."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from betagrid.methods.contract import Method
from betagrid.methods.life.service_life import Renewal, ServiceLife
from betagrid.models.contract import Design, design_value
from betagrid.models.declarations import Number
from betagrid.models.expressions.parser import Expression
from betagrid.models.extended import ExtendedModel
from betagrid.probability.joint import Correlation, Joint
from betagrid.studies.life.renewals import renewals_of, with_ages
from betagrid.studies.marginals import own_mean, own_means
from betagrid.studies.schema import RandomEntry
from betagrid.studies.sizes import with_sizes
from betagrid.studies.sweep import Dimension
from betagrid.studies.tied_inputs import expressions_among, resolved
from betagrid.studies.values import cell_row, check_design, with_values
from betagrid.studies.variables import joint_of

RIVAL_KEYS = (("cov", "std"), ("mean", "value"))
"""Alternative keys of a random variable. Sweeping one replaces the other."""
_REPLACED_KEYS = {one: other for pair in RIVAL_KEYS for one, other in (pair, pair[::-1])}


@dataclass(frozen=True)
class Case:
    design: Design
    random: Mapping[str, RandomEntry]
    correlations: tuple[Correlation, ...]
    method: Method
    correlation_place: str = "correlation"
    tied: Mapping[str, Expression] = field(default_factory=dict)
    """The inputs that are expressions of others, in the order of evaluation. The design has their nominal values."""
    centres: Mapping[str, Expression] = field(default_factory=dict)
    """The random inputs that vary around the value of an expression."""

    @property
    def uncertain(self) -> set[str]:
        return self.with_followers({*self.random})

    @property
    def designed_for(self) -> dict[str, float]:
        """The design values of the random variables whose mean differs from them."""
        means = own_means(self.random).items()
        return {name: value for name, mean in means if (value := design_value(self.design, name)) != mean}

    def with_followers(self, names: set[str]) -> set[str]:
        """Add to `names` the inputs whose expressions depend on them."""
        for name, expression in self.tied.items():
            if not names.isdisjoint(expression.names):
                names = names | {name}
        return names


@dataclass(frozen=True, eq=False)
class Grid:
    model: ExtendedModel
    base: Case
    dimensions: tuple[Dimension, ...]
    cells: Mapping[str, float]
    """The table cells given under `inputs`. They are set last, so that they apply to a swept table too."""
    life: ServiceLife | None = None

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(dimension.values) for dimension in self.dimensions)

    @property
    def points(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def first_case(self) -> Case:
        return self.case([0] * len(self.shape))

    @property
    def methods(self) -> Sequence[Method]:
        return next((d.values for d in self.dimensions if d.key == "analysis"), [self.base.method])

    @property
    def is_for_reliability(self) -> bool:
        return bool(self.model.limit_states) and any(method.needs_random_variables for method in self.methods)

    def indices(self, point: Any) -> tuple[Any, ...]:
        """Each dimension's index, for one point or an array of them."""
        return tuple(point // math.prod(self.shape[axis + 1 :]) % size for axis, size in enumerate(self.shape))

    def point_at(self, indices: Sequence[int]) -> int:
        return int(np.ravel_multi_index(tuple(indices), self.shape)) if self.shape else 0

    def method(self, point: int) -> Method:
        chosen = zip(self.dimensions, self.indices(point), strict=True)
        return next((d.values[index] for d, index in chosen if d.key == "analysis"), self.base.method)

    def labels_at(self, point: int) -> dict[str, str]:
        """Each dimension's label at a grid point, as text."""
        labels = ((dim.name, dim.labels[at]) for dim, at in zip(self.dimensions, self.indices(point), strict=True))
        return {name: label if isinstance(label, str) else format(label, "g") for name, label in labels}

    def case(self, indices: Sequence[int], changes: Mapping[str, Any] | None = None) -> Case:
        """The case at one grid point. `changes` set inputs, cells or `random.NAME.KEY`, as if they were swept too."""
        case, random, settings, inputs = self.base, dict(self.base.random), {}, {}
        for dimension, index in zip(self.dimensions, indices, strict=True):
            value = dimension.values[index]
            if dimension.key == "correlation":
                place = f"sweep.correlation.{dimension.labels[index]}"
                case = replace(case, correlations=value, correlation_place=place)
            elif dimension.key == "analysis":
                case = replace(case, method=value)
            else:
                settings[dimension.key] = value
        for key, value in (settings | dict(changes or {})).items():
            if key.startswith("random."):
                name, _, part = key.removeprefix("random.").rpartition(".")
                other = {_REPLACED_KEYS[part]: None} if part in _REPLACED_KEYS else {}
                random[name] = random[name].model_copy(update={part: value, **other})
            else:
                inputs[key] = value
        tables = {name: value for name, value in inputs.items() if "." not in name}
        design = with_values({**case.design, **tables}, self.cells, "inputs")
        design = with_values(design, {name: value for name, value in inputs.items() if "." in name}, "sweep")
        for name in (name for name in random if "." in name):
            cell_row(design, name, f"random.{name}")
        expressions = expressions_among(self.model, design.items()) if random else {}
        design = with_values(design, self._means(design, with_sizes(self.model, design, random, expressions)), "random")
        centres = {name: centre for name in random if isinstance(centre := design_value(design, name), Expression)}
        design, tied = resolved(self.model, design, random)
        random = with_ages(self.model, design, with_sizes(self.model, design, random, expressions))
        return replace(case, design=design, random=random, tied=tied, centres=centres)

    def _means(self, design: Design, random: Mapping[str, RandomEntry]) -> dict[str, float]:
        """The stated means that replace their inputs' values. An input that sets the design keeps its value."""
        means = {}
        for name, entry in random.items():
            spec, nominal = self.model.spec(name), design_value(design, name)
            assert isinstance(spec, Number)
            free = nominal is None or not (spec.sets_design or isinstance(nominal, tuple))
            if free and (mean := own_mean(entry, f"random.{name}")) is not None and spec.admits(mean):
                means[name] = mean
        return means

    def renewals(self, case: Case) -> dict[str, Renewal]:
        return renewals_of(case.random, self.life.until) if self.life else {}

    def joint(self, case: Case) -> tuple[Joint, dict[str, float]]:
        check_design(self.model, case.design)
        # A variable is drawn given those before it, so one that is renewed comes after all that are slower.
        renewed = self.renewals(case)
        random = {name: case.random[name] for name in (*(n for n in case.random if n not in renewed), *renewed)}
        return joint_of(self.model, case.design, random, case.correlations, case.correlation_place)
