"""Pile solves a second: OpenSeesPy against the micropile model, on the paper's test pile with random springs.

Both sides build each sample's pile from its inputs and find its settlement. The product also solves for its
settlement limit state, which is not counted. The peer gets the coarsest mesh that meets the tolerance.
"""

import math
import time
from collections.abc import Callable

import numpy as np

from betagrid.models.contract import Batch
from betagrid.models.micropile import Micropile
from tests.benchmarks.opensees import load_opensees
from tests.models.micropile.reference import TABLE_1, Integrated, of_layers
from tests.models.sand.harness import design_of

TOLERANCE = 1e-3
DIAMETER, AXIAL_STIFFNESS = 0.1652, 1.63e6
BATCH, CHECKED = 4096, 8
GROUND = 1000
GAP = -1e-12  # closed again by an initial strain: with no gap at all, OpenSees prints a warning for each spring


def draw_samples():
    rng = np.random.default_rng(1)
    varied = {"load": rng.uniform(300, 750, BATCH)}
    for number, layer in enumerate(TABLE_1, 1):
        for name in ("stiffness", "friction"):
            varied[f"layers.{number}.{name}"] = layer[name] * rng.uniform(0.75, 1.25, BATCH)
    return varied


def one_sample(varied, sample):
    layers = [
        layer | {name: float(varied[f"layers.{number}.{name}"][sample]) for name in ("stiffness", "friction")}
        for number, layer in enumerate(TABLE_1, 1)
    ]
    return layers, float(varied["load"][sample])


def peer_settlement(ops, layers, load, cells):
    """Bars between hyperbolic springs at the middle of each cell, in kN and mm, loaded in one step.

    Every element has zero length, so that one fixed node serves all the springs.
    """
    ops.wipe()
    ops.model("basic", "-ndm", 1, "-ndf", 1)
    ops.node(GROUND, 0.0)
    ops.fix(GROUND, 1)
    ops.node(0, 0.0)
    node, top, above = 0, 0.0, 0.0
    for number, layer in enumerate(layers):
        hyperbola, spring, first_bar, bar = range(4 * number + 1, 4 * number + 5)
        height = (layer["bottom"] - top) / cells
        area = math.pi * DIAMETER * height
        stiffness = area * layer["stiffness"]
        ops.uniaxialMaterial(
            "HyperbolicGapMaterial", hyperbola, stiffness, stiffness, 1.0, -area * layer["friction"], GAP
        )
        ops.uniaxialMaterial("InitStrainMaterial", spring, hyperbola, 2 * GAP)
        ops.uniaxialMaterial("Elastic", first_bar, AXIAL_STIFFNESS / (500 * (above + height)))
        ops.uniaxialMaterial("Elastic", bar, AXIAL_STIFFNESS / (1000 * height))
        for cell in range(cells):
            node += 1
            ops.node(node, 0.0)
            ops.element("zeroLength", node, node - 1, node, "-mat", bar if cell else first_bar, "-dir", 1)
            ops.element("zeroLength", GROUND + node, GROUND, node, "-mat", spring, "-dir", 1)
        top, above = layer["bottom"], height
    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)
    ops.load(0, -load)
    ops.system("ProfileSPD")
    ops.numberer("Plain")
    ops.constraints("Plain")
    ops.test("NormDispIncr", 1e-3, 50)
    ops.algorithm("Newton")
    ops.integrator("LoadControl", 1.0)
    ops.analysis("Static")
    if ops.analyze(1):
        raise RuntimeError("OpenSees did not converge.")
    return -ops.nodeDisp(0, 1)


def rate(work: Callable[[int], object], solves_a_call: int) -> float:
    calls, start = 0, time.perf_counter()
    while (elapsed := time.perf_counter() - start) < 1:
        work(calls)
        calls += 1
    return calls * solves_a_call / elapsed


def sides() -> tuple[Callable[[], float], Callable[[], float]]:
    ops, model, varied = load_opensees(), Micropile(), draw_samples()
    design = design_of(model, layers=TABLE_1, axial_stiffness=AXIAL_STIFFNESS)
    batch = Batch(design, BATCH, varied, frozenset({"settlement"}))
    samples = [one_sample(varied, sample) for sample in range(BATCH)]
    exact = np.array([Integrated(of_layers(layers)).settlement(load) for layers, load in samples[:CHECKED]])

    def is_accurate(settlements):
        return abs(np.array(settlements) / exact - 1).max() <= TOLERANCE

    if not is_accurate(model.evaluate(None, batch).outputs["settlement"][:CHECKED]):
        raise RuntimeError("The model disagrees with SciPy's integration.")
    meshes = (n for n in range(1, 50) if is_accurate([peer_settlement(ops, *one, n) for one in samples[:CHECKED]]))
    if (cells := next(meshes, None)) is None:
        raise RuntimeError("OpenSees disagrees with SciPy's integration.")
    return (
        lambda: rate(lambda call: peer_settlement(ops, *samples[call % BATCH], cells), 1),
        lambda: rate(lambda _: model.evaluate(None, batch), BATCH),
    )


if __name__ == "__main__":
    peer, product = sides()
    for _ in range(3):
        theirs, ours = peer(), product()
        print(f"OpenSeesPy {theirs:,.0f}/s, Betagrid {ours:,.0f}/s: {ours / theirs:,.0f} times")
