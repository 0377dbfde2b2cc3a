"""What the user should know about one design of a frame."""

from betagrid.models.cells import Row
from betagrid.models.contract import Design
from betagrid.models.frame.structure import is_deck, loaded_members, middle_node, shape_of

NO_SELF_WEIGHT = "The members' own weight is not among the loads. self_weight_factor: 1 adds it."
FIXED_TRAFFIC = "The live load lies in one place, which can overstate β. 'traffic: worst' moves it along the deck."
_MOST_NAMED = 8
_ROUNDED = 1.05


def has_a_strength(design: Design) -> bool:
    rated = {section["name"] for section in design["sections"] if section["strength"] is not None}
    return any(member["section"] in rated for member in design["members"])


def notes_on_traffic(design: Design) -> list[str]:
    if design["traffic"] == "worst" and design["theory"] == "nonlinear":
        return [
            "Worst traffic is linearised about the dead load, which leaves a stayed bridge's stresses up to 2 % low. "
            "Several times the usual traffic, as a very high β implies, can leave them lower."
        ]
    return []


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

    notes, has_deck = [], any(is_deck(member) for member in design["members"])
    if names := without("fibre", ("beam",)):
        notes.append(f"The stress of beams is not checked where the section has no fibre: {names}.")
    if (names := without("strength", ("beam", "bar", "stay"))) and has_a_strength(design):
        notes.append(f"Members are not checked where the section has no strength: {names}.")
    if names := without("inertia", ("bar",)):
        notes.append(f"A bar can buckle between its ends only if its section has an inertia. These have none: {names}.")
    if design["self_weight_factor"] and (names := without("unit_weight", ("beam", "bar", "stay"))):
        notes.append(f"A member has a self-weight only if its section has a unit weight. These have none: {names}.")
    if not design["self_weight_factor"] and any(
        kind != "stay" and row["unit_weight"] for (kind, _), row in used.items()
    ):
        notes.append(NO_SELF_WEIGHT)
    if too_stiff := [name for name, row in sections.items() if _has_too_much_inertia(row)]:
        names = ", ".join(too_stiff[:_MOST_NAMED])
        notes.append(f"No section has an inertia above its area times its fibre squared. Check the units of: {names}.")
    if design["live_point"] and design["traffic"] == "fixed" and (loaded := loaded_members(design)):
        shape = shape_of(design)
        if shape.supported[node := middle_node(shape, loaded), 1]:
            notes.append(f"The fixed live_point stands on the support {shape.node_names[node]}, and so bends nothing.")
    if not has_deck and (design["live_uniform"] or design["live_point"]):
        notes.append("live_uniform and live_point lie on the deck, and no member has 'deck: yes'.")
    if design["traffic"] == "fixed" and (has_deck or any(load["case"] == "live" for load in design["loads"])):
        notes.append(FIXED_TRAFFIC)
    return notes + notes_on_traffic(design)
