"""What the user should know about one design of the bridge."""

from collections.abc import Collection, Sequence

from betagrid.models.bridge import declaration
from betagrid.models.bridge.checks import LEG_INPUTS, has_concrete_as_steel
from betagrid.models.contract import Design

FIXED_TRAFFIC = (
    "The live load lies on the main span alone, which can overstate β. 'traffic: worst' puts it in the worst place for "
    "each station."
)
CONCRETE_AS_STEEL = (
    "The towers' modulus is that of concrete, but they are held against steel_strength. Give tower_strength."
)
WEIGHTLESS_STAYS = "A stay's weight enters its sag only. With a cable_weight_factor of 1, it is a load too."
_OWN_SHAPE = frozenset({"main_span", "side_span", "tower_height", "anchors", "pylons"})
_POWERS = str.maketrans("234", "²³⁴", "^")
_JOINTS = {
    (
        "fixed",
        False,
    ): "The towers are rigidly joined to the girder, and stand with it on bearings. It is held lengthwise "
    "under the left tower only.",
    ("fixed", True): "The towers are rigidly joined to the girder, and their legs are fixed in the ground.",
    ("bearings", False): "The towers are fixed in the ground. The girder rests on each, and is held lengthwise at the "
    "left one only.",
    (
        "floating",
        False,
    ): "The towers are fixed in the ground. The girder passes them freely, and only the stays hold it lengthwise.",
}
"""By the deck's joint, and by whether that makes legs matter."""


def assumptions_for(designs: Sequence[Design], given: Collection[str]) -> list[str]:
    idle = {text for name, text in declaration.ASSUMED_SIZES.items() if name in given}
    if "stayed_share" in given or all(design["anchors"] for design in designs):
        idle.add(declaration.ASSUMED_ANCHORS)
    if all(design["stay_tensions"] is not None for design in designs):
        idle.add(declaration.TENSIONED_ONCE)
    unused = {"stays_per_side", "stayed_share", "fan_share"} if all(design["anchors"] for design in designs) else set()
    unused |= set() if any(design["layout"] == "fan" for design in designs) else {"fan_share"}
    borrowed = [
        f"{spec.name} {designs[0][spec.name]:.6g} {spec.unit.translate(_POWERS)}".strip()
        for spec in declaration.OF_THE_PAPER
        if spec.name not in {*given, *unused}
    ]
    opening = declaration.PAPERS_BRIDGE if _OWN_SHAPE.isdisjoint(given) else declaration.BORROWED
    listing = [f"{opening}: {', '.join(borrowed)}."] if borrowed else []
    return listing + [text for text in declaration.ASSUMPTIONS if text not in idle]


def notes_on(design: Design) -> list[str]:
    joint = design["deck_joint"]
    notes = [_JOINTS[joint, joint == "fixed" and design["leg_height"] > 0]]
    if design["traffic"] == "fixed":
        notes.append(FIXED_TRAFFIC)
    if has_concrete_as_steel(design, "tower"):
        notes.append(CONCRETE_AS_STEEL)
    if not design["cable_weight_factor"]:
        notes.append(WEIGHTLESS_STAYS)
    unused = [name for name in LEG_INPUTS if design[name] is not None and not design["leg_height"]]
    if design["right_side_span"] is not None and design["pylons"] == 1:
        unused.append("right_side_span")
    if unused:
        notes.append(
            f"A design with one pylon has no right side span, and one without leg_height no legs. "
            f"So some do not use {', '.join(unused)}."
        )
    if design["tensioning"] != "least_bending" and (design["stay_tensions"] or design["final_tensions"]):
        notes.append("The tensions are given, so tensioning has nothing to find.")
    if design["anchors"]:
        notes.append("The table of anchors places the stays, in place of layout, stays_per_side and the two shares.")
    return notes
