import numpy as np

from betagrid.models.bridge import Bridge
from betagrid.models.contract import Batch

BRIDGE = Bridge()
PAPERS_CHOICES = {"traffic": "fixed", "tensioning": "trial", "cable_weight_factor": 0, "bow": 0}
DEFAULTS = {spec.name: spec.default for spec in BRIDGE.inputs} | PAPERS_CHOICES
TONF = 9.80665
TABLE_2 = {
    "harp": [2949.31, 2837.73, 2321.30, 2342.03, 2486.31, 3215.78],
    "fan": [2921.31, 2497.82, 1443.61, 1477.48, 2042.93, 3292.59],
    "radial": [2890.72, 2303.12, 1123.21, 1189.39, 1836.55, 3310.04],
}
"""The initial tensions of Han, Kwon, Jung and Shin, in tonf."""


def bridge(varied=None, **inputs):
    design, varied = DEFAULTS | inputs, {name: np.asarray(values, float) for name, values in (varied or {}).items()}
    size = max((values.shape[-1] for values in varied.values()), default=1)
    return BRIDGE.evaluate(BRIDGE.prepare(design), Batch(design, size, varied))
