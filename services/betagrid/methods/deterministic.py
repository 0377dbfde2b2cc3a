"""The model's answer at the design itself. Many grid points share one batch."""

from typing import Any

import numpy as np

from betagrid.methods.contract import Field, Method, State
from betagrid.methods.problem import Subject
from betagrid.models.contract import Batch, Status
from betagrid.models.extended import AS_WRITTEN


class Deterministic(Method):
    """Evaluates the design as it is given."""

    name = "deterministic"

    def fields(self, subject: Subject) -> dict[str, Field]:
        fields = {output.name: Field(output.axes, output.unit, output.help) for output in subject.responses}
        if units := {state.name: state.unit for state in subject.limit_states}:
            mixed = ", ".join(f"{name}: {unit or AS_WRITTEN}" for name, unit in units.items())
            unit = next(iter(units.values())) if len(set(units.values())) == 1 else mixed
            fields["margin"] = Field(("limit_state",), unit, "Least margin; zero or less is failure")
        return fields

    def axes(self, subject: Subject) -> dict[str, Any]:
        return {"limit_state": [state.name for state in subject.limit_states]}

    def run_batch(self, subject: Subject, prepared: Any, batch: Batch) -> State:
        """The states of a batch of grid points, with the points as the first axis."""
        evaluation = subject.model.evaluate(prepared, batch)
        margins, status = evaluation.least_margins(), evaluation.status
        for values in (
            margins,
            *(evaluation.outputs[name] for name in subject.model.output_expressions if batch.wants(name)),
        ):
            status[(status == Status.OK) & ~np.isfinite(np.atleast_2d(values)).all(axis=0)] = Status.UNDEFINED
        flags = np.zeros((len(subject.flags), batch.size), dtype=bool)
        for row, flag in zip(flags, subject.flags, strict=True):
            row[:] = evaluation.flags.get(flag.name, False)
        state = {"margin": margins, **evaluation.outputs, "status": status, "sum_flags": flags}
        return {name: np.moveaxis(values, -1, 0) for name, values in state.items()}
