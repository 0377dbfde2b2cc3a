"""What the user should know about one design of the bridge."""

import numpy as np

from betagrid.models.bridge.checks import LEG_INPUTS
from betagrid.models.contract import Design
from betagrid.models.frame.notes import notes_on_traffic

_STIFFEST_CONCRETE = 70_000
"""In MPa."""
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


def notes_on(design: Design) -> list[str]:
    joint = design["deck_joint"]
    notes = [_JOINTS[joint, joint == "fixed" and design["leg_height"] > 0]]
    if design["traffic"] == "fixed":
        notes.append(
            "The live load lies on the main span alone, which can overstate β. 'traffic: worst' puts it in the worst "
            "place for each station."
        )
    if design["tower_strength"] is None and np.min(design["tower_modulus"]) < _STIFFEST_CONCRETE:
        notes.append(
            "The towers' modulus is that of concrete, but they are held against steel_strength. Give tower_strength."
        )
    if not design["cable_weight_factor"]:
        notes.append("A stay's weight enters its sag only. cable_weight_factor: 1 makes it a load too.")
    unused = [name for name in LEG_INPUTS if design[name] is not None and not design["leg_height"]]
    if design["right_side_span"] is not None and design["pylons"] == 1:
        unused.append("right_side_span")
    if unused:
        notes.append(
            f"A design with one pylon has no right side span, and one without leg_height no legs. "
            f"So some do not use {', '.join(unused)}."
        )
    if design["anchors"]:
        notes.append("The table of anchors places the stays, in place of layout, stays_per_side and the two shares.")
    return notes + notes_on_traffic(design)
