"""The checkable claims of the two ground papers, and the closed forms, beside Betagrid's values."""

import numpy as np

from betagrid.models.micropile.springs import cylinder_stiffness, friction_at, rule_friction, rule_stiffness
from betagrid.models.sand.cavity import expand_cavity
from betagrid.models.sand.soils import SOILS
from tests.models.micropile.reference import (
    CASED,
    TABLE_1,
    Integrated,
    by_rule,
    linear_head_stiffness,
    of_layers,
    pile,
    slip_by_quadrature,
)  # fmt: skip
from tests.models.sand.harness import QUARTZ, sand
from tests.models.sand.reference import bolton_peak, cavity, vesic_limit_pressure
from tests.verification.rows import AT_LEAST, EXACT, ROUNDING, Row, Tolerance, factor, percent

ROH, LEE = "Roh, Park and Cho", "Lee, Kim and Lee"
ASSUMED = "Ours is an assumed trend that was chosen to lie inside the paper's ranges, so this is no evidence for it."
AS_MEASURED = percent(20)
"""A prediction that is further than this from a test in the field counts as a disagreement."""


def _row(claim, source, reference, ours, *rest):
    """The models give arrays of one sample."""
    return Row(claim, source, np.asarray(reference, float).item(), np.asarray(ours, float).item(), *rest)


def load_test():
    got, source = pile(layers=TABLE_1, load=859, **CASED).outputs, f"{ROH}, section 2.3"
    why = "The paper gives neither EA nor the tip's law, and its own prediction also overstates the settlement."
    yield _row("Test pile: Davisson's load", source, 824, got["davisson_load"], "kN", AS_MEASURED, why)
    yield _row("Test pile: allowable load", source, 412, got["allowable_load"], "kN", AS_MEASURED, "Half of the above.")
    remark = "The pile held the last load step."
    yield _row("Test pile: capacity", source, 981, got["ultimate_capacity"], "kN", AT_LEAST, remark)
    share = 100 * np.interp(7.5, got["depth"][:, 0], got["axial_force"][:, 0]) / 859
    remark = "The paper says that the rock takes most of the load."
    yield _row("Test pile: share of 859 kN that reaches the rock", source, 50, share, "%", AT_LEAST, remark)
    as_printed = [layer | {"stiffness": layer["stiffness"] / 1000} for layer in TABLE_1]
    line = 824 * 11.5 / 1630 + 3.81 + 165.2 / 120
    for unit, layers, remark, known in (
        ("kPa/m, as printed", as_printed, "A misprint. The reference is Davisson's line at 824 kN.", 10_600),
        ("kPa/mm", TABLE_1, why, 13.9),
    ):
        settlement = pile(layers=layers, load=824, **CASED).outputs["settlement"]
        claim = f"Test pile: settlement at 824 kN with k in {unit}"
        yield _row(claim, f"{ROH}, Table 1", line, settlement, "mm", AS_MEASURED, remark, known)


def the_rule():
    depth, spt_n, stiffness, friction = np.array([[4.5, 6.5], [19, 29], [8.6, 13.8], [58.8, 181.8]])
    for name, number, printed, cause, effect, unit in (
        ("Stiffness", 3, 0.334, depth / 0.1652, stiffness, "kPa/mm"),
        ("Friction", 4, 4.69, spt_n, friction, "kPa"),
    ):
        remark = (
            f"The mean of two ratios. Least squares through the origin gives {cause @ effect / (cause @ cause):.3g}."
        )
        claim, source = f"{name} coefficient from Table 1", f"{ROH}, eq. {number}"
        yield _row(claim, source, printed, np.mean(effect / cause), unit, percent(0.5), remark)
    fitted = "The rule is the mean of these two intervals."
    outside = "N is outside 15 to 35. The paper finds N = 14 and 36 fair, and 4 and 50 poor."
    test_pile, lees_pile = ("the test pile", 1, 0.1652, fitted), ("Lee's pile", 2, 0.15, outside)
    # The last two are the rule's k and t_max, where they are known to miss.
    for (site, table, diameter, remark), middle, count, k, t_max, known_k, known_t_max in (
        (test_pile, 4.5, 19, 8.6, 58.8, None, 89.1),
        (test_pile, 6.5, 29, 13.8, 181.8, None, 136),
        (lees_pile, 0.95, 4, 13.3, 117, 2.12, 18.8),
        (lees_pile, 2.65, 14, 5.1, 127, None, 65.7),
        (lees_pile, 4.15, 36, 20.1, 156, 9.24, None),
        (lees_pile, 5.65, 50, 58.3, 372, 12.6, 234),
    ):
        place, source = f"{site} at {middle:g} m, N = {count:g}", f"{ROH}, Table {table}"
        ours = rule_stiffness(middle, diameter)
        yield _row(f"Rule's k for {place}", source, k, ours, "kPa/mm", AS_MEASURED, remark, known_k)
        ours = rule_friction(count)
        yield _row(f"Rule's t_max for {place}", source, t_max, ours, "kPa", AS_MEASURED, remark, known_t_max)


def pile_solver():
    linear = pile(layers=[{"bottom": 11.5, "stiffness": 20, "friction": 1e15}], **CASED).outputs["settlement"]
    exact = 412 / linear_head_stiffness(20, 0.1652, 11.5, 1.63e6)
    yield _row("Pile on linear springs: settlement", "Closed form, P/(EA·λ·tanh λL)", exact, linear, "mm", ROUNDING)
    for ground, inputs, reference in (
        ("Table 1", {"layers": TABLE_1}, Integrated(of_layers(TABLE_1))),
        ("the rule with N = 20", {"spt_n": 20}, Integrated([(11.5, by_rule(20))])),
    ):
        got = pile(**inputs, **CASED).outputs
        for what, exact, ours, unit in (
            ("settlement at 412 kN", reference.settlement(412), got["settlement"], "mm"),
            ("Davisson's load", reference.davisson_load(), got["davisson_load"], "kN"),
        ):
            yield _row(f"Pile on {ground}: {what}", "SciPy's integration to 1e-11", exact, ours, unit, percent(0.002))
    slip, reach = slip_by_quadrature(45, 60, 5e4, 0.97, 0.2, 0.08, 24), np.log(24 / 0.08)
    friction = friction_at(slip, cylinder_stiffness(5e4, 0.08, reach), 60.0, 0.97, 0.2, reach)
    yield _row(
        "Sand's t–z curve: friction at a slip", "Quadrature of τ/G over the radius", 45, friction, "kPa", ROUNDING
    )


def sand_tables():
    weights = [
        (2.61, 15.69, 13.63),
        (2.62, 16.18, 14.02),
        (2.62, 17.36, 14.27),
        (2.64, 17.75, 14.61),
        (2.64, 18.55, 14.8),
    ]
    three_digits = percent(0.2)  # of G_s
    for silt, (gravity, densest, loosest) in zip(SOILS, weights, strict=True):
        ours = 9.81 * gravity / (1 + sand({"relative_density": [100, 0]}, silt_content=silt).outputs["void_ratio"])
        for state, printed, weight in zip(("Greatest", "Least"), (densest, loosest), ours, strict=True):
            claim = f"{state} dry unit weight with {silt} % silt"
            yield _row(claim, f"{LEE}, Table 1", printed, weight, "kN/m³", three_digits, "From G_s and our void ratio.")
    angle, source = sand(relative_density=70).outputs["peak_friction_angle"], f"SciPy's roots of eqs. 5 and 7 of {LEE}"
    claim = "Peak friction angle with 10 % silt, D_R 70 %, 100 kPa"
    yield _row(claim, source, bolton_peak(SOILS[10], 0.7, 100), angle, "°", ROUNDING)
    negative = sum(bolton_peak(soil, d, s) < soil.critical_friction_angle + 1e-9
                   for soil in SOILS.values() for d in (0.3, 0.7) for s in (100, 300))  # fmt: skip
    clamped = twenty_conditions().flags["dilatancy_clamped"].sum()
    remark = "The paper does not mention it. The index is held at 0 and flagged."
    yield _row("Test conditions with a negative I_R", source, negative, clamped, "cases", EXACT, remark)


def twenty_conditions():
    grids = np.meshgrid(list(SOILS), [30, 70], [100, 300], indexing="ij")
    names = ("silt_content", "relative_density", "confining_stress")
    return sand({name: grid.ravel() for name, grid in zip(names, grids, strict=True)})


def sand_trends():
    got = {name: values.reshape(5, 2, 2) for name, values in twenty_conditions().outputs.items() if values.ndim == 1}
    f, g, normalised = got["degradation_f"], got["degradation_g"], got["normalised_cone_resistance"]
    for name, values, least, greatest in (("f", f, 0.93, 0.99), ("g", g, 0.07, 0.32)):
        inside = Tolerance(f"up to {greatest}", greatest=greatest / least)
        yield _row(f"Least {name} of the 20 tests", f"{LEE}, section 4.1", least, values.min(), "", inside, ASSUMED)
        inside = Tolerance(f"down to {least}", least=least / greatest)
        claim = f"Greatest {name} of the 20 tests"
        yield _row(claim, f"{LEE}, section 4.1", greatest, values.max(), "", inside, ASSUMED)
    agreeing = ((np.diff(f, axis=1) < 0) & (np.diff(g, axis=1) > 0) & (np.diff(normalised, axis=1) > 0)).sum()
    claim = "Pairs of tests where f falls and g rises with density and normalised q_c"
    yield _row(claim, f"{LEE}, sections 4.2 and 4.3", 10, agreeing, "cases", EXACT, ASSUMED)
    remark = "The paper gives this direction but no numbers. The assumed trend depends on density alone."
    claim, falling = "States where f is lower with 20 % silt than with none", (f[-1] < f[0]).sum()
    yield _row(claim, f"{LEE}, section 4.1", 4, falling, "cases", EXACT, remark, 0)


def cone():
    limit = expand_cavity(QUARTZ._replace(critical_friction_angle=35), 0.5, 100, 5e4, limits=(0, 0)).limit_pressure
    claim = "Cavity's limit pressure at φ = 35°, ψ = 0"
    remark = "The closed form keeps only the first order of the elastic strain."
    yield _row(claim, "Vesić's closed form", vesic_limit_pressure(100, 5e4, 35), limit, "kPa", percent(0.2), remark)
    ours = expand_cavity(QUARTZ, 0.7, 45, 5e4).cone_resistance
    remark = "This checks the arithmetic of the reconstruction, not the reconstruction."
    exact = cavity(QUARTZ, 0.7, 45, 5e4)[1]
    yield _row("q_c in dilating sand", "SciPy's integration", exact, ours, "kPa", percent(0.05), remark)
    for density, stress, known in ((30, 50, None), (50, 100, None), (70, 100, None), (90, 400, None), (20, 400, 11.7)):
        got = sand(relative_density=density, confining_stress=stress, k0=0.45, **QUARTZ._asdict()).outputs
        remark = "I_R is held at 0, so loose sand cannot contract around the cone." if known else ""
        claim, values = (
            f"q_c of quartz sand at D_R {density} %, {stress} kPa",
            (got["baldi_cone_resistance"], got["cone_resistance"]),
        )
        yield _row(claim, "Baldi's correlation", *values, "MPa", factor(1.5), remark, known)
