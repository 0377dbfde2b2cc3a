"""Layers of sand from a cone sounding."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from betagrid import limits
from betagrid.arrays import Array
from betagrid.errors import InputError
from betagrid.models.contract import Choice, Number
from betagrid.models.micropile.ground.layering import EXTEND_TO, NO_FRICTION, OTHER_SOILS, Layering, extended_to, spans
from betagrid.models.micropile.sand_springs import WATER_UNIT_WEIGHT
from betagrid.models.sand import cone
from betagrid.models.sand.material import SILT_CONTENT, read_limits
from betagrid.models.sand.soils import MOST_SILT, Blend, Soil, soil_at

CPT_OPTIONS = (
    replace(SILT_CONTENT, default=0.0, help="Silt content of the sand (assumed)"),
    Number("unit_weight", "kN/m**3", 19.0, "Total unit weight (assumed)", above=WATER_UNIT_WEIGHT, at_most=50),
    Number("layer_thickness", "m", 0.5, "Length over which q_c is averaged", at_least=0.01, at_most=100),
    Choice("density_method", ("baldi", "cavity"), "baldi", "How q_c is turned into a density"),
    OTHER_SOILS,
    EXTEND_TO,
)
_CLAY_INDEX = 2.6


def site_soil(options: Mapping[str, Any]) -> Blend:
    own = {name: options[name] for name in Soil._fields if options.get(name) is not None}
    if options["silt_content"] > MOST_SILT and not own.keys() >= set(Soil._fields) - {"e_g"}:
        raise InputError(
            "silt_content", f"the paper's soils stop at {MOST_SILT} % silt. Give less, or all your own constants."
        )
    return soil_at(options["silt_content"], **own)


def behaviour_index(resistance: Array, friction: Array, total_stress: Array, stress: Array) -> Array:
    """I_c = √[(3.47 − log Q)² + (1.22 + log F)²], with Q = (q_c − σ_v)/σ'_v and F = 100·f_s/(q_c − σ_v), all in kPa.

    Robertson and Wride, "Evaluating cyclic liquefaction potential using the cone penetration test". Above 2.6 is clay.
    """
    net = np.maximum(resistance - total_stress, 1.0)
    return np.hypot(3.47 - np.log10(net / stress), 1.22 + np.log10(np.maximum(100 * friction / net, 0.1)))


def cpt_profile(readings: pd.DataFrame, options: Mapping[str, Any]) -> tuple[pd.DataFrame, list[str]]:
    """Mean q_c, σ'_v and density by layer. `options` has CPT_OPTIONS, water_table, k0, dilatancy and any constants."""
    readings, thickness, weight = readings.dropna(subset="qc_mpa"), options["layer_thickness"], options["unit_weight"]
    corrected = "corrected_depth_m" in readings and readings["corrected_depth_m"].notna().all()
    depths = readings["corrected_depth_m" if corrected else "depth_m"].to_numpy()
    if not depths.max(initial=0) > 0:
        raise InputError("ground", "the sounding has no q_c below the surface. Check the file.")
    if (count := int(np.ceil(round(depths.max() / thickness, 9)))) > limits.TABLE_ROWS:
        raise InputError("layer_thickness", f"this makes over {limits.TABLE_ROWS} layers. Give a greater thickness.")
    edges = np.append(np.arange(max(count, 1)) * thickness, depths.max()).round(9)
    layer = np.searchsorted(edges[1:-1], depths)
    means = readings.reindex(columns=["qc_mpa", "fs_kpa"]).groupby(layer).mean().reindex(range(len(edges) - 1))
    resistance, middle = 1000 * means["qc_mpa"].to_numpy(), (edges[:-1] + edges[1:]) / 2
    water = np.inf if options["water_table"] is None else max(options["water_table"], 0.0)
    stress = weight * middle - WATER_UNIT_WEIGHT * np.maximum(middle - water, 0.0)
    density, loose, dense, doubtful = _density(resistance, stress, options)
    clayey = behaviour_index(resistance, means["fs_kpa"].to_numpy(), weight * middle, stress) > _CLAY_INDEX
    profile = pd.DataFrame({"top_m": edges[:-1], "bottom_m": edges[1:], "qc_mpa": resistance / 1000})
    profile = profile.assign(vertical_stress_kpa=stress, relative_density_pct=100 * density, sand=~(clayey | loose))
    method = "Baldi's correlation for clean, normally consolidated quartz sand"
    if options["density_method"] == "cavity":
        method = f"cavity expansion (a reconstruction) with K₀ = {options['k0']:g}"
    by_depth = " by the corrected depth" if corrected else ""
    notes = [
        f"q_c was averaged over layers of {thickness:g} m{by_depth}, down to "
        f"{edges[-1]:g} m, and turned into a density by {method}.",
        f"The ground was taken as sand with {options['silt_content']:g} % silt and a unit weight of {weight:g} kN/m³, "
        f"{'dry' if water == np.inf else f'with the water table at {water:g} m'}. None of these is from the sounding.",
    ]
    fate = "was treated as sand all the same" if options["other_soils"] == "as_sand" else "was given no friction"
    for rows, words in (
        (np.isnan(resistance), "There are no readings at {}, so no friction was given there."),
        (loose, f"At {{}}, q_c is below that of the loosest sand. The density was held at 0, and the ground {fate}."),
        (dense, "At {}, q_c is above that of the densest sand. The density was held at 100 %."),
        (clayey, f"At {{}}, the sleeve friction shows clay, silt or peat (I_c above 2.6), which {fate}."),
        (doubtful, "At {}, an error of 10 % in q_c moves the density by over 10 points. Compare density_method baldi."),
        (np.isnan(density) & ~np.isnan(resistance), "At {}, the search for a density did not converge: no friction."),
    ):
        if rows.any():
            notes.append(words.format(spans(zip(edges[:-1][rows], edges[1:][rows], strict=True))))
    if means["fs_kpa"].isna().all():
        notes.append("There is no sleeve friction, so clay could not be told from sand.")
    return profile, notes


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


def cpt_layers(profile: pd.DataFrame, notes: list[str], options: Mapping[str, Any]) -> Layering:
    layers = []
    for row in profile.itertuples():
        sand = {"silt_content": options["silt_content"], "relative_density": round(row.relative_density_pct, 3)}
        idle = np.isnan(row.relative_density_pct) or not (row.sand or options["other_soils"] == "as_sand")
        layers.append(
            {"bottom": row.bottom_m, **(NO_FRICTION if idle else sand), "unit_weight": options["unit_weight"]}
        )
    return extended_to(layers, list(notes), options["extend_to"])
