"""How a frame is shown."""

from functools import partial

from betagrid.charts.face import ChartKind, TunedFace
from betagrid.charts.quantities import has
from betagrid.models.frame.face import charts
from betagrid.models.frame.face.sketch import sketch


def _diagram(title: str, output: str, unit: str, side: str) -> ChartKind:
    draw = partial(charts.diagram, output=output, unit=unit, side=side)
    return ChartKind(title, draw, lambda result: has(result, output, *charts.ENDS))


FACE = TunedFace(
    groups={
        "Structure": ("nodes", "sections", "members"),
        "Loads": ("loads", "self_weight_factor", "traffic", "live_uniform", "live_point"),
        "Stays": ("tensioning", "lost_stay", "dynamic_factor"),
        "Theory": ("theory",),
    },
    charts={
        "members": ChartKind("Members by β", charts.members, charts.has_member_indices),
        "deformed": ChartKind("Deformed shape", charts.deformed, lambda result: has(result, *charts.SHAPE_NEEDS)),
        "moments": _diagram("Moments", "bending_moment", "kN·m", "A moment is drawn on the side that it stretches."),
        "forces": _diagram(
            "Axial forces", "axial_force", "kN", "Tension is drawn to the right of a member, looking from its start."
        ),
    },
    sketch=sketch,
    labelled_axes=("node", "member", "place"),
    separate_items=("node", "member"),
    resistances=("buckling_factor",),
    usual={"theory": "nonlinear"},
)
