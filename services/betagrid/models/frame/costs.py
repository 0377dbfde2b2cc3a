"""The nominal time of a sample, for sizing shards."""

from collections.abc import Collection

from betagrid.models.contract import Design

_FEWEST_POINTS, _POINTS_A_MEMBER = 128, 4
"""Those that a deck usually needs."""
_POINT_COST = 0.05
"""Of one place of the unit load."""
_FULL_PATTERNS_COST = 15
"""Of the few patterns that a sample near failure solves in full."""
_BUCKLING_COST = 10
_BOW_COST = 4
PREPARING_TRAFFIC = 100
"""In samples. Choosing its points and its patterns takes several trials, and each a whole vector of samples."""


def relative_cost(design: Design, deck_members: int, losses: Collection[float | None], wanted: frozenset[str]) -> float:
    """Against that of one equilibrium. `deck_members` are those that traffic moves over."""
    cost = 1.0
    if deck_members:
        cost += _POINT_COST * max(_FEWEST_POINTS, _POINTS_A_MEMBER * deck_members)
        cost += _FULL_PATTERNS_COST * (design["theory"] == "nonlinear")
    has_an_impact = design["dynamic_factor"] != 1 and (design["lost_stay"] or 1 in losses)
    return (
        cost * (2 if has_an_impact else 1)
        + _BOW_COST * (design["bow"] > 0)
        + _BUCKLING_COST * ("buckling_factor" in wanted)
    )
