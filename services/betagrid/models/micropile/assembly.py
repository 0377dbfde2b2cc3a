"""From a batch of inputs to piles on their springs, with the flags that this raises."""

from collections.abc import Iterator

import numpy as np

from betagrid.arrays import Array
from betagrid.models.contract import Batch
from betagrid.models.micropile import declaration, layers, section
from betagrid.models.micropile.pieces import Pieces, varies_along_pile
from betagrid.models.micropile.pile import Pile, Shaft
from betagrid.models.micropile.sand_springs import log_reach, sand_misfits, sand_springs
from betagrid.models.micropile.springs import RULE_RANGE, rule_friction, rule_stiffness
from betagrid.models.sand.material import Misfit, any_misfit, is_set, read

_DECLARED = {declared.name: declared for declared in declaration.INPUTS}
_MICROPILE_DIAMETERS = (0.15, 0.3)


def misfits(batch: Batch) -> Iterator[Misfit]:
    yield from layers.layer_misfits(batch)
    yield from section.section_misfits(batch)
    yield from sand_misfits(batch)


def assemble(batch: Batch) -> tuple[Pile, dict[str, Array]]:
    """A sample whose inputs do not fit together gets NaN for its EA, and so for its capacity."""
    design, diameter = batch.design, read(batch, "diameter")
    pulled, sectioned = design["direction"] == "uplift", section.has_section(design)
    shaft, flags = _shaft(Pieces(batch), read(batch, "uplift_friction_ratio") if pulled else 1.0)
    undefined = np.isnan(shaft.top_strength) | (np.isnan(shaft.f) & np.isfinite(shaft.g))
    refused = any_misfit(misfits(batch), batch.size) | undefined.any(axis=0)
    axial_stiffness = section.axial_stiffness(batch)
    tip_area = 0.0 if pulled else section.circle_area(diameter)
    pile = Pile(
        size=batch.size,
        diameter=diameter,
        axial_stiffness=np.where(refused, np.nan, axial_stiffness),
        shaft=shaft,
        tip_stiffness=tip_area * np.nan_to_num(read(batch, "tip_stiffness")),
        tip_strength=tip_area * np.nan_to_num(read(batch, "tip_resistance")),
        log_reach=log_reach(batch),
    )
    return pile, flags | {
        "assumed_ground": np.array(layers.is_assumed(design)),
        "assumed_axial_stiffness": axial_stiffness == declaration.ASSUMED_AXIAL_STIFFNESS,
        "stiffness_from_section": np.array(sectioned),
        "uplift_extrapolated": np.array(pulled),
        "unused_input": np.array(any(is_set(batch, _DECLARED[name]) for name in _idle_inputs(batch))),
    }


def _shaft(pieces: Pieces, strength_ratio: Array | float) -> tuple[Shaft, dict[str, Array]]:
    batch, kinds = pieces.batch, layers.kinds(pieces.batch.design)
    # k and t_max at the top and the bottom of each piece, which stay zero where the pile is not bonded.
    stiffness = strength = np.zeros((2, len(pieces.tops), 1))
    f = g = np.full((len(pieces.tops), 1), np.nan)
    flags: dict[str, Array] = {}
    if "own" in kinds:
        here = pieces.bonded_in("own")
        stiffness = np.where(here, pieces.of_ground("stiffness"), stiffness)
        strength = np.where(here, pieces.of_ground("friction"), strength)
    if "rule" in kinds:
        here, diameter = pieces.bonded_in("rule"), read(batch, "diameter")
        spt_n = np.array(declaration.ASSUMED_SPT_N) if layers.is_assumed(batch.design) else pieces.of_ground("spt_n")
        depths = np.stack([pieces.tops, pieces.bottoms])
        stiffness = np.where(here, rule_stiffness(depths, diameter, pieces.of_pile("stiffness_coefficient")), stiffness)
        strength = np.where(here, rule_friction(spt_n, pieces.of_pile("friction_coefficient")), strength)
        flags["spt_extrapolated"] = _anywhere(here & _outside(spt_n, RULE_RANGE))
        flags["diameter_extrapolated"] = _anywhere(here) & _outside(diameter, _MICROPILE_DIAMETERS)
    if "sand" in kinds:
        here, sand = pieces.bonded_in("sand"), sand_springs(pieces)
        stiffness, strength = np.where(here, sand.stiffness, stiffness), np.where(here, sand.strength, strength)
        f, g = np.where(here, sand.f, f), np.where(here, np.nan_to_num(sand.g), g)
        flags |= {name: _anywhere(here & raised) for name, raised in sand.flags.items()}
    stiffness, strength = np.where(strength[1] > 0, stiffness, 0.0), strength * strength_ratio
    return Shaft(pieces.edges, stiffness[0], stiffness[1], strength[0], strength[1], f, g), flags


def _anywhere(on_pieces: Array) -> Array:
    return np.asarray(on_pieces.any(axis=0))


def _outside(values: Array, bounds: tuple[float, float]) -> Array:
    """By more than the rounding of a grid or a change of units."""
    return (values < bounds[0] * (1 - 1e-12)) | (values > bounds[1] * (1 + 1e-12))


def _idle_inputs(batch: Batch) -> Iterator[str]:
    """The inputs that this design makes no use of."""
    design, kinds = batch.design, layers.kinds(batch.design)
    if "rule" not in kinds:
        yield from (declared.name for declared in declaration.RULE_INPUTS)
    if "sand" not in kinds:
        yield from (declared.name for declared in declaration.SAND_INPUTS)
        yield "unit_weight"
    if any(row["unit_weight"] is not None for row in design["layers"][layers.deepest_sand(design) :]):
        yield "layers"
    sands = [row for row, kind in zip(design["layers"] or [dict.fromkeys("fg")], kinds, strict=True) if kind == "sand"]
    lacking = [name for name in "fg" if any(row[name] is None for row in sands)]
    yield from (name for name in "fg" if name not in lacking)
    if all(design[name] is not None for name in lacking):
        yield "trends"
    yield from ("tip_resistance",) if design["direction"] == "uplift" else ("uplift_friction_ratio",)
    if not section.has_section(design):
        yield "steel_modulus"
    if not varies_along_pile(batch):
        yield "segments"
