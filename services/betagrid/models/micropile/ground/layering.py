"""What the rules for boreholes and for soundings share."""

from collections.abc import Iterable
from dataclasses import dataclass

from betagrid import limits
from betagrid.errors import InputError
from betagrid.models.contract import Choice, Number

OTHER_SOILS = Choice(
    "other_soils", ("as_sand", "no_friction"), "as_sand", "What clay, silt, peat, rock and made ground count as"
)
EXTEND_TO = Number(
    "extend_to", "m", None, "Depth down to which the last reading is assumed to hold", above=0, at_most=1000
)
NO_FRICTION = {"stiffness": 1.0, "friction": 0.0}
"""The pile model wants a stiffness, which a strength of zero makes idle."""


@dataclass(frozen=True)
class Layering:
    layers: list[dict[str, float]]
    notes: list[str]

    @property
    def depth(self) -> float:
        return self.layers[-1]["bottom"]


def spans(pairs: Iterable[tuple[float, float]]) -> str:
    """Depth ranges in words, with neighbours joined."""
    joined: list[list[float]] = []
    for top, bottom in pairs:
        if joined and top <= joined[-1][1] + 1e-9:
            joined[-1][1] = max(bottom, joined[-1][1])
        else:
            joined.append([top, bottom])
    return ", ".join(f"{top:g}–{bottom:g}" for top, bottom in joined) + " m"


def extended_to(layers: list[dict[str, float]], notes: list[str], depth: float | None) -> Layering:
    if depth is not None and depth > layers[-1]["bottom"]:
        notes.append(
            f"Nothing was measured below {layers[-1]['bottom']:g} m. The last layer is assumed down to {depth:g} m."
        )
        layers[-1]["bottom"] = depth
    if len(layers) > limits.TABLE_ROWS:
        raise InputError("ground", f"this makes over {limits.TABLE_ROWS} layers. Use thicker layers or fewer tests.")
    return Layering(layers, notes)
