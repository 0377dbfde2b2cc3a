"""Samples of any study's frame in OpenSeesPy, as a user's quick script would run them. Units are kN and m.

It takes only data from Betagrid: the nodes, the members and each sample's properties, all worked out before any clock
starts. A member is one element, and a stay has Ernst's tangent modulus at its initial tension.
"""

import numpy as np

from betagrid.models.extended import with_tied_inputs
from betagrid.models.frame.kernel import properties as rows
from betagrid.models.frame.kernel.layout import BEAM
from tests.benchmarks.opensees import load_opensees

_COLUMNS = (rows.MODULUS, rows.AREA, rows.INERTIA, rows.UNIT_WEIGHT, rows.LOAD_Y, rows.TENSION, rows.TENSION_FACTOR)


class OpenSeesSamples:
    def __init__(self, problem, count):
        x = problem.joint.physical(np.random.default_rng(0).standard_normal((problem.dimension, count)))
        batch = with_tied_inputs(problem.batch(x, frozenset()), problem.setting.tied)
        prepared = problem.spec.model.base.prepare(batch.design)
        self.analysis, self.batch = getattr(prepared, "analysis", prepared), batch
        structure = self.analysis.structure
        shape, frame, properties = structure.shape, structure.frame, structure.binding.properties(batch.varied, count)
        self.ops, self.nonlinear = load_opensees(), frame.nonlinear
        self.points, self.held = shape.points.tolist(), shape.supported.astype(int).tolist()
        self.members = list(zip(shape.kinds.tolist(), (shape.ends + 1).tolist(), frame.chords.tolist(), strict=True))
        self.values = np.transpose([properties.rows(structure.rows(row)) for row in _COLUMNS]).tolist()
        self.loaded, self.loads = frame.loads.freedom.tolist(), properties.rows(frame.loads.row).T.tolist()

    def analyse(self, sample):
        """Every node's displacements, every member's forces, and the reactions."""
        ops = self.ops
        ops.wipe()
        ops.model("basic", "-ndm", 2, "-ndf", 3)
        for tag, (point, held) in enumerate(zip(self.points, self.held, strict=True), 1):
            ops.node(tag, *point)
            if any(held):
                ops.fix(tag, *held)
        ops.geomTransf("Corotational" if self.nonlinear else "Linear", 1)
        ops.timeSeries("Constant", 1)
        ops.pattern("Plain", 1, 1)
        for tag, (member, values) in enumerate(zip(self.members, self.values[sample], strict=True), 1):
            self._add_member(tag, *member, *values)
        for freedom, load in zip(self.loaded, self.loads[sample], strict=True):
            ops.load(freedom // 3 + 1, *(load * (way == freedom % 3) for way in range(3)))
        ops.constraints("Plain")
        ops.numberer("RCM")
        ops.system("BandGeneral")
        ops.test("NormDispIncr", 1e-6, 30)
        ops.algorithm("ModifiedNewton" if self.nonlinear else "Linear")
        ops.integrator("LoadControl", 1.0)
        ops.analysis("Static")
        if ops.analyze(1):
            raise RuntimeError("OpenSees did not converge.")
        moved = [ops.nodeDisp(tag) for tag in range(1, len(self.points) + 1)]
        ops.reactions()
        reactions = [ops.nodeReaction(tag) for tag, held in enumerate(self.held, 1) if any(held)]
        return moved, [ops.basicForce(tag) for tag in range(1, len(self.members) + 1)], reactions

    def mean_axial_forces(self, sample, forces):
        """OpenSees gives that at a member's second end."""
        loads = np.array(self.values[sample])[:, _COLUMNS.index(rows.LOAD_Y)]
        return [own[0] for own in forces] + loads * self.analysis.structure.frame.chords.rise / 2

    def _add_member(self, tag, kind, ends, chord, modulus, area, inertia, unit_weight, load, tension, factor):
        ops, (run, rise, length) = self.ops, chord
        if kind == BEAM:
            ops.element("elasticBeamColumn", tag, *ends, area, modulus, inertia, 1)
            if load:
                ops.eleLoad("-ele", tag, "-type", "-beamUniform", load * run / length, load * rise / length)
            return
        stress = tension * factor / area
        sag = (unit_weight * run) ** 2 / (12 * stress**3) if self.nonlinear else 0.0
        ops.uniaxialMaterial("Elastic", 100_000 + tag, 1 / (1 / modulus + sag))
        ops.uniaxialMaterial("InitStressMaterial", tag, 100_000 + tag, stress)
        ops.element("corotTruss" if self.nonlinear else "Truss", tag, *ends, area, tag)
