"""The nominal time of a sample, for sizing shards."""

from collections.abc import Callable

from betagrid.models.contract import Design

_FEWEST_POINTS, _POINTS_A_MEMBER = 128, 4
"""Those that a deck usually needs."""
_POINT_COST = 0.05
"""Of one place of the unit load."""
_BUCKLING_COST = 10
_PREPARING_TRAFFIC = 100
"""In samples. Choosing its points takes several trials, and each a whole vector of samples."""


def relative_cost(design: Design, deck_members: int, wanted: frozenset[str]) -> float:
    """Against that of one equilibrium."""
    cost = 1.0
    if design["traffic"] == "worst":
        cost += _POINT_COST * max(_FEWEST_POINTS, _POINTS_A_MEMBER * deck_members)
    return cost * (1 if design["dynamic_factor"] == 1 else 2) + _BUCKLING_COST * ("buckling_factor" in wanted)


def preparing_traffic(design: Design, sample_seconds: Callable[[], float]) -> float:
    return _PREPARING_TRAFFIC * sample_seconds() if design["traffic"] == "worst" else 0.0
