"""Whether the bridge's inputs fit together."""

from betagrid.errors import InputError
from betagrid.models.bridge.geometry import SNAP, Outline, geometry_of
from betagrid.models.contract import Design
from betagrid.models.frame.checks import check_lost_stay

LEG_INPUTS = ("leg_area", "leg_inertia", "leg_fibre", "leg_dead_load")


def check_bridge(design: Design) -> None:
    _check_tensions(design)
    if 0 < design["leg_height"] <= SNAP:
        raise InputError("inputs.leg_height", f"a leg is over {SNAP:g} m high. Give 0 for none.")
    outline = Outline.of(design)
    _check_places_on_the_deck(design, outline)
    _check_anchors(outline)
    _check_piers(outline)
    check_lost_stay(design, len(geometry_of(design).stays))


def _check_tensions(design: Design) -> None:
    given = [name for name in ("stay_tensions", "final_tensions") if design[name] is not None]
    if given and design["tensioning"] != "trial":
        raise InputError(f"inputs.{given[0]}", "given tensions leave nothing for tensioning to do. Remove one.")
    if len(given) > 1:
        raise InputError("inputs.final_tensions", "stay_tensions are given too. Keep one of the two.")


def _check_places_on_the_deck(design: Design, outline: Outline) -> None:
    length, pylons = sum(outline.spans), outline.pylon_places.tolist()
    for table in ("anchors", "piers"):
        for number, row in enumerate(design[table], 1):
            for column in (column for column, value in row.items() if value is None):
                raise InputError(f"inputs.{table}.{number}.{column}", "this is empty. Give it a value.")
            if row["x"] > length + SNAP:
                raise InputError(f"inputs.{table}.{number}.x", f"the deck ends at {length:g} m. Give a place on it.")
            if min(abs(row["x"] - pylon) for pylon in pylons) <= SNAP:
                raise InputError(f"inputs.{table}.{number}.x", "a tower stands here. Give a place beside it.")


def _check_anchors(outline: Outline) -> None:
    for number, (x, height) in enumerate(outline.anchors, 1):
        if height > outline.tower_height:
            reason = f"the tower ends at {outline.tower_height:g} m. Lower the anchor, or raise tower_height."
            raise InputError(f"inputs.anchors.{number}.height", reason)
        if number > 1 and x < outline.anchors[number - 2][0]:
            raise InputError(
                f"inputs.anchors.{number}.x", "stays count from left to right. Put the rows in that order."
            )


def _check_piers(outline: Outline) -> None:
    length = sum(outline.spans)
    for number, x in enumerate(outline.piers, 1):
        if min(abs(x - other) for other in (0, length, *outline.piers[: number - 1])) <= 2 * SNAP:
            raise InputError(f"inputs.piers.{number}.x", "the deck has a support here already. Remove this one.")
