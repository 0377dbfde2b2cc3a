"""Layers from a borehole's standard penetration tests and its logged strata."""

import re
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from betagrid.models.contract import Number
from betagrid.models.micropile.ground.layering import EXTEND_TO, NO_FRICTION, OTHER_SOILS, Layering, extended_to, spans

SPT_OPTIONS = (
    Number("refusal_n", "", 50.0, "N for a refusal with no count", at_least=0, at_most=300),
    OTHER_SOILS,
    EXTEND_TO,
)
_SAMPLER = 0.45
"""How far a test reaches below its depth, in m."""
_MADE = re.compile(r"made gr?ound|\bfill\b|topsoil|tarmac|asphalt|^concrete|매립", re.IGNORECASE)
_SOILS = re.compile(
    r"\b(?:sand|gravel|clay|silt|peat|chalk|\w*stone|\w*rock|cobble|boulder)s?\b|모래|자갈|점토|실트|암", re.IGNORECASE
)


def _other_soil(description: str) -> str | None:
    """What a stratum is, unless sand or gravel. Logs put the main soil in capitals, or else last in its phrase."""
    if _MADE.search(description):
        return "made ground"
    capitals = [word for word in _SOILS.findall(description) if word.isupper()]
    words = capitals[:1] or _SOILS.findall(re.split(r"[.,(]| with ", description)[0])[-1:]
    main = words[0].casefold() if words else "not named"
    return None if main.rstrip("s") in ("sand", "gravel", "모래", "자갈") else main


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
        return Layering([{"bottom": 0.0}], ["No test has an N."])
    depths = counts.index.to_numpy()
    bottoms = np.append((depths[:-1] + depths[1:]) / 2, depths[-1] + _SAMPLER).round(6)
    notes.append(
        f"Each N holds halfway to the next test. The first, at {depths[0]:g} m, holds up to the surface, and the last "
        f"down to {bottoms[-1]:g} m. The greatest gap between tests is {np.diff(depths).max(initial=0):.3g} m."
    )
    layers = [{"bottom": float(bottom), "spt_n": float(n)} for bottom, n in zip(bottoms, counts, strict=True)]
    made = extended_to(layers, notes, options["extend_to"])
    if strata is not None and not strata.empty:
        logged = list(zip(strata["top_m"], strata["bottom_m"], strata["soil"], strict=True))
    else:
        soils = tests.groupby("depth_m")["soil"].first()[depths] if "soil" in tests else []
        edges = pairwise([0.0, *(layer["bottom"] for layer in layers)])
        logged = [(*ends, soil) for ends, soil in zip(edges, soils, strict=False) if soil]
    if not logged:
        notes.append("The soil is not described, so the rule for sand and gravel was used throughout.")
    others = [(top, min(base, made.depth), _other_soil(soil)) for top, base, soil in logged if top < made.depth]
    return _with_other_soils(made, [(top, base, soil) for top, base, soil in others if soil], options["other_soils"])


def _with_other_soils(made: Layering, others: list[tuple[float, float, str]], treatment: str) -> Layering:
    if not others:
        return made
    where = "; ".join(
        f"{name} at {spans((top, base) for top, base, soil in others if soil == name)}"
        for name in dict.fromkeys(soil for _, _, soil in others)
    )
    if treatment == "as_sand":
        note = f"The rule for sand and gravel was also used for {where}. 'other_soils: no_friction' leaves these out."
        return Layering(made.layers, [*made.notes, note])
    cuts = {layer["bottom"] for layer in made.layers} | {float(end) for other in others for end in other[:2] if end > 0}
    layers = [
        (NO_FRICTION if any(top < cut <= base for top, base, _ in others) else next(
            layer for layer in made.layers if layer["bottom"] >= cut
        )) | {"bottom": cut}
        for cut in sorted(cuts)
    ]  # fmt: skip
    return Layering(layers, [*made.notes, f"No friction was given to {where}."])
