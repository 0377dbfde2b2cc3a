"""A steel portal frame with yielding members and P-delta, in OpenSeesPy. Units are kN and m."""

import openseespy.opensees as ops

SPAN, HEIGHT, MODULUS, HARDENING = 6.0, 4.0, 210e6, 0.02


def solve(wind: float, weight: float, yield_strength: float) -> dict[str, float]:
    """The sway in mm, under a wind force and a weight on each column, in kN. The strength is in MPa."""
    ops.wipe()  # the module stays loaded between calls
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    for tag, (x, y) in enumerate([(0.0, 0.0), (0.0, HEIGHT), (SPAN, HEIGHT), (SPAN, 0.0)], 1):
        ops.node(tag, x, y)
    ops.fixY(0.0, 1, 1, 1)
    ops.uniaxialMaterial("Steel01", 1, 1e3 * yield_strength, MODULUS, HARDENING)
    ops.section("WFSection2d", 1, 1, 0.24, 0.010, 0.24, 0.017, 12, 4)  # depth, web, width, flange, fibres
    ops.beamIntegration("Lobatto", 1, 1, 5)
    ops.geomTransf("PDelta", 1)
    for tag in (1, 2, 3):
        ops.element("forceBeamColumn", tag, tag, tag + 1, 1, 1)
    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)
    ops.load(2, wind / 2, -weight, 0.0)
    ops.load(3, wind / 2, -weight, 0.0)
    ops.system("BandGeneral")
    ops.numberer("Plain")
    ops.constraints("Plain")
    ops.test("NormDispIncr", 1e-10, 50)
    ops.algorithm("NewtonLineSearch")
    ops.integrator("LoadControl", 1 / 50)
    ops.analysis("Static")
    # OpenSees only returns a code. Unchecked, the last converged step would pass for the answer.
    if ops.analyze(50) != 0:
        raise RuntimeError("the analysis did not converge")
    return {"sway": 1e3 * ops.nodeDisp(2, 1)}
