"""All that a method sees: what the study is about, and one grid point as a function of standard normal variables."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from betagrid.arrays import Array
from betagrid.models.contract import Batch, Derivatives, Design, Flag, LimitState, Number, Output
from betagrid.models.extended import Evaluation, ExtendedModel
from betagrid.probability.joint import Joint
from betagrid.probability.streams import STRIDE

SYSTEM = "system"


@dataclass(frozen=True, eq=False)
class Subject:
    """What is the same at every grid point."""

    model: ExtendedModel
    kept: tuple[Output, ...]
    axes: Mapping[str, int]
    """The longest that each of the model's axes gets."""
    random: Mapping[str, int | None]
    """Each random variable's greatest number of members, or None where it is one for all."""
    flags: tuple[Flag, ...]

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
    def scalars(self) -> tuple[Output, ...]:
        return tuple(output for output in self.responses if not output.axes)

    @cached_property
    def components(self) -> list[str]:
        return [
            f"{name}[{member + 1}]" if members else name
            for name, members in self.random.items()
            for member in range(members or 1)
        ]

    def flag_counts(self, **raised: Any) -> Array:
        counts = np.array([float(np.any(raised.pop(flag.name, False))) for flag in self.flags])
        assert not raised, f"flags that were never declared: {list(raised)}"
        return counts

    def limit_state_flag_counts(self, **raised: Any) -> Array:
        """(labels, flags), from a truth for each limit state. Unless it has its own, the system takes any of theirs."""
        names = [flag.name for flag in self.flags]
        counts = np.zeros((len(self.limit_state_labels), len(names)))
        for name, each in raised.items():
            counts[:, names.index(name)] = np.append(each, np.any(each))[: len(counts)]
        return counts


class Problem:
    def __init__(
        self, subject: Subject, design: Design, joint: Joint, seed: int, constants: Mapping[str, float]
    ) -> None:
        """`constants` are the means of the random variables that have no spread."""
        self.subject, self.design, self.joint, self.seed = subject, design, joint, seed
        self.dimension = joint.dimension
        self.evaluations = 0
        self._constants = constants
        self._prepared = subject.model.base.prepare(design)
        self._sizes = subject.model.base.axes(design)

    def at(self, x: Array, wanted: frozenset[str] = frozenset(), smooth: bool = False) -> Evaluation:
        """One batch of physical components."""
        self.evaluations += x.shape[1]
        return self.subject.model.evaluate(self._prepared, self._batch(x, wanted, smooth))

    def _batch(self, x: Array, wanted: frozenset[str], smooth: bool = False) -> Batch:
        constants = {name: np.full(x.shape[1], value) for name, value in self._constants.items()}
        return Batch(self.design, x.shape[1], constants | self.joint.inputs(x), wanted, smooth)

    def batches(self, u: Array, smooth: bool = False) -> Iterator[tuple[slice, Evaluation]]:
        """Any number of standard normal samples, a batch at a time."""
        for start in range(0, u.shape[1], STRIDE):
            part = slice(start, start + STRIDE)
            yield part, self.at(self.joint.physical(u[:, part]), smooth=smooth)

    def margins(self, u: Array) -> Array:
        """(limit states, samples): the least over each one's stations."""
        return np.concatenate([evaluation.least_margins() for _, evaluation in self.batches(u)], axis=1)

    @cached_property
    def branches(self) -> Array:
        """(2, branches): the limit state and the station of every smooth branch."""
        return np.array([
            (index, station)
            for index, state in enumerate(self.subject.limit_states)
            for station in range(self._sizes[state.axis] if state.axis else 1)
            for _ in range(state.branches)
        ]).T  # fmt: skip

    def all_branch_margins(self, u: Array) -> Array:
        """(branches, samples)."""
        parts = [evaluation.margins.values() for _, evaluation in self.batches(u, smooth=True)]
        return np.hstack([np.vstack([group.reshape(-1, group.shape[-1]) for group in part]) for part in parts])

    def branch_margins(self, u: Array, branch: Array) -> Array:
        """Each sample's margin on its own branch."""
        margins = np.empty(u.shape[1])
        for part, evaluation in self.batches(u, smooth=True):
            first = 0
            for group in evaluation.margins.values():
                count = group.shape[0] * group.shape[1]
                own = np.flatnonzero((branch[part] >= first) & (branch[part] < first + count))
                margins[part][own] = group[(*np.divmod(branch[part][own] - first, group.shape[1]), own)]
                first += count
        return margins

    def exact_derivatives(self, x: Array, wanted: frozenset[str]) -> Callable[[Array], Derivatives] | None:
        """A function of directions in x, if the model can differentiate itself."""
        differentiate = self.subject.model.base.differentiate
        if differentiate is None:
            return None
        batch = self._batch(x[:, None], wanted)
        return lambda directions: differentiate(self._prepared, batch, self.joint.inputs(directions))

    def positions(self) -> dict[str, Array]:
        wanted = frozenset(output.name for output in self.subject.kept if output.position)
        if not wanted:
            return {}
        evaluation = self.subject.model.evaluate(self._prepared, Batch(self.design, 1, {}, wanted))
        return {name: values[..., 0] for name, values in evaluation.outputs.items()}

    def spread_out(self, values: Array, idle: Callable[[str], Any]) -> Array:
        """Components on the last axis, laid out over all the study's variables. `idle` gives a constant's entry."""
        laid, first = np.full((*values.shape[:-1], len(self.subject.components)), np.nan), 0
        for name, members in self.subject.random.items():
            if variable := self.joint.variables.get(name):
                laid[..., first : first + variable.size] = values[..., self.joint.rows[name]]
            else:
                filling = np.atleast_1d(idle(name))
                room = slice(first, first + (len(filling) if len(filling) > 1 else members or 1))
                laid[..., room] = np.where(np.isnan(values).any(-1, keepdims=True), np.nan, filling)
            first += members or 1
        return laid

    def as_variables(self, x: Array) -> Array:
        """Physical components, on the last axis, as the values of all the study's variables."""

        def nominal(name: str) -> Any:
            values = np.atleast_1d(self._constants.get(name, Batch(self.design, 1)[name][..., 0]))
            return values if self.subject.random[name] else values.mean()

        x = x.copy()
        for name, variable in self.joint.variables.items():
            if variable.members and variable.profile is not None:
                x[..., self.joint.rows[name]] *= variable.profile
        return self.spread_out(x, nominal)

    def nears_a_range_limit(self, x: Array) -> Array:
        """Where a component is nine tenths of the way from its mean to a limit that its distribution crosses."""
        near = np.zeros(x.shape[1], bool)
        for name, variable in self.joint.variables.items():
            spec = self.subject.model.spec(name)
            assert isinstance(spec, Number)
            mean, ends = variable.marginal.moments[0], variable.marginal.from_normal(np.array([-30.0, 30.0]))
            further = np.clip(mean + (x[self.joint.rows[name]] - mean) / 0.9, *ends)
            near |= ~np.atleast_2d(spec.admits(further)).all(axis=0)
        return near
