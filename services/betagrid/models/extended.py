"""A model as one study uses it: with the study's own expressions, and guarded so that no bad sample passes as good."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from betagrid.arrays import Array
from betagrid.models.cells import cell_named
from betagrid.models.contract import (
    Batch,
    Column,
    Design,
    Input,
    LimitState,
    Model,
    Number,
    Output,
    Response,
    Status,
    Table,
    design_value,
    has_collapsed,
)
from betagrid.models.expressions import Expression

AS_WRITTEN = "as written"
"""The unit of a user's own variable or expression, which Betagrid cannot know."""


@dataclass
class Evaluation:
    """A batch's answers, whole: every array has the samples as its last axis."""

    outputs: dict[str, Array]
    margins: dict[str, Array]
    """(stations, branches, samples). −inf where the structure has collapsed, NaN where nothing is known."""
    status: Array
    flags: dict[str, Array]

    def least_margins(self) -> Array:
        """(limit states, samples)."""
        least = [margin.min(axis=(0, 1)) for margin in self.margins.values()]
        return np.reshape(least, (len(least), len(self.status)))


@dataclass(frozen=True, eq=False)
class ExtendedModel:
    base: Model
    variables: tuple[Number, ...]
    """The study's own, beside the model's inputs."""
    output_expressions: Mapping[str, Expression]
    margin_expressions: Mapping[str, Expression]
    chosen_limit_states: tuple[str, ...] | None = None
    stand_in: Callable[[Batch], Response] | None = None
    """Answers in place of the model, in its shapes. An expression whose result it gives is not worked out."""

    @cached_property
    def inputs(self) -> dict[str, Input]:
        return {spec.name: spec for spec in (*self.base.inputs, *self.variables)}

    @cached_property
    def outputs(self) -> dict[str, Output]:
        own = (Output(name, AS_WRITTEN, formula.text[:200]) for name, formula in self.output_expressions.items())
        return {output.name: output for output in (*self.base.outputs, *own)}

    @cached_property
    def limit_states(self) -> tuple[LimitState, ...]:
        own = (LimitState(name, AS_WRITTEN, formula.text[:200]) for name, formula in self.margin_expressions.items())
        chosen = self.chosen_limit_states
        states = {state.name: state for state in (*self.base.limit_states, *own)}
        return tuple(state for state in states.values() if chosen is None or state.name in chosen)

    @cached_property
    def names_in_expressions(self) -> frozenset[str]:
        expressions = (*self.output_expressions.values(), *self.margin_expressions.values())
        return frozenset(name for expression in expressions for name in expression.names)

    @cached_property
    def unused_variables(self) -> list[str]:
        return [own.name for own in self.variables if own.name not in self.names_in_expressions]

    def spec(self, name: str) -> Input | Column:
        """The declaration of an input, or of a table's cell."""
        if name in self.inputs or (cell := cell_named(name)) is None:
            return self.inputs[name]
        table = self.inputs[cell.table]
        assert isinstance(table, Table)
        return next(column for column in table.columns if column.name == cell.column)

    def cost(self, design: Design, wanted: frozenset[str]) -> float:
        expressions = (*self.output_expressions.values(), *self.margin_expressions.values())
        return self.base.cost(design, wanted | self.names_in_expressions) + 1e-9 * sum(
            len(e.steps) for e in expressions
        )

    def evaluate(self, prepared: Any, batch: Batch) -> Evaluation:
        assert batch.wanted is not None
        batch, outside = self._held_in_range(batch)
        with np.errstate(all="ignore"):
            asked = replace(batch, wanted=(batch.wanted or frozenset()) | self.names_in_expressions)
            response = self.stand_in(asked) if self.stand_in else self.base.evaluate(prepared, asked)
            status = np.zeros(batch.size, np.int8) if response.status is None else response.status.astype(np.int8)
            outputs, margins = self._with_expressions(response, batch, bool(status.all()))
        flags = {name: np.broadcast_to(raised, batch.size) for name, raised in response.flags.items()}
        if outside is not None:
            status[outside] = Status.OUT_OF_RANGE
            outputs = {name: np.where(outside, np.nan, values) for name, values in outputs.items()}
            flags = {name: raised & ~outside for name, raised in flags.items()}
        if status.any():
            margins = {name: _with_troubles(margin, status) for name, margin in margins.items()}
        return Evaluation(outputs, margins, status, flags)

    def _held_in_range(self, batch: Batch) -> tuple[Batch, Array | None]:
        """Samples with an impossible input are swapped for the design, so that a model never meets one."""
        varied = dict(batch.varied)
        outside: Any = None
        for name, values in batch.varied.items():
            spec = self.spec(name)
            assert isinstance(spec, Number)
            if not spec.admits(float(values.min())) or (spec.at_most < np.inf and values.max() > spec.at_most):
                admitted = spec.admits(values)
                varied[name] = np.where(
                    admitted, values, np.asarray(design_value(batch.design, name), float)[..., None]
                )
                refused = ~np.atleast_2d(admitted).all(axis=0)
                outside = refused if outside is None else outside | refused
        return replace(batch, varied=varied), outside

    def _with_expressions(
        self, response: Response, batch: Batch, all_failed: bool
    ) -> tuple[dict[str, Array], dict[str, Array]]:
        outputs, margins = dict(response.outputs), dict(response.margins)
        if all_failed:
            # A model that could solve nothing need not build arrays of NaN.
            sizes = self.base.axes(batch.design)
            for output in self.base.outputs:
                outputs.setdefault(output.name, np.full((*(sizes[axis] for axis in output.axes), 1), np.nan))
            for state in self.base.limit_states:
                margins.setdefault(state.name, np.full((sizes.get(state.axis or "", 1), state.branches, 1), np.nan))

        def look_up(name: str) -> Array:
            return outputs[name] if name in outputs else batch[name]

        for name, expression in self.output_expressions.items():
            if not (self.stand_in and name in response.outputs):
                outputs[name] = expression.evaluate(look_up)
        for name, expression in self.margin_expressions.items():
            if not (self.stand_in and name in response.margins):
                margins[name] = expression.evaluate(look_up)

        def whole(values: Array) -> Array:
            shape = (*np.shape(values)[:-1], batch.size)
            return values if np.shape(values) == shape else np.broadcast_to(values, shape)

        shaped = {state.name: whole(margins[state.name]) for state in self.limit_states}
        return (
            {name: whole(outputs[name]) for name in self.outputs if batch.wants(name)},
            {name: g if g.ndim == 3 else g.reshape(-1, 1, batch.size) for name, g in shaped.items()},
        )


def _with_troubles(margin: Array, status: Array) -> Array:
    """A collapse is a failure, whatever the margin says. Any other trouble leaves the margin unknown."""
    troubled, margin = np.flatnonzero(status), np.array(margin, dtype=float)
    own = margin[..., troubled]
    margin[..., troubled] = np.where(has_collapsed(status[troubled]), np.where(own <= 0, own, -np.inf), np.nan)
    return margin
