"""All that a method sees: what the study is about, and one grid point as a function of standard normal variables."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from betagrid.arrays import Array
from betagrid.methods.life.service_life import AGE, Renewal, ServiceLife
from betagrid.methods.outcome import RaisedFlags
from betagrid.methods.updating.occasions import Occasion
from betagrid.models.contract import Batch, Derivatives, Design, Response
from betagrid.models.declarations import Flag, LimitState, Number, Output
from betagrid.models.expressions.parser import Expression
from betagrid.models.extended import Evaluation, ExtendedModel, with_tied_inputs
from betagrid.probability.joint import Joint
from betagrid.probability.streams import STRIDE

SYSTEM = "system"
VARIABLE_SECONDS = 1e-8
"""The estimated time to draw and transform one random variable for one sample."""
_NEAR_A_LIMIT = 0.9
"""A value is near a limit from this share of the way from its mean, such as an area that is down to a tenth."""
_FAR_TAILS = np.array([-30.0, 30.0])
"""Normal scores so far out that a distribution has reached the ends of its range."""
_ITEMS_IN_A_FULL_BATCH, _VALUES_IN_A_BATCH = 1000, 2_000_000
"""Items are nodes, members and stations."""


@dataclass(frozen=True, eq=False)
class ProblemSpec:
    """The parts of a problem that are the same at every grid point."""

    model: ExtendedModel
    kept: tuple[Output, ...]
    axes: Mapping[str, int]
    """The greatest length of each of the model's axes."""
    random: Mapping[str, int | None]
    """Each random variable's greatest number of members, or None where it is one for all."""
    flags: tuple[Flag, ...]
    is_slow: bool = False
    """Whether a call takes so long that methods leave out their checks."""
    may_be_noisy: bool = False
    """Whether the answers may be rounded, so that a step for finite differences has to be found."""
    life: ServiceLife | None = None

    @property
    def limit_states(self) -> tuple[LimitState, ...]:
        return self.model.limit_states

    @cached_property
    def limit_state_labels(self) -> list[str]:
        names = [state.name for state in self.limit_states]
        return [*names, SYSTEM] if len(names) > 1 else names

    @cached_property
    def responses(self) -> tuple[Output, ...]:
        return tuple(output for output in self.kept if not output.position)

    @cached_property
    def response_names(self) -> frozenset[str]:
        return frozenset(output.name for output in self.responses)

    @cached_property
    def scalars(self) -> tuple[Output, ...]:
        return tuple(output for output in self.responses if not output.axes)

    @cached_property
    def components(self) -> list[str]:
        return [
            f"{name}[{member + 1}]" if members else name
            for name, members in self.random.items()
            for member in range(members or 1)
        ]

    @cached_property
    def batch_size(self) -> int:
        """The most samples to evaluate together. A large structure's responses would not fit in memory otherwise."""
        items = sum(self.axes.values())
        return STRIDE if items <= _ITEMS_IN_A_FULL_BATCH else _VALUES_IN_A_BATCH // items

    def raised(self, **truths: Any) -> RaisedFlags:
        """Make flags on the grid point as a whole. Each is raised if any of its values is true."""
        return RaisedFlags({name: np.array(True) for name in self._names_raised(truths)})

    def raised_by_limit_state(self, **truths: Any) -> RaisedFlags:
        """Make flags with a value for each limit state. Unless it has a value, the system takes any of theirs."""
        count = len(self.limit_state_labels)
        by_state = {name: np.append(truths[name], True)[:count].astype(bool) for name in self._names_raised(truths)}
        return RaisedFlags(by_limit_state=by_state)

    def _names_raised(self, truths: Mapping[str, Any]) -> list[str]:
        names = [name for name, values in truths.items() if np.any(values)]
        if undeclared := {*names} - {flag.name for flag in self.flags}:
            raise ValueError(f"these flags were never declared: {', '.join(sorted(undeclared))}")
        return names


class Ageing(NamedTuple):
    """What changes over the life at one grid point."""

    renewals: Mapping[str, Renewal]
    """The variables that are drawn anew, from the slowest to the fastest. They come last in the joint distribution."""
    observed: frozenset[str]
    """Those of them of which an observation saw the draw that was in force."""
    follows_age: bool
    changes_at: Callable[[int], Mapping[str, Any]] | None
    """Returns the fields of the setting that differ in a year, if a distribution or the design's shape follows age."""


class Setting(NamedTuple):
    """A design with its random variables."""

    design: Design
    joint: Joint
    constants: Mapping[str, float]
    """The means of the random variables that have no spread."""
    own_means: Mapping[str, float]
    """The means that random variables fix themselves, whatever the design says."""
    tied: Mapping[str, Expression]
    """The inputs that follow from others, each after those that it uses."""
    characteristic: Mapping[str, float]
    """By random variable, the probability of not exceeding its characteristic value, where it has one."""
    occasions: Callable[[], tuple[Occasion, ...]]
    """A function that returns the observations, or raises InputError."""
    ageing: Ageing | None = None


class _Design:
    """A setting and the model's preparation for it. Each is made on first use, as `ask` rarely needs it."""

    def __init__(
        self, model: ExtendedModel, find_setting: Callable[[], Setting], like: "_Design | None" = None
    ) -> None:
        self._model, self._find_setting, self._like = model, find_setting, like

    @cached_property
    def setting(self) -> Setting:
        return self._find_setting()

    @cached_property
    def prepared(self) -> Any:
        if self._like and self._like.setting.design is self.setting.design:
            return self._like.prepared
        return self._model.base.prepare(self.setting.design)

    @cached_property
    def axes(self) -> dict[str, int]:
        return self._model.base.axes(self.setting.design)


class Problem:
    """One grid point. `setting_with` returns its setting with some inputs changed, or raises InputError."""

    def __init__(self, spec: ProblemSpec, seed: int, setting_with: Callable[[Mapping[str, Any]], Setting]) -> None:
        self.spec, self.seed = spec, seed
        self.evaluations = 0
        """The model calls so far, including those of the problems that `changed` has made from this one."""
        self._setting_with = setting_with
        self._design = _Design(spec.model, lambda: setting_with({}))
        self._counted_by: tuple[Problem, ...] = ()
        self._at_age: dict[int, Problem] = {}

    def changed(self, changes: Mapping[str, Any]) -> "Problem":
        """Return the problem at another design, as if these inputs were swept. It draws the same random numbers."""
        other = Problem(self.spec, self.seed, lambda further: self._setting_with({**changes, **further}))
        if not changes:
            other._design = self._design
        other._counted_by = (self, *self._counted_by)
        return other

    def at_age(self, age: int) -> "Problem":
        """Return the problem in one year of its life, under one draw of each variable."""

        def setting() -> Setting:
            changes_at = self.setting.ageing and self.setting.ageing.changes_at
            later = self.setting._replace(**(changes_at(age) if changes_at else {}))
            return later._replace(constants={**later.constants, AGE: float(age)})

        if age not in self._at_age:
            self._at_age[age] = self.changed({})
            self._at_age[age]._design = _Design(self.spec.model, setting, like=self._design)
        return self._at_age[age]

    def with_spec(self, spec: ProblemSpec) -> "Problem":
        """Return the same design and variables with a stand-in for the model. Its calls are not counted here."""
        other = Problem(spec, self.seed, self._setting_with)
        other._design = _Design(spec.model, lambda: self.setting)
        return other

    @property
    def setting(self) -> Setting:
        return self._design.setting

    @property
    def joint(self) -> Joint:
        return self.setting.joint

    @property
    def dimension(self) -> int:
        return self.joint.dimension

    @property
    def axes(self) -> dict[str, int]:
        return self._design.axes

    def count(self, calls: int) -> None:
        for problem in (self, *self._counted_by):
            problem.evaluations += calls

    def evaluate(self, batch: Batch) -> Evaluation:
        self.count(batch.size)
        batch = with_tied_inputs(batch, self.setting.tied)
        return self.spec.model.evaluate(self._design.prepared, batch)

    def respond(self, batch: Batch) -> Response:
        """Call `ExtendedModel.respond`, without counting the call."""
        return self.spec.model.respond(self._design.prepared, batch)

    def at(self, x: Array, wanted: frozenset[str] = frozenset()) -> Evaluation:
        """Evaluate one batch of physical values."""
        return self.evaluate(self.batch(x, wanted))

    def batch(self, x: Array, wanted: frozenset[str], smooth: bool = False) -> Batch:
        constants = {name: np.full(x.shape[1], value) for name, value in self.setting.constants.items()}
        return Batch(self.setting.design, x.shape[1], constants | self.joint.inputs(x), wanted, smooth)

    def batches(self, u: Array, wanted: frozenset[str] = frozenset()) -> Iterator[tuple[slice, Evaluation]]:
        """Evaluate any number of standard normal samples, a batch at a time."""
        for start in range(0, u.shape[1], self.spec.batch_size):
            part = slice(start, start + self.spec.batch_size)
            yield part, self.at(self.joint.physical(u[:, part]), wanted)

    def margins(self, u: Array) -> Array:
        """Return each limit state's least margin over its stations, (limit states, samples)."""
        return np.concatenate([evaluation.least_margins() for _, evaluation in self.batches(u)], axis=1)

    def margins_at_ages(self, u: Array, ages: Array) -> Array:
        """Return `margins` for one batch, with each sample in a year of its own."""
        if not (self.setting.ageing and self.setting.ageing.changes_at):
            batch = self.batch(self.joint.physical(u), frozenset())
            return self.evaluate(replace(batch, varied={**batch.varied, AGE: ages.astype(float)})).least_margins()
        found = np.empty((len(self.spec.limit_states), len(ages)))
        for age in np.unique(ages).tolist():
            found[:, ages == age] = self.at_age(age).margins(u[:, ages == age])
        return found

    def exact_derivatives(self, x: Array, wanted: frozenset[str]) -> Callable[[Array], Derivatives] | None:
        """Return a function of directions in x, if the model can differentiate itself along them."""
        differentiate, batch = self.spec.model.base.differentiate, self.batch(x[:, None], wanted)
        through_an_expression = len(with_tied_inputs(batch, self.setting.tied).varied) > len(batch.varied)
        if differentiate is None or through_an_expression:
            return None
        return lambda directions: differentiate(self._design.prepared, batch, self.joint.inputs(directions))

    def gradient_codes(self, name: str, rows: Array | None = None) -> Array | None:
        return self.spec.model.base.gradient_codes(self._design.prepared, self.setting.design, name, rows)

    def gradients(self, batch: Batch, codes: Array) -> dict[str, Array] | None:
        """Call `Model.gradients_by_input` for a batch with its tied inputs. Each sample counts as one model call."""
        gradients = self.spec.model.base.gradients_by_input
        found = gradients(self._design.prepared, batch, codes) if gradients else None
        self.count(0 if found is None else batch.size)
        return found

    @cached_property
    def seconds_a_call(self) -> float:
        """The estimated time of one call for the margins alone."""
        return self.spec.model.cost(self.setting.design, frozenset())

    def positions(self) -> dict[str, Array]:
        """Return the coordinate outputs, such as depth. They describe the design, and do not count as model calls."""
        wanted = frozenset(output.name for output in self.spec.kept if output.position)
        if not wanted:
            return {}
        evaluation = self.spec.model.evaluate(self._design.prepared, Batch(self.setting.design, 1, {}, wanted))
        return {name: values[..., 0] for name, values in evaluation.outputs.items()}

    def spread_out(self, values: Array, idle: Callable[[str], Any], known: Array | None = None) -> Array:
        """Spread components, on the last axis, over all the study's variables, constant ones included.

        `idle` gives a constant's entry, in the rows that are `known`: by default, those without a NaN.
        """
        known = np.asarray(~np.isnan(values).any(axis=-1) if known is None else known)
        laid, first = np.full((*values.shape[:-1], len(self.spec.components)), np.nan), 0
        for name, members in self.spec.random.items():
            if variable := self.joint.variables.get(name):
                laid[..., first : first + variable.size] = values[..., self.joint.rows[name]]
            else:
                filling = np.atleast_1d(idle(name))
                room = slice(first, first + (len(filling) if len(filling) > 1 else members or 1))
                laid[..., room] = np.where(known[..., None], filling, np.nan)
            first += members or 1
        return laid

    def as_variables(self, x: Array) -> Array:
        """Turn physical components, on the last axis, into the values of all the study's variables."""

        def nominal(name: str) -> Any:
            values = np.atleast_1d(self.setting.constants.get(name, Batch(self.setting.design, 1)[name][..., 0]))
            return values if self.spec.random[name] else values.mean()

        x = x.copy()
        for name, variable in self.joint.variables.items():
            if variable.members and variable.profile is not None:
                x[..., self.joint.rows[name]] *= variable.profile
        return self.spread_out(x, nominal)

    def as_components(self, values: Array) -> Array:
        """Invert `as_variables`."""
        places = self.spread_out(np.arange(self.dimension, dtype=float), lambda _: np.nan)
        x = np.empty((*values.shape[:-1], self.dimension))
        x[..., places[~np.isnan(places)].astype(int)] = values[..., ~np.isnan(places)]
        for name, variable in self.joint.variables.items():
            if variable.members and variable.profile is not None:
                x[..., self.joint.rows[name]] /= variable.profile
        return x

    def nears_a_range_limit(self, x: Array) -> Array:
        """Find the samples with a component near a limit of its input's range that its distribution crosses."""
        near = np.zeros(x.shape[1], bool)
        for name, variable in self.joint.variables.items():
            declared = self.spec.model.spec(name)
            assert isinstance(declared, Number)
            marginal = variable.marginal
            mean = marginal.moments[0] if marginal.has_variance else marginal.nominal
            ends = marginal.from_normal(_FAR_TAILS)
            further = np.clip(mean + (x[self.joint.rows[name]] - mean) / _NEAR_A_LIMIT, *ends)
            near |= ~np.atleast_2d(declared.admits(further.clip(*declared.held_between))).all(axis=0)
        return near
