"""The nominal time of a sample, for sizing shards."""

from betagrid.models.contract import Design
from betagrid.models.frame.traffic import FEWEST_POINTS

_MEMBER_SECONDS = 7e-8
_POINT_SHARE = 0.06
"""What one place of the unit load costs, as a share of an equilibrium. The envelopes of more outputs double it."""
_BUCKLING_SHARE = 8


def seconds_a_sample(design: Design, members: int, deck_members: int, wanted: frozenset[str]) -> float:
    shares = 1.0 + _BUCKLING_SHARE * ("buckling_factor" in wanted) + (design["dynamic_factor"] != 1)
    if design["traffic"] == "worst":
        shares += _POINT_SHARE * 2 * max(FEWEST_POINTS, deck_members) * (2 if wanted else 1)
    return _MEMBER_SECONDS * members * shares
