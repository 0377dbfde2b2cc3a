"""The bridge paper's FORM study as it is done without Betagrid: OpenTURNS driving OpenSeesPy, station by station."""

from functools import cache

import numpy as np
import openturns as ot

from tests.benchmarks.opensees_bridge import COVS, MEANS

NAMES = list(MEANS)
_GROUPS = np.repeat(["cable", "girder", "tower", "girder", "tower"], [12, 28, 16, 28, 16])


def group_betas(bridge, correlations):
    """The least β of each group. Each sign of the moment is a limit state, and a search that fails is passed over."""
    matrix = ot.CorrelationMatrix(len(NAMES))
    for first, second, pearson in correlations:
        matrix[NAMES.index(first), NAMES.index(second)] = pearson
    # As multiples of their means, so that one step and one tolerance suit them all.
    inputs = ot.RandomVector(ot.Normal([1.0] * len(NAMES), list(COVS.values()), matrix))

    @cache
    def margins(factors):
        if min(factors) <= 0:
            return np.full(len(_GROUPS), -10.0)
        values = {name: MEANS[name] * factor for name, factor in zip(NAMES, factors, strict=True)}
        tensions, axial, bending, _ = bridge.analyse(values)
        left = values["steel_strength"] - abs(axial)
        steel = np.concatenate([left - bending, left + bending]) / MEANS["steel_strength"]
        return np.nan_to_num(
            [*(values["cable_strength"] - tensions / values["cable_area"]) / MEANS["cable_strength"], *steel], nan=-10.0
        )

    ot.Log.Show(ot.Log.NONE)
    betas = np.full(len(_GROUPS), np.inf)
    for index in range(len(_GROUPS)):
        margin = ot.PythonFunction(len(NAMES), 1, lambda factors, index=index: [margins(tuple(factors))[index]])
        margin.setGradient(ot.NonCenteredFiniteDifferenceGradient(1e-5, margin.getEvaluation()))
        solver = ot.AbdoRackwitz()
        solver.setStartingPoint([1.0] * len(NAMES))
        solver.setMaximumIterationNumber(30)
        solver.setMaximumCallsNumber(2000)
        solver.setCheckStatus(False)
        for tolerance in ("Absolute", "Relative", "Residual", "Constraint"):
            getattr(solver, f"setMaximum{tolerance}Error")(1e-3)
        form = ot.FORM(solver, ot.ThresholdEvent(ot.CompositeRandomVector(margin, inputs), ot.LessOrEqual(), 0.0))
        try:
            form.run()
        except Exception:
            continue
        betas[index] = form.getResult().getHasoferReliabilityIndex()
    return [betas[group == _GROUPS].min() for group in ("cable", "girder", "tower")]
