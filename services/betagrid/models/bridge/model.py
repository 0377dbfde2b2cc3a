"""The bridge under the model contract."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from betagrid.arrays import Array
from betagrid.errors import InputError
from betagrid.models.bridge import declaration, responses
from betagrid.models.bridge.flags import peaks_between_stations, stay_flags
from betagrid.models.bridge.framing import PROPERTIES, property_rows, solver_for
from betagrid.models.bridge.geometry import Geometry, geometry_of
from betagrid.models.bridge.tensioning import initial_tensions, least_tension
from betagrid.models.contract import Batch, Derivatives, Design, Model, Number, Response, Status
from betagrid.models.frame.derivatives import differentiate_equilibrium
from betagrid.models.frame.jet import Jet
from betagrid.models.lanes import packed, table

if TYPE_CHECKING:
    from betagrid.charts.face import Face

_VARYING = tuple(spec.name for spec in declaration.INPUTS if isinstance(spec, Number) and spec.varies)
_PLACES = tuple(output.name for output in declaration.OUTPUTS if output.position)


@dataclass(frozen=True)
class _Prepared:
    geometry: Geometry
    tensions: Array | Status
    tension_held: bool = False
    predictor: Array | None = None
    """(freedoms, properties + 1): the nominal displacement as a linear function of each property's mean."""


class Bridge(Model):
    """A three-span cable-stayed bridge with harp, fan or radial stays, by linear or nonlinear theory."""

    title = "Cable-stayed bridge"
    inputs = declaration.INPUTS
    outputs = declaration.OUTPUTS
    limit_states = declaration.LIMIT_STATES
    flags = declaration.FLAGS
    assumptions = declaration.ASSUMPTIONS

    def check(self, design: Design) -> None:
        if design["stay_tensions"] is not None and design["tensioning"] != "trial":
            raise InputError("inputs.stay_tensions", "given tensions leave nothing for tensioning to do. Remove one.")

    def axes(self, design: Design) -> dict[str, int]:
        geometry = geometry_of(design)
        members = {
            axis: len(geometry.members(axis)) for axis in ("cable", "girder_member", "tower_member", "main_span_member")
        }
        nodes = {"girder_node": geometry.girder_nodes, "tower_node": geometry.towers.size, "support": 4}
        stations = {"girder_station": 2 * members["girder_member"], "tower_station": 2 * members["tower_member"]}
        return members | nodes | stations

    def member_positions(self, design: Design, axis: str) -> Array:
        geometry = geometry_of(design)
        return geometry.nodes[geometry.members(axis)].mean(axis=1)

    def cost(self, design: Design, wanted: frozenset[str]) -> float:
        return design["stays_per_side"] * (8e-7 if design["theory"] == "nonlinear" else 5e-7)

    def preparation_cost(self, design: Design) -> float:
        return 1e-3 * design["stays_per_side"]

    def prepare(self, design: Design) -> _Prepared:
        geometry = geometry_of(design)
        tensions = initial_tensions(geometry, design)
        if isinstance(tensions, Status):
            return _Prepared(geometry, tensions)
        held = design["stay_tensions"] is None and tensions.min() <= least_tension(geometry, design)
        return _Prepared(geometry, tensions, held, _predictor(geometry, design, _values(Batch(design, 1), tensions)))

    def evaluate(self, prepared: _Prepared, batch: Batch) -> Response:
        geometry, size = prepared.geometry, batch.size
        positions = {name: at[:, None] for name, at in geometry.positions().items()} if batch.wants(*_PLACES) else {}
        if isinstance(prepared.tensions, Status):
            return Response(positions, status=np.full(size, prepared.tensions, dtype=np.int8))
        values = _values(batch, prepared.tensions)
        rows = property_rows(values)
        solver, properties = solver_for(geometry, batch.design, rows), packed(rows, size)
        displacement, forces, status = solver.solve(properties, size, _guess(prepared.predictor, rows, size))

        parts = responses.stress_parts(geometry, values, forces)
        unread = batch.smooth and batch.wanted == frozenset()
        stresses = responses.station_stresses({} if unread else parts, values, forces)
        margins = {"cable": values["cable_strength"] - stresses["cable"]}
        for group, (axial, bending) in parts.items():
            strength = values["steel_strength"]
            margins[group] = (
                responses.smooth_margins(strength, axial, bending) if batch.smooth else strength - stresses[group]
            )
        outputs = responses.outputs(geometry, displacement, forces, stresses, batch.wanted)
        flags = stay_flags(solver.frame, values["cable_area"], forces.tension)
        flags["tension_held"] = np.array(prepared.tension_held)
        if not unread:
            peaks = peaks_between_stations(
                solver.frame, geometry.girder_members, properties, forces, values["girder_fibre"]
            )
            flags["peak_between_stations"] = peaks
        return Response({**outputs, **positions, "initial_tension": values["initial_tension"]}, margins, status, flags)

    def differentiate(self, prepared: _Prepared, batch: Batch, directions: Mapping[str, Array]) -> Derivatives:
        assert not isinstance(prepared.tensions, Status)
        geometry, values = prepared.geometry, _values(batch, prepared.tensions)
        rows = property_rows(values)
        solution = solver_for(geometry, batch.design, rows).solve(
            packed(rows, 1), 1, _guess(prepared.predictor, rows, 1)
        )

        still = np.zeros((1, next(iter(directions.values())).shape[-1]))
        jets: dict[str, Any] = {name: Jet(values[name], directions.get(name, 0.0) + still) for name in _VARYING}
        jets["initial_tension"] = jets["tension_factor"] * prepared.tensions[:, None]
        rows = property_rows(jets)
        frame = solver_for(geometry, batch.design, rows).frame
        properties: Any = np.concatenate(rows)
        displacement, forces = differentiate_equilibrium(frame, properties, solution.displacement)
        stresses = responses.station_stresses(responses.stress_parts(geometry, jets, forces), jets, forces)
        outputs = responses.outputs(geometry, displacement, forces, stresses, batch.wanted)
        outputs["initial_tension"] = jets["initial_tension"]
        return {name: (jet.first, jet.second) for name, jet in outputs.items()}

    def face(self) -> "Face":
        from betagrid.models.bridge.face import FACE

        return FACE

    def warm_up(self) -> None:
        design = {spec.name: spec.default for spec in self.inputs}
        self.evaluate(self.prepare(design), Batch(design, 1))


def _values(batch: Batch, tensions: Array) -> dict[str, Array]:
    """Every input as (1 or members, samples)."""
    values = {name: batch[name].reshape(-1, batch.size) for name in _VARYING}
    return {**values, "initial_tension": tensions[:, None] * values["tension_factor"]}


def _predictor(geometry: Geometry, design: Design, nominal: Mapping[str, Array]) -> Array | None:
    count, step = len(PROPERTIES), 1e-3
    means = np.array([abs(row).mean() for row in property_rows(nominal)[:-1]])
    stepped = {name: nominal[name] * (1 + step * (np.arange(count + 1) == k)) for k, name in enumerate(PROPERTIES)}
    rows = property_rows(stepped)
    displacement, _, status = solver_for(geometry, design, rows).solve(packed(rows, count + 1), count + 1)
    if status.any():
        return None
    centre = np.array([row[:, -1].mean() for row in rows[:-1]])
    slopes = (displacement[:, :-1] - displacement[:, -1:]) / (step * np.where(means > 0, np.copysign(means, centre), 1))
    return np.column_stack([slopes, displacement[:, -1] - slopes @ centre])


def _guess(predictor: Array | None, rows: list[Array], size: int) -> Array | None:
    if predictor is None:
        return None
    means = packed([row if len(row) == 1 else row.mean(axis=0) for row in rows[:-1]] + [np.ones(1)], size)
    return np.matmul(predictor, means, out=table(len(predictor), size))
