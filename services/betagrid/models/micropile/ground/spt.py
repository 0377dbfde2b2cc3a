"""Layers from a borehole's standard penetration tests and its logged strata."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from betagrid.arrays import Array
from betagrid.models.contract import Number
from betagrid.models.micropile.ground.layering import EXTEND_TO, NO_FRICTION, OTHER_SOILS, Layering, extended_to
from betagrid.models.micropile.ground.soil_names import COARSE_SOILS, main_soil
from betagrid.models.micropile.layers import FINE_SOILS
from betagrid.models.micropile.site_log import SiteLog, beyond_reach, in_words, joined, outside

SPT_OPTIONS = (
    Number("refusal_n", "", 50.0, "N for a refusal with no count", at_least=0, at_most=300, label="N of a refusal"),
    OTHER_SOILS,
    EXTEND_TO,
)
_SAMPLER = 0.45
"""How far a test reaches below its depth, in m."""
_Stratum = tuple[float, float, str]
_NOT_NAMED = "a soil that is not named"


def spt_layers(tests: pd.DataFrame, strata: pd.DataFrame | None, options: Mapping[str, Any]) -> Layering:
    """For the tests and the strata of one borehole."""
    notes, uncounted = [], tests["spt_n"].isna()
    for rows, words in (
        (uncounted & tests["refusal"], f"Refusals with no count were given N = {options['refusal_n']:g}"),
        (~uncounted & tests["refusal"], "Refusals keep the file's count, which was not scaled up"),
        (uncounted & ~tests["refusal"], "Tests with no N were left out, and their neighbours stand for them"),
        (tests["spt_n"] > 50, "An N above 50, far beyond the rule's range, was used as it is"),
        (tests["depth_m"].duplicated(), "Of several tests at one depth the least N was taken"),
    ):
        if rows.any():
            notes.append(f"{words}: at {', '.join(f'{depth:g}' for depth in tests['depth_m'][rows])} m.")
    counts = (
        tests["spt_n"].mask(uncounted & tests["refusal"], options["refusal_n"]).groupby(tests["depth_m"]).min().dropna()
    )
    if counts.empty:
        return Layering([], [], SiteLog())
    depths = counts.index.to_numpy()
    bottoms = np.append(_halfway(depths), depths[-1] + _SAMPLER).round(6)
    notes.append(
        f"Each N holds halfway to the next test. The first, at {depths[0]:g} m, holds up to the surface, and the last "
        f"down to {bottoms[-1]:g} m. The greatest gap between tests is {np.diff(depths).max(initial=0):.3g} m."
    )
    layers = [{"bottom": float(bottom), "spt_n": float(n)} for bottom, n in zip(bottoms, counts, strict=True)]
    made = extended_to(Layering(layers, notes, SiteLog()), options["extend_to"])
    logged = [
        (top, min(base, made.depth), main_soil(soil) or _NOT_NAMED)
        for top, base, soil in _logged(tests, strata, made.depth)
        if top < made.depth and soil
    ]
    others = [stratum for stratum in logged if stratum[2] not in COARSE_SOILS]
    idle = [(top, base) for top, base, _ in others] if options["other_soils"] == "no_friction" else []
    if not logged:
        made.notes.append("The soil is not described, so the rule for sand and gravel was used throughout.")
    elif gaps := outside(((top, base) for top, base, _ in logged), made.depth):
        made.notes.append(f"No soil is logged at {in_words(gaps)}. The rule for sand and gravel was used there.")
    log = made.log._replace(
        untested=beyond_reach(depths, idle, bottoms[-1]),
        unlogged=outside([*idle, *((top, base) for top, base, soil in logged if soil != _NOT_NAMED)], made.depth),
        fine_soil=() if idle else joined((top, base) for top, base, soil in logged if soil in FINE_SOILS),
    )
    return _with_other_soils(made._replace(log=log), others, options["other_soils"])


def _logged(tests: pd.DataFrame, strata: pd.DataFrame | None, depth: float) -> list[_Stratum]:
    """Without strata, each row's description holds halfway to the next. A clay's row often has a sample and no N."""
    if strata is not None and not strata.empty:
        return list(zip(strata["top_m"], strata["bottom_m"], strata["soil"], strict=True))
    if "soil" not in tests:
        return []
    telling = tests[tests["spt_n"].notna() | tests["refusal"] | (tests["soil"] != "")]
    soils = telling.groupby("depth_m")["soil"].first()
    edges = pairwise([0.0, *_halfway(soils.index.to_numpy()), depth])
    return [(top, base, soil) for (top, base), soil in zip(edges, soils, strict=True)]


def _halfway(depths: Array) -> Array:
    return np.asarray(((depths[:-1] + depths[1:]) / 2).round(6))


def _with_other_soils(made: Layering, others: list[_Stratum], treatment: str) -> Layering:
    if not others:
        return made
    where = "; ".join(
        f"{name} at {in_words((top, base) for top, base, soil in others if soil == name)}"
        for name in dict.fromkeys(soil for _, _, soil in others)
    )
    if treatment == "as_sand":
        note = f"The rule for sand and gravel was also used for {where}. 'other_soils: no_friction' leaves these out."
        return Layering(made.layers, [*made.notes, note], made.log)
    cuts = {layer["bottom"] for layer in made.layers} | {float(end) for other in others for end in other[:2] if end > 0}
    layers = [
        (NO_FRICTION if any(top < cut <= base for top, base, _ in others) else next(
            layer for layer in made.layers if layer["bottom"] >= cut
        )) | {"bottom": cut}
        for cut in sorted(cuts)
    ]  # fmt: skip
    return Layering(layers, [*made.notes, f"No friction was given to {where}."], made.log)
