"""What the user should know about one design of a frame."""

from betagrid.models.cells import Row
from betagrid.models.contract import Design
from betagrid.models.frame.structure import is_deck

NO_SELF_WEIGHT = "The members' own weight is not among the loads. self_weight_factor: 1 adds it."
LIVE_LOADS_STAY = (
    "The live line loads of the table all act at once, though some of them alone may be worse. Give them as "
    "live_uniform on members with 'deck: yes' to have each in its worst place."
)
FIXED_TRAFFIC = "The live load lies in one place, which can overstate β. 'traffic: worst' moves it along the deck."
_MOST_NAMED = 8
_ROUNDED = 1.05


def has_a_strength(design: Design) -> bool:
    rated = {section["name"] for section in design["sections"] if section["strength"] is not None}
    return any(member["section"] in rated for member in design["members"])


def _has_too_much_inertia(section: Row) -> bool:
    if None in (section["inertia"], section["fibre"]):
        return False
    return section["inertia"] > _ROUNDED * section["area"] * section["fibre"] ** 2


def notes_on(design: Design) -> list[str]:
    sections = {section["name"]: section for section in design["sections"]}
    used = {(member["kind"], member["section"]): sections[member["section"]] for member in design["members"]}

    def without(column: str, kinds: tuple[str, ...]) -> str:
        names = dict.fromkeys(name for (kind, name), row in used.items() if kind in kinds and row[column] is None)
        return ", ".join([*names][:_MOST_NAMED]) + (" and more" if len(names) > _MOST_NAMED else "")

    notes = []
    if names := without("fibre", ("beam",)):
        notes.append(f"The stress of beams is not checked where the section has no fibre: {names}.")
    if (names := without("strength", ("beam", "bar", "stay"))) and has_a_strength(design):
        notes.append(f"Members are not checked where the section has no strength: {names}.")
    if names := without("inertia", ("bar",)):
        notes.append(f"A bar bends and buckles only if its section has an inertia. These have none: {names}.")
    if any(kind == "bar" and row["inertia"] and not row["fibre"] for (kind, _), row in used.items()):
        notes.append("A bar without a fibre is given twice its radius of gyration, as a solid round bar has.")
    weighs = design["self_weight_factor"] and any(row["unit_weight"] for row in used.values())
    if weighs and (names := without("unit_weight", ("beam", "bar", "stay"))):
        notes.append(f"A member has a self-weight only if its section has a unit weight. These have none: {names}.")
    if not any(row["unit_weight"] for row in used.values()):
        notes.append("No section has a unit weight, so the members' own weight counts only if it is among the loads.")
    if not design["self_weight_factor"] and any(
        kind != "stay" and row["unit_weight"] for (kind, _), row in used.items()
    ):
        notes.append(NO_SELF_WEIGHT)
    if too_stiff := [name for name, row in sections.items() if _has_too_much_inertia(row)]:
        names = ", ".join(too_stiff[:_MOST_NAMED])
        notes.append(f"No section has an inertia above its area times its fibre squared. Check the units of: {names}.")
    if design["traffic"] == "fixed" and any(map(is_deck, design["members"])):
        notes.append(FIXED_TRAFFIC)
    if any(load["case"] == "live" and load["member"] for load in design["loads"]) and len(design["members"]) > 1:
        notes.append(LIVE_LOADS_STAY)
    return notes
