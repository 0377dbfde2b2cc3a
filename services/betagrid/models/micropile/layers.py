"""The ground as the user described it: one uniform soil or a table of layers, and whether it makes sense."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from betagrid.arrays import Array
from betagrid.errors import InputError
from betagrid.models.contract import Batch, Design
from betagrid.models.micropile.pile import stack
from betagrid.models.sand.material import Misfit, read, soil_misfits

_UNIFORM = ("spt_n", "silt_content", "relative_density", "unit_weight")
_DESCRIPTIONS = {
    "rule": ("spt_n",),
    "own": ("stiffness", "friction"),
    "sand": ("silt_content", "relative_density"),
}
_CHOICES = "spt_n; or stiffness and friction; or silt_content, relative_density and unit_weight"
DEPTH_TOLERANCE = 1e-9
"""In m. A profile and a pile given in other units may differ by rounding."""


def _described_as(row: Mapping[str, Any]) -> list[str]:
    return [kind for kind, names in _DESCRIPTIONS.items() if any(row.get(name) is not None for name in names)]


def kinds(design: Design) -> list[str]:
    """Where each layer's curve comes from. Uniform ground is one layer."""
    return [(_described_as(row) or ["rule"])[0] for row in design["layers"] or [design]]


def is_assumed(design: Design) -> bool:
    return not design["layers"] and not _described_as(design)


def column(batch: Batch, name: str) -> Array:
    """One property of every layer, (layers, samples), NaN where it is not given."""
    return stack([read(batch, f"layers.{row}.{name}") for row in range(1, len(batch.design["layers"]) + 1)])


def bottoms(batch: Batch) -> Array:
    return column(batch, "bottom") if batch.design["layers"] else read(batch, "length")[None]


def check_layers(design: Design) -> None:
    rows = design["layers"]
    if not rows:
        if not is_assumed(design):
            _check_description(design, "inputs")
        return
    for name in _UNIFORM:
        if design[name] is not None:
            reason = f"This is for uniform ground, but there are layers. Give it in a layer, as layers.1.{name}."
            raise InputError(f"inputs.{name}", reason)
    for number, row in enumerate(rows, 1):
        place = f"inputs.layers.{number}"
        if row["bottom"] is None:
            raise InputError(place, "The layer has no bottom. Give the depth of its base in m.")
        _check_description(row, place)
        if _described_as(row) != ["sand"] and (row["f"] is not None or row["g"] is not None):
            raise InputError(place, "Only a sand layer has f and g. Leave them out.")
    for number, row in enumerate(rows[: deepest_sand(design)], 1):
        if row["unit_weight"] is None:
            reason = "The stress in the sand below depends on this layer's weight. Give its unit_weight."
            raise InputError(f"inputs.layers.{number}.unit_weight", reason)


def deepest_sand(design: Design) -> int:
    """Its number counting from 1, or 0 if there is none."""
    return max((number for number, kind in enumerate(kinds(design), 1) if kind == "sand"), default=0)


def _check_description(row: Mapping[str, Any], place: str) -> None:
    described = _described_as(row)
    if not described:
        raise InputError(place, f"The layer has no t–z curve. Give {_CHOICES}.")
    if len(described) > 1:
        given = [name for kind in described for name in _DESCRIPTIONS[kind] if row.get(name) is not None]
        reason = f"{', '.join(given)} describe the same ground in more than one way. Give only {_CHOICES}."
        raise InputError(f"{place}.{given[0]}", reason)
    needed = _DESCRIPTIONS[described[0]] + (("unit_weight",) if described == ["sand"] else ())
    for name in needed:
        if row[name] is None:
            raise InputError(f"{place}.{name}", f"{name} is missing. Give all of {', '.join(needed)}.")


def layer_misfits(batch: Batch) -> Iterator[Misfit]:
    design, length = batch.design, read(batch, "length")
    reason = "No part of the pile is bonded. Make the unbonded length less than the length."
    yield Misfit(read(batch, "unbonded_length") >= length, "unbonded_length", reason)
    if design["layers"]:
        depths = bottoms(batch)
        reason = "Each layer's bottom must be deeper than the last. Give depths from the surface, not thicknesses."
        yield Misfit(np.diff(depths, axis=0) <= 0, "layers", reason)
        reason = (
            f"The layers stop at {depths[-1, 0]:g} m, above the pile's tip at {length[0]:g} m. "
            "Deepen the last bottom, add a layer or give a shorter length."
        )
        yield Misfit(depths[-1] < length - DEPTH_TOLERANCE, "layers", reason)
    for number, kind in enumerate(kinds(design), 1):
        if kind == "sand":
            yield from soil_misfits(batch, f"layers.{number}.silt_content" if design["layers"] else "silt_content")
