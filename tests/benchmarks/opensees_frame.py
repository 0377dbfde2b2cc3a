"""Any frame's tables in OpenSeesPy, written without any of Betagrid's code. Units are kN and m.

Each beam is cut into corotational pieces, with its load on their nodes.
"""

from itertools import count, pairwise

import numpy as np

from tests.benchmarks.opensees import load_opensees

_HELD = {None: (0, 0, 0), "fixed": (1, 1, 1), "pinned": (1, 1, 0), "roller": (0, 1, 0)}
_SPRINGS = ("spring_x", "spring_y", "spring_rotation")


class OpenSeesFrame:
    def __init__(self, inputs, pieces=32):
        self.ops, self.inputs, self.pieces, self._tags = load_opensees(), inputs, pieces, count(1)
        self.nonlinear = inputs.get("theory", "nonlinear") == "nonlinear"
        self.sections = {row["name"]: row for row in inputs["sections"]}
        self.places = {row["name"]: np.array([row["x"], row["y"]], float) for row in inputs["nodes"]}
        self.nodes, self.grounds, self.elements, self.spread, self.loads = {}, {}, {}, {}, {}
        self.ops.wipe()
        self.ops.model("basic", "-ndm", 2, "-ndf", 3)
        self.ops.geomTransf("Corotational" if self.nonlinear else "Linear", 1)
        self._add_nodes()
        for member in inputs["members"]:
            self._add_member(member)

    def _node(self, place):
        self.ops.node(tag := next(self._tags), *map(float, place))
        return tag

    def _add_nodes(self):
        turning = {
            member[column]
            for member in self.inputs["members"]
            for column, end in (("from", "start"), ("to", "end"))
            if member.get("kind", "beam") == "beam" and member.get("hinges") not in (end, "both")
        }
        self.nodes = {name: self._node(place) for name, place in self.places.items()}
        for row in self.inputs["nodes"]:
            tag, (x, y, turn) = self.nodes[row["name"]], _HELD[row.get("support")]
            if any(held := (x, y, int(turn or row["name"] not in turning))):
                self.ops.fix(tag, *held)
            if row.get("rests_on"):
                self.ops.equalDOF(
                    self.nodes[row["rests_on"]], tag, *([2] if row.get("bearing") == "roller" else [1, 2])
                )
            for way, spring in enumerate(_SPRINGS, 1):
                if row.get(spring):
                    self.ops.fix(ground := self._node(self.places[row["name"]]), 1, 1, 1)
                    self.ops.uniaxialMaterial("Elastic", ground, float(row[spring]))
                    self.ops.element("zeroLength", ground, ground, tag, "-mat", ground, "-dir", way)
                    self.grounds.setdefault(row["name"], []).append(ground)

    def _add_member(self, member):
        ops, section, kind = self.ops, self.sections[member["section"]], member.get("kind", "beam")
        start, end = self.places[member["from"]], self.places[member["to"]]
        chain, area = (
            [self.nodes[member["from"]], self.nodes[member["to"]]],
            section["area"] * (1 - member.get("loss", 0)),
        )
        modulus = 1000.0 * section["modulus"]
        if kind == "beam":
            for index, place, name in ((0, start, "start"), (1, end, "end")):
                if member.get("hinges") in (name, "both"):
                    ops.equalDOF(chain[index], own := self._node(place), 1, 2)
                    chain[index] = own
            chain[1:1] = map(self._node, np.linspace(start, end, self.pieces + 1)[1:-1])
        tags = self.elements[member["name"]] = [next(self._tags) for _ in chain[1:]]
        for tag, ends in zip(tags, pairwise(chain), strict=True):
            if kind == "beam":
                ops.element("elasticBeamColumn", tag, *ends, area, modulus, section["inertia"], 1)
            else:
                reach = (end - start)[0] if kind == "stay" and self.nonlinear else None
                self._tie_material(tag, section, member.get("tension", 0) / section["area"], reach)
                ops.element("corotTruss" if self.nonlinear else "Truss", tag, *ends, area, tag)
        own = [load for load in self.inputs.get("loads", ()) if load.get("member") == member["name"]]
        spread = np.array([sum(load.get(key, 0.0) for load in own) for key in ("wx", "wy")], float)
        spread[1] -= self.inputs.get("self_weight_factor", 1) * section.get("unit_weight", 0) * area
        self.spread[member["name"]] = half = spread * np.hypot(*end - start) / len(tags) / 2
        for node in np.ravel(list(pairwise(chain))).tolist():
            self.loads[node] = self.loads.get(node, 0) + np.append(half, 0)

    def _tie_material(self, tag, section, initial, reach):
        modulus = 1000.0 * section["modulus"]
        if reach is None:
            self.ops.uniaxialMaterial("Elastic", elastic := next(self._tags), modulus)
            self.ops.uniaxialMaterial("InitStressMaterial", tag, elastic, float(initial))
            return
        stress, sag = initial * np.geomspace(1e-3, 1e3, 3001), (section.get("unit_weight", 0) * reach) ** 2 / 24
        strain = (stress - initial) / modulus + sag * (initial**-2 - stress**-2)
        # A weightless stay that has gone slack shortens freely.
        points = "-strain", strain[0] - 1, *strain.tolist(), "-stress", 0.0, *stress.tolist()
        self.ops.uniaxialMaterial("ElasticMultiLinear", tag, *points)

    def solve(self, steps=10):
        """Outputs by Betagrid's names, or None where OpenSees finds no equilibrium."""
        ops = self.ops
        ops.timeSeries("Linear", 1)
        ops.pattern("Plain", 1, 1)
        for node, load in self.loads.items():
            ops.load(node, *load.tolist())
        for load in (load for load in self.inputs.get("loads", ()) if "node" in load):
            ops.load(self.nodes[load["node"]], *(float(load.get(key, 0)) for key in ("fx", "fy", "moment")))
        ops.constraints("Penalty", 1e16, 1e16)
        ops.numberer("RCM")
        ops.system("UmfPack")
        ops.test("NormDispIncr", 1e-8, 100)
        ops.algorithm("Newton")
        ops.integrator("LoadControl", 1 / steps)
        ops.analysis("Static")
        if ops.analyze(steps):
            return None
        ux, uy, rotation = np.array([ops.nodeDisp(tag) for tag in self.nodes.values()]).T
        axial, moment, stress = np.array([self._forces(member) for member in self.inputs["members"]]).T
        return {
            "ux": ux,
            "uy": uy,
            "rotation": rotation,
            "axial_force": axial,
            "peak_moment": moment,
            "peak_stress": stress,
        }

    def _forces(self, member):
        section, tags = self.sections[member["section"]], self.elements[member["name"]]
        chord = self.places[member["to"]] - self.places[member["from"]]
        change = self.spread[member["name"]] @ chord / np.hypot(*chord) * np.array([1, -1])
        if member.get("kind", "beam") != "beam":
            axial = self.ops.basicForce(tags[0])[0]
            return axial, 0.0, abs(axial + change).max() / (section["area"] * (1 - member.get("loss", 0))) / 1000
        forces = np.array([self.ops.basicForce(tag) for tag in tags])
        stress = (
            abs(forces[:, :1] + change) / section["area"] + abs(forces[:, 1:]) * section["fibre"] / section["inertia"]
        )
        return forces[:, 0].mean(), abs(forces[:, 1:]).max(), stress.max() / 1000
