"""The paper's bridge in OpenSeesPy, written without any of Betagrid's code. Units are kN and m."""

from itertools import pairwise

import numpy as np

from tests.benchmarks.opensees import load_opensees

TONF = 9.80665
MEANS = {
    "girder_modulus": 2.1e7 * TONF,
    "tower_modulus": 2.1e7 * TONF,
    "cable_modulus": 2.0e7 * TONF,
    "girder_area": 1.74,
    "tower_area": 0.66,
    "cable_area": 0.06,
    "girder_inertia": 2.83,
    "tower_inertia": 4.55,
    "girder_dead_load": 23 * TONF,
    "tower_dead_load": 5.181 * TONF,
    "live_uniform": 7.9 * TONF,
    "live_point": 64.8 * TONF,
    "tension_factor": 1.0,
    "steel_strength": 32e3 * TONF,
    "cable_strength": 180e3 * TONF,
}
COVS = {name: 0.05 if name.endswith("strength") else 0.1 for name in MEANS}
_DECK = [0, 50, 100, 150, 200, 250, 300, 337.5, 375, 425, 475, 525, 575, 625, 675]
_LEVELS = [25, 50, 62.5, 75]
_ANCHORS = {"harp": (25, 50, 75), "fan": (50, 62.5, 75), "radial": (75, 75, 75)}


class OpenSeesBridge:
    """One piece a member is the quick model that a user would sample. More, with the whole sag law, make it exact."""

    def __init__(self, layout, nonlinear, pieces=1, system="ProfileSPD", algorithm="Newton"):
        self.ops, self.nonlinear, self.pieces = load_opensees(), nonlinear, pieces
        self.system, self.algorithm = system, algorithm
        girder = [(float(x), 0.0) for x in _DECK]
        towers = [[(x, 0.0), *((x, float(y)) for y in _LEVELS)] for x in (150.0, 525.0)]
        self.nodes, self.beams = {}, []
        for group, chain in (("girder", girder), ("tower", towers[0]), ("tower", towers[1])):
            for a, b in pairwise(chain):
                points = [tuple(np.round(point, 9).tolist()) for point in np.linspace(a, b, pieces + 1)]
                tags = [self.nodes.setdefault(point, len(self.nodes) + 1) for point in points]
                self.beams += [(group, i, j, a[0] >= 150 and b[0] <= 525) for i, j in pairwise(tags)]
        self.stays = [
            ((x + 50.0 * k, 0.0), (x, float(_ANCHORS[layout][abs(k) - 1])))
            for x in (150.0, 525.0)
            for k in (-3, -2, -1, 1, 2, 3)
        ]
        self.lengths = [float(np.hypot(a[0] - b[0], a[1] - b[1])) for a, b in self.stays]
        self.tensions = self._trial_tensions()

    def _trial_tensions(self):
        """The paper's own iteration: each stay's force under dead load becomes its initial force."""
        tensions, dead = np.full(12, 2e4), MEANS | {"live_uniform": 0.0, "live_point": 0.0}
        for _ in range(2000):
            previous, tensions = tensions, self._solve(dead, tensions.tolist())
            if abs(tensions - previous).max() < 1e-3:
                return tensions.tolist()
        raise RuntimeError("the trial method did not settle")

    def _stay_material(self, tag, v, reach, initial):
        ops, modulus, area = self.ops, v["cable_modulus"], v["cable_area"]
        sag = (7.85 * TONF * area * reach) ** 2 / 24 if self.nonlinear else 0.0
        if self.pieces > 1:
            force = initial * np.geomspace(0.2, 5, 201)
            strain = (force - initial) / (modulus * area) + sag * (1 / initial**2 - 1 / force**2)
            ops.uniaxialMaterial(
                "ElasticMultiLinear", tag, "-strain", *strain.tolist(), "-stress", *(force / area).tolist()
            )
        else:
            ops.uniaxialMaterial("Elastic", 100 + tag, 1 / (1 / modulus + 2 * sag * area / initial**3))
            ops.uniaxialMaterial("InitStressMaterial", tag, 100 + tag, initial / area)

    def _solve(self, v, tensions):
        ops, nodes = self.ops, self.nodes
        ops.wipe()
        ops.model("basic", "-ndm", 2, "-ndf", 3)
        for point, tag in nodes.items():
            ops.node(tag, *point)
        for x in (0.0, 150.0, 525.0, 675.0):
            ops.fix(nodes[x, 0.0], int(x == 150), 1, 0)
        ops.geomTransf("Corotational" if self.nonlinear else "Linear", 1)
        loaded = {"tower": [], "side": [], "main": []}
        sections = {
            group: (v[f"{group}_area"], v[f"{group}_modulus"], v[f"{group}_inertia"]) for group in ("girder", "tower")
        }
        for tag, (group, i, j, main) in enumerate(self.beams, 1):
            ops.element("elasticBeamColumn", tag, i, j, *sections[group], 1)
            loaded["tower" if group == "tower" else "main" if main else "side"].append(tag)
        for tag, ((a, b), initial) in enumerate(zip(self.stays, tensions, strict=True), 1):
            self._stay_material(tag, v, a[0] - b[0], initial)
            ops.element(
                "corotTruss" if self.nonlinear else "Truss", 1000 + tag, nodes[a], nodes[b], v["cable_area"], tag
            )
        ops.timeSeries("Constant", 1)
        ops.pattern("Plain", 1, 1)
        ops.eleLoad("-ele", *loaded["side"], "-type", "-beamUniform", -v["girder_dead_load"])
        ops.eleLoad("-ele", *loaded["main"], "-type", "-beamUniform", -v["girder_dead_load"] - v["live_uniform"])
        ops.eleLoad("-ele", *loaded["tower"], "-type", "-beamUniform", 0.0, -v["tower_dead_load"])
        ops.load(nodes[337.5, 0.0], 0.0, -v["live_point"], 0.0)
        ops.constraints("Plain")
        ops.numberer("RCM")
        ops.system(self.system)
        ops.test("NormDispIncr", 1e-6, 30)
        ops.algorithm(self.algorithm if self.nonlinear else "Linear")
        ops.integrator("LoadControl", 1.0)
        ops.analysis("Static")
        if ops.analyze(1):
            return np.full(12, np.nan)
        return np.array([ops.basicForce(1000 + tag)[0] for tag in range(1, 13)])

    def analyse(self, v):
        """Stay tensions, the signed N/A and M·y/I at every station, and the midspan deflection."""
        tensions = self._solve(v, [v["tension_factor"] * tension for tension in self.tensions])
        ends = np.array([self.ops.eleResponse(tag, "localForce") for tag in range(1, len(self.beams) + 1)])
        ends = np.stack([-ends[:: self.pieces, :3], ends[self.pieces - 1 :: self.pieces, 3:]], axis=1).reshape(-1, 3)
        axial = ends[:, 0] / np.repeat([v["girder_area"], v["tower_area"]], [28, 16])
        bending = ends[:, 2] * np.repeat([1.5 / v["girder_inertia"], 3.2 / v["tower_inertia"]], [28, 16])
        return tensions, axial, bending, -self.ops.nodeDisp(self.nodes[337.5, 0.0], 2)
