"""The rows of docs/verification.md in their order, and which of them the tests run too."""

from tests.verification import bridge, calibration, ground, methods, own_bridges

PARTS = {
    "B": (bridge.closed_forms, bridge.opensees, bridge.design_points, bridge.papers_tensions, bridge.papers_findings),
    "F": (own_bridges.random_frames, own_bridges.bridges, own_bridges.traffic),
    "G": (ground.load_test, ground.the_rule, ground.pile_solver, ground.sand_tables, ground.sand_trends, ground.cone),
    "C": (calibration.papers_table, calibration.known_parameters, calibration.public_files),
    "M": (methods.sampled, methods.by_design_point, methods.form_against_openturns, methods.shares_of_variance),
}
_NEED_A_PEER = (
    bridge.opensees,
    bridge.design_points,
    own_bridges.random_frames,
    own_bridges.bridges,
    methods.form_against_openturns,
)
_SLOW = (bridge.papers_findings,)
QUICK = [part for parts in PARTS.values() for part in parts if part not in (*_NEED_A_PEER, *_SLOW)]
HEADINGS = ["No.", "Claim", "Source", "Reference", "Betagrid", "Unit", "Difference", "Tolerance", "Verdict", "Remark"]


def numbered_rows():
    for letter, parts in PARTS.items():
        for number, row in enumerate((row for part in parts for row in part()), 1):
            yield f"{letter}{number}", row


def cells(number, row):
    values = f"{row.reference:.6g}", f"{row.value:.6g}", row.unit, _difference(row)
    return [number, row.claim, row.source, *values, row.tolerance.text, row.verdict, row.remark]


def _difference(row):
    if row.unit == "cases" or not row.reference:
        return f"{row.value - row.reference:+.2g}" if row.value != row.reference else "none"
    share = 100 * (row.value / row.reference - 1)
    return "under 0.001 %" if abs(share) < 0.001 else f"{share:+.{1 if abs(share) >= 1 else 3}f} %"
