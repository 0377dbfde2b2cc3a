"""The pile's rule for a site file."""

from typing import Any

from betagrid.errors import InputError
from betagrid.models.contract import Choice, Number
from betagrid.models.micropile.ground.cpt import CPT_OPTIONS, cpt_layers, cpt_profile
from betagrid.models.micropile.ground.layering import Layering
from betagrid.models.micropile.ground.spt import SPT_OPTIONS, spt_layers
from betagrid.models.micropile.layers import DEPTH_TOLERANCE
from betagrid.models.sand.soils import Soil
from betagrid.models.site import Borehole, SiteFile, SiteGround, StudyInputs

_FROM_THE_FILE = ("layers", "spt_n", "relative_density")
_OPTIONS_OF_A_SOUNDING = ("silt_content", "unit_weight")
_DENSITY_INPUTS = ("water_table", "k0", "dilatancy", *Soil._fields)
"""The pile's inputs on which the density that is inferred from q_c depends."""


class PileSiteRule:
    table = "layers"

    def check_input(self, name: str, place: str) -> None:
        if name in (*_FROM_THE_FILE, *_OPTIONS_OF_A_SOUNDING):
            mend = "Keep one of the two." if name in _FROM_THE_FILE else "Give it under ground, for a sounding."
            raise InputError(place, f"the file under ground describes the ground already. {mend}")

    def options(self, kind: str) -> tuple[Number | Choice, ...]:
        return SPT_OPTIONS if kind == "spt" else CPT_OPTIONS

    def interpret(self, site: SiteFile, inputs: StudyInputs) -> SiteGround:
        options = {**site.options, **{name: inputs.value(name) for name in _DENSITY_INPUTS}}
        layerings = {name: _layering(site.kind, borehole, options) for name, borehole in site.boreholes.items()}
        length = float(max(inputs.swept_values("length")))
        short = {name: made for name, made in layerings.items() if made.depth < length - DEPTH_TOLERANCE}
        reaches = ", ".join(f"{name or site.name} at {made.depth:g} m" for name, made in short.items())
        shortfall = (
            f"The tests end above the pile's tip at {length:g} m: {reaches}. Shorten the pile, or give 'extend_to: "
            f"{length:g}' under ground to assume that the last reading holds that deep."
        )
        if len(short) == len(layerings):
            raise InputError("ground", shortfall)
        kept = {name: made for name, made in layerings.items() if made.depth}
        left_out = [name for name in layerings if name not in kept]
        notes = [f"{name} has no test with a value, and is left out of the sweep." for name in left_out]
        if short.keys() & kept.keys():
            notes.append(f"Piles below the end of their borehole are out_of_range. {shortfall}")
        notes += [f"{name or site.name}: {note}" for name, made in kept.items() for note in made.notes]
        notes.append("The pile's head is at the ground level of each borehole or sounding.")
        if site.kind == "cpt" and (moved := [name for name in _DENSITY_INPUTS if name in inputs.varied]):
            notes.append(
                f"The densities were inferred once, and do not follow {', '.join(moved)} under sweep or random."
            )
        return SiteGround({name: made.layers for name, made in kept.items()}, short.keys(), notes)


def _layering(kind: str, borehole: Borehole, options: dict[str, Any]) -> Layering:
    if kind == "cpt":
        return cpt_layers(*cpt_profile(borehole.tests, options), options)
    return spt_layers(borehole.tests, borehole.strata, options)
