"""What a study of a pile should be told about its ground as a whole."""

from collections.abc import Collection, Sequence

import numpy as np

from betagrid.models.contract import Batch, Design
from betagrid.models.micropile import declaration, layers, section
from betagrid.models.micropile.assembly import assemble
from betagrid.models.micropile.model_error import ROUTES
from betagrid.models.micropile.site_log import log_of

NO_LONGER_PILE = "so no longer pile can be checked"
_AT_THE_END = 0.1
"""In m."""
_OF_THE_KIND = {
    "cone": "The LCPC method's tip bears over the whole diameter, so an open tube counts as plugged.",
    "clay": "The clay is undrained: creep, consolidation and downdrag are not counted.",
}


def review(designs: Sequence[Design], uncertain: Collection[str], for_reliability: bool) -> list[str]:
    used = {kind for design in designs for kind in _predicted_kinds(design)}
    from_a_file = any(log_of(design).name for design in designs)
    notes = [
        route.note(uncertain, for_reliability)
        for kind, route in ROUTES.items()
        if kind in used and (for_reliability or from_a_file or route.factor in uncertain)
    ]
    notes += [note for kind, note in _OF_THE_KIND.items() if kind in used]
    installations = {design["installation"] for design in designs}
    if "cone" in used and "driven" in installations and "driven_steel" not in installations:
        notes.append(
            "A driven pile is taken to be concrete. Steel has less friction: give 'installation: driven_steel'."
        )
    return [*_fine_soil(designs), *_ends_of_the_tests(designs), *notes]


def assumptions_for(designs: Sequence[Design]) -> list[str]:
    used = {kind for design in designs for kind in _predicted_kinds(design)}
    of_the_ground = [text for kind, text in declaration.ASSUMED_OF_A_KIND.items() if kind in used]
    unchecked = [] if all(map(section.has_strengths, designs)) else [declaration.SECTION_UNCHECKED]
    if used.isdisjoint(_OF_THE_KIND) and all(design["tip_resistance"] is None for design in designs):
        of_the_ground.append(declaration.NO_TIP)
    return [*of_the_ground, declaration.ELASTIC_PILE, *unchecked]


def _predicted_kinds(design: Design) -> list[str]:
    """Of the layers along the pile whose strength is not the user's own."""
    rows, kinds = design["layers"], layers.kinds(design)
    if not rows:
        return kinds
    tops = [0.0, *(row["bottom"] for row in rows)]
    return [
        kind
        for kind, row, top in zip(kinds, rows, tops, strict=False)
        if top < design["length"] and row["bond_strength"] is None
    ]


def _ends_of_the_tests(designs: Sequence[Design]) -> list[str]:
    return [
        f"The ground of {log.name} is known to {end:g} m, {NO_LONGER_PILE}. Test deeper, take a wider pile, or give "
        "extend_to to assume that the last reading holds further down."
        for design in designs
        if (log := log_of(design)).name and (end := design["layers"][-1]["bottom"]) < design["length"] + _AT_THE_END
    ]


def _fine_soil(designs: Sequence[Design]) -> list[str]:
    if not any(map(layers.has_sand_rule_on_fine_soil, designs)):
        return []
    with np.errstate(all="ignore"):
        shares = [float(assemble(Batch(design, 1)).fine_soil_share[0]) for design in designs]
    if not (shares := [share for share in shares if np.isfinite(share)]) or not max(shares):
        return []
    least, most = (f"{share:.0f}" if share >= 1 else f"{share:.1g}" for share in (min(shares), max(shares)))
    how_much = f"{most} % of the capacity" if least == most else f"Over the ranges, {least} to {most} % of the capacity"
    return [f"{how_much} rests on a rule for sand that was used in clay, silt or peat."]
