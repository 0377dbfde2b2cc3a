"""Layers of sand from a cone sounding."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from betagrid.arrays import Array
from betagrid.errors import InputError
from betagrid.models.contract import Choice
from betagrid.models.micropile import cone_soil
from betagrid.models.micropile.ground.layering import EXTEND_TO, NO_FRICTION, Layering, extended_to
from betagrid.models.micropile.ground.sounding import LAYER_THICKNESS, PREDRILLED, UNIT_WEIGHT, averaged, water_in_words
from betagrid.models.micropile.layers import FINE_SOILS
from betagrid.models.micropile.site_log import SiteLog, in_words
from betagrid.models.sand import cone
from betagrid.models.sand.material import SILT_CONTENT, read_limits
from betagrid.models.sand.soils import MOST_SILT, Blend, Soil, soil_at

SAND_OPTIONS = (
    replace(SILT_CONTENT, default=0.0, help="Silt content of the sand (assumed)"),
    UNIT_WEIGHT,
    LAYER_THICKNESS,
    Choice("density_method", ("baldi", "cavity"), "baldi", "How q_c is turned into a density"),
    PREDRILLED,
    EXTEND_TO,
)


class SandProfile(NamedTuple):
    table: pd.DataFrame
    """Mean q_c, σ'_v and density by layer, and whether it is a sand."""
    soils: Array
    """By layer, as the sleeve friction shows."""
    notes: list[str]
    log: SiteLog


def site_soil(options: Mapping[str, Any]) -> Blend:
    own = {name: options[name] for name in Soil._fields if options.get(name) is not None}
    if options["silt_content"] > MOST_SILT and not own.keys() >= set(Soil._fields) - {"e_g"}:
        raise InputError(
            "silt_content", f"the paper's soils stop at {MOST_SILT} % silt. Give less, or all your own constants."
        )
    return soil_at(options["silt_content"], **own)


def sand_profile(readings: pd.DataFrame, options: Mapping[str, Any]) -> SandProfile:
    """`options` has SAND_OPTIONS, other_soils, water_table, k0, dilatancy and any constants."""
    sounding = averaged(readings, options)
    edges, resistance, stress = sounding.edges, sounding.resistance, sounding.stress
    density, loose, dense, doubtful = _density(resistance, stress, options)
    index = cone_soil.plain_behaviour_index(resistance, sounding.friction, sounding.total_stress, stress)
    soils = cone_soil.soil_of(index, resistance, sounding.friction)
    fine, peat = np.isin(soils, FINE_SOILS), soils == "peat"
    table = pd.DataFrame({"top_m": edges[:-1], "bottom_m": edges[1:], "qc_mpa": resistance / 1000})
    table = table.assign(vertical_stress_kpa=stress, relative_density_pct=100 * density, sand=~(fine | loose))
    method = "Baldi's correlation for clean, normally consolidated quartz sand"
    if options["density_method"] == "cavity":
        method = f"cavity expansion (a reconstruction) with K₀ = {options['k0']:g}"
    notes = [
        f"{sounding.averaging}, and turned into a density by {method}.",
        f"The ground was taken as sand with {options['silt_content']:g} % silt and a unit weight of "
        f"{options['unit_weight']:g} kN/m³, {water_in_words(options)}. None of these is from the sounding.",
        *sounding.notes_on_gaps(),
    ]
    fate = "was treated as sand all the same" if options["other_soils"] == "as_sand" else "was given no friction"
    for rows, words in (
        (
            loose & ~peat,
            f"At {{}}, q_c is below that of the loosest sand. The density was held at 0, and the ground {fate}.",
        ),
        (dense, "At {}, q_c is above that of the densest sand. The density was held at 100 %."),
        (
            fine & ~peat,
            f"At {{}}, the sleeve friction shows clay or silt (I_c above 2.6), which {fate}. "
            "'method: lcpc' under ground is made for such soil.",
        ),
        (peat, "At {}, the sleeve friction shows peat, which was given no friction."),
        (doubtful, "At {}, an error of 10 % in q_c moves the density by over 10 points. Compare density_method baldi."),
        (np.isnan(density) & ~np.isnan(resistance), "At {}, the search for a density did not converge: no friction."),
    ):
        if rows.any():
            notes.append(words.format(in_words(sounding.spans(rows))))
    if unlogged := sounding.spans(np.isnan(sounding.friction) & ~np.isnan(resistance)):
        notes.append(f"At {in_words(unlogged)} there is no sleeve friction, so clay could not be told from sand.")
    return SandProfile(table, soils, notes, SiteLog(untested=sounding.untested, unlogged=unlogged))


def _density(resistance: Array, stress: Array, options: Mapping[str, Any]) -> tuple[Array, Array, Array, Array]:
    """I_D held to 0 to 1, and where q_c is too low, too high, and a poor guide."""
    blend, measured = site_soil(options), np.maximum(np.nan_to_num(resistance), 1.0)
    with np.errstate(all="ignore"):
        if options["density_method"] == "baldi":
            found, loosest = cone.density_by_baldi(measured, stress), cone.baldi_cone_resistance(0.0, stress)
        else:
            state = stress, options["k0"], read_limits(options)
            found, loosest = cone.density_by_cavity(blend, measured, *state), cone.cone_resistance(blend, 0.0, *state)
    read = ~np.isnan(resistance)
    loose, dense = (read & found.out_of_reach & side for side in (measured < loosest, measured >= loosest))
    return (
        np.select([~read, loose, dense], [np.nan, 0.0, 1.0], found.density),
        loose,
        dense,
        read & found.ill_conditioned,
    )


def sand_layers(profile: SandProfile, options: Mapping[str, Any]) -> Layering:
    layers = []
    for row, soil in zip(profile.table.itertuples(), profile.soils, strict=True):
        sand = {"silt_content": options["silt_content"], "relative_density": round(row.relative_density_pct, 3)}
        # The sand's strength follows the assumed weight, and at a density held to 0 it would be the same in peat.
        carries = soil != "peat" and (row.sand or options["other_soils"] == "as_sand")
        layer = sand if carries and not np.isnan(row.relative_density_pct) else NO_FRICTION
        named = {"soil": str(soil)} if soil in FINE_SOILS else {}
        layers.append({"bottom": row.bottom_m, **layer, "unit_weight": options["unit_weight"], **named})
    return extended_to(Layering(layers, list(profile.notes), profile.log), options["extend_to"])
