"""The bridge and its frame against closed forms, OpenSees and the paper."""

import numpy as np
from scipy.optimize import brentq

import betagrid
from tests.bare import compute
from tests.benchmarks.opensees_bridge import MEANS, OpenSeesBridge
from tests.models.bridge.harness import DEFAULTS, TABLE_2, TONF, bridge
from tests.models.frame import cases
from tests.verification.rows import EXACT, ROUNDING, Row, percent

HAN = "Han, Kwon, Jung and Shin"
OPENSEES = "OpenSees, eight elements a member"
ASSUMED = "Our anchor positions are assumed."
AS_OPENSEES = percent(0.05)
AS_THE_PAPER = percent(6)
"""Both are what the manual claims."""


def closed_forms():
    beam, exact = cases.pinned_beam(3.0, 0.0, theory="linear"), 5 * 3 * cases.LENGTH**4 / (384 * cases.RIGIDITY)
    yield Row("Simply supported beam, deflection", "Closed form", exact, -beam["uy"][1].item(), "m", ROUNDING)
    for share in (0.5, 0.9, 0.99):
        ours, exact = cases.pinned_beam(1e-3, share * cases.EULER), cases.beam_column_midspan(1e-3, share * cases.EULER)
        claim = f"Beam-column at {share:.0%} of the Euler load, moment"
        yield Row(claim, "Closed form", exact[1], ours["peak_moment"].max().item(), "kN·m", percent(0.01))
    loads = cases.EULER * np.linspace(0.95, 1.05, 1000)
    stable = loads[cases.pinned_beam(0.0, loads)["status"].values == "ok"].max()
    claim = "Largest load that a pinned column carries"
    yield Row(claim, "Closed form", cases.EULER, stable, "kN", percent(0.01), "Found in steps of 0.01 %.")
    unstretched = brentq(lambda length: cases.catenary_span(2000, length, 0.77, 2e6) - 200, 190, 210)
    for force in (1000.0, 6000.0):
        exact, ours = cases.catenary_span(force, unstretched, 0.77, 2e6) - 200, cases.pulled_stay([force])[0]
        claim = f"Stretch of a 200 m stay, from 2,000 to {force:,.0f} kN"
        yield Row(claim, "Elastic catenary", exact, ours, "m", percent(0.5), "Ernst's law takes the sag as a parabola.")


def opensees():
    for layout in TABLE_2:
        for theory in ("linear", "nonlinear"):
            peer = OpenSeesBridge(layout, theory == "nonlinear", pieces=8, system="BandGeneral")
            tensions, axial, bending, deflection = peer.analyse(MEANS)
            ours, stress = bridge(layout=layout, theory=theory).outputs, (abs(axial) + abs(bending)) / 1000
            for what, reference, value, unit in (
                ("midspan deflection", deflection, ours["midspan_deflection"][0], "m"),
                ("tension of stay 1", tensions[0], ours["cable_tension"][0, 0], "kN"),
                ("girder stress", stress[:28].max(), ours["girder_stress"][0], "MPa"),
                ("tower stress", stress[28:].max(), ours["tower_stress"][0], "MPa"),
            ):
                yield Row(f"{layout.capitalize()}, {theory}: {what}", OPENSEES, reference, value, unit, AS_OPENSEES)


def design_points():
    """At FORM's design point, the independent model's stress should equal the strength there."""
    result = compute(betagrid.example("bridge-types"))
    for layout in TABLE_2:
        peer = OpenSeesBridge(layout, True, pieces=8, system="BandGeneral")
        for group, stations in (("girder", slice(28)), ("tower", slice(28, None))):
            point = result["design_point"].sel(layout=layout, limit_state=group)
            values = {name: MEANS[name] / DEFAULTS[name] * point.sel(variable=name).item() for name in MEANS}
            _, axial, bending, _ = peer.analyse(values)
            stress, strength = (abs(axial) + abs(bending))[stations].max() / 1000, values["steel_strength"] / 1000
            claim = f"{layout.capitalize()}, nonlinear: {group} stress at its design point"
            yield Row(claim, OPENSEES, stress, strength, "MPa", AS_OPENSEES)


def papers_tensions():
    for layout, tensions in TABLE_2.items():
        ours = bridge(layout=layout).outputs["initial_tension"][:6, 0] / TONF
        for stay, pair in enumerate(zip(tensions, ours, strict=True), 1):
            remark = ASSUMED if abs(pair[1] / pair[0] - 1) > 0.03 else ""
            claim = f"{layout.capitalize()}: initial tension of stay {stay}"
            yield Row(claim, f"{HAN}, Table 2", *pair, "tonf", AS_THE_PAPER, remark)


_KNOWN_COUNTS = {
    "Stay tensions vary by less than 11 %": 16,
    "Radial towers sway least": 0,
    "Harp has the safest girder": 0,
    "Nonlinear pf exceeds linear, girder": 14,
    "pf rises as tension and load correlate, girder and towers": 8,
}


def papers_findings():
    """Each finding is counted over the cases that it speaks of."""
    result = compute(betagrid.example("bridge-correlation"))
    beta, statics = result["beta"].isel(limit_state=slice(3)), result.sel(theory="nonlinear", correlation="case 1")
    cable, girder, tower = (beta.sel(limit_state=group) for group in ("cable", "girder", "tower"))
    tension, half = statics["cable_tension_mean"][:, :6], statics.isel(cable=slice(6))
    side_span = statics["girder_node_x"].isin([50, 100])
    rises = beta.isel(correlation=slice(1, None)) < beta.isel(correlation=0, drop=True)
    balance = "Tension balances load, so correlating the two narrows the stress and lowers pf."
    variation = half["cable_tension_std"] / tension
    findings = [
        ("Deflection is largest at midspan", statics["girder_deflection_mean"].idxmax("girder_node") == 8, ""),
        ("The side spans rise", statics["girder_deflection_mean"].where(side_span).max("girder_node") < 0, ""),
        ("Stay 1 carries most", tension.idxmax("cable") == 1, ""),
        ("Stay 1 varies most", half["cable_tension_std"].idxmax("cable") == 1, ASSUMED),
        (
            "Stay tensions vary by less than 11 %",
            variation < 0.11,
            "The inner stays carry least and vary more. The paper says so only in general.",
        ),
        ("Some stay unloads under live load", (tension < half["initial_tension_mean"]).any(), ""),
        ("Radial deflects least", statics["midspan_deflection_mean"].idxmin() == "radial", ""),
        ("Radial has the largest midspan moment", statics["midspan_moment_mean"].idxmax() == "radial", ""),
        (
            "Radial towers sway least",
            statics["tower_sway_mean"].idxmin() == "radial",
            f"All three are within 1 %. {ASSUMED}",
        ),
        ("Radial has the safest stays", cable.idxmax("layout") == "radial", ""),
        ("Harp has the least safe towers", tower.idxmin("layout") == "harp", ""),
        ("Harp has the safest girder", girder.idxmax("layout") == "harp", f"Harp's is the least safe here. {ASSUMED}"),
        *(
            (
                f"Nonlinear pf exceeds linear, {name}",
                own.diff("theory") < 0,
                "The harp disagrees. Its girder governs at a tower, where nonlinear theory gives the lower stress.",
            )
            for name, own in (("stays", cable), ("girder", girder), ("towers", tower))
        ),
        ("pf rises with any correlation, stays", rises.sel(limit_state="cable"), ""),
        ("pf rises as dead and live load correlate", rises.sel(correlation=["case 4", "case 7"]), ""),
        (
            "pf rises as tension and load correlate, girder and towers",
            rises.sel(limit_state=["girder", "tower"], correlation=["case 2", "case 3", "case 5", "case 6"]),
            balance,
        ),
    ]
    for claim, holds, remark in findings:
        remark = "" if holds.all() else remark
        yield Row(claim, HAN, holds.size, int(holds.sum()), "cases", EXACT, remark, _KNOWN_COUNTS.get(claim))
