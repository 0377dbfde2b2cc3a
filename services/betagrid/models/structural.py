"""What Betagrid's own structural models tell a study beyond what the others do. It is private, and may change."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from betagrid.arrays import Array
from betagrid.models.built_in import BuiltInModel
from betagrid.models.cells import cell_named
from betagrid.models.contract import Batch, Design, LimitState, Model, Output


@dataclass(frozen=True)
class LimitStateOfBeams(LimitState):
    """Its stations are both ends of each member in turn. After their rows, its margin has one for each whole member."""

    members: str = ""
    """The axis of those."""


def margin_rows(state: LimitState, axes: Mapping[str, int]) -> int:
    return axes.get(state.axis or "", 1) + (axes[state.members] if isinstance(state, LimitStateOfBeams) else 0)


class WrittenFrame(NamedTuple):
    inputs: dict[str, Any]
    """As they stand in a study of a frame. A member's own value of an input is named like `cable_area_3`."""
    outputs: dict[str, str]
    """The generating model's scalar outputs, as expressions of the frame's."""


class StructuralModel(BuiltInModel):
    """A branch of one of its margins that is +inf at the mean never fails."""

    row_axes: ClassVar[Mapping[str, str]] = {}
    """For each table whose rows make an axis, that axis. An expression reads an output there as `nodes.B.ux`."""
    idle_mend = "Give some section a strength."
    writes_a_frame: ClassVar[bool] = False
    """Whether it has a `written_frame`."""
    costly_outputs: ClassVar[frozenset[str]] = frozenset()
    """Only method deterministic works them out unasked. Otherwise a flag that rests on one is the design's."""

    def labels(self, design: Design) -> dict[str, list[Any]]:
        """Of the axes that are not just counted."""
        return {axis: list(design[table].places) for table, axis in self.row_axes.items()}

    def review(self, designs: Sequence[Design], uncertain: Collection[str], for_reliability: bool) -> list[str]:
        return [note for design in designs for note in self.notes(design)]

    def is_a_live_load(self, design: Design, name: str) -> bool:
        if (cell := cell_named(name)) and cell.table == "loads":
            return bool(design["loads"][cell.index_in(design["loads"])]["case"] == "live")
        return name.rpartition(".")[2] in ("live_uniform", "live_point")

    def notes(self, design: Design) -> list[str]:
        """What the user should know about this design."""
        return []

    def is_made_for_its_loads(self, design: Design) -> bool:
        """Whether `prepare` reads more of this design than its declarations say, so that no two points share it."""
        return False

    def every_value(self, design: Design, name: str) -> dict[Any, Any] | None:
        """By their labels, the values that a sweep of an input over `all` stands for, if it can be swept so."""
        return None

    def readings(self, prepared: Any, design: Design, name: str, rows: Array | None) -> Array | None:
        """The model's own codes for `gradients`, a column for each response. None where differences must serve.

        The response is a scalar output, or with `rows`, each of those among all the smooth branches of a limit state.
        """
        return None

    def gradients(self, prepared: Any, batch: Batch, readings: Array) -> dict[str, Array] | None:
        """Of each sample's own reading, by each input that varies and bears on it, in that input's shape.

        Every sample must have a solution, and one that is at a kink gets NaN. None where differences must serve.
        """
        return None

    def written_frame(self, design: Design, named: Mapping[str, bool]) -> WrittenFrame:
        """A design as a frame.

        The `named` inputs stay names in its cells. Each has whether every member takes a name of its own.
        """
        raise NotImplementedError


_PLAIN = StructuralModel()


def structural(model: Model) -> StructuralModel:
    """Any other model has nothing more to tell."""
    return model if isinstance(model, StructuralModel) else _PLAIN


def item_output(model: Model, name: str) -> Output | None:
    """The scalar output that a name like `nodes.B.ux` stands for, if it is one."""
    if (cell := cell_named(name)) and (axis := structural(model).row_axes.get(cell.table)):
        for output in model.outputs:
            if (output.name, output.axes, output.position) == (cell.column, (axis,), False):
                label = f"{output.label or output.name.replace('_', ' ')} of {cell.row}"
                return Output(name, output.unit, f"{output.help}, of {axis} {cell.row}", label=label)
    return None
