"""Small results of every shape that a chart must cope with."""

from functools import cache

import numpy as np

import betagrid
from tests.bare import compute
from tests.models.bridge.harness import PAPERS_CHOICES

BEAM = {"model": "formula", "random": {"r": {"mean": 10, "std": 1}}, "limit_states": {"g": "r - s"}}
BRIDGE = {"model": "bridge", "inputs": PAPERS_CHOICES}
PILE = {"model": "micropile", "inputs": {"spt_n": 25}}
_LOADS = {"live_uniform": {"cov": 0.1}, "steel_strength": {"cov": 0.05}, "cable_strength": {"cov": 0.05}}
_SUM = {
    "model": "formula",
    "random": {"a": {"mean": 1, "std": 1}, "b": {"mean": 1, "std": 2}},
    "outputs": {"y": "a + b"},
}
AGEING = {
    "model": "formula",
    "random": {"s": {"mean": 0, "std": 1, "renews": 1}},
    "limit_states": {"g": "6.02 - 0.05 * age - s"},
    "life": {"survived": 40, "until": 100, "annual_beta": 3.3},
}
"""The years are independent, so the annual β is exactly 6.02 − 0.05 age."""
_WEARING = {
    **AGEING,
    "random": AGEING["random"] | {"rate": {"mean": 0.05, "std": 0.01}},
    "outputs": {"loss": "rate * age"},
    "limit_states": {"g": "6.02 - loss - s"},
}
_PORTAL = betagrid.parse_study(betagrid.example("frame-portal"))
STUDIES = {
    "padded bridge": {**BRIDGE, "random": _LOADS, "sweep": {"stays_per_side": [2, 3]}, "analysis": "form"},
    "collapsing bridge": {**BRIDGE, "sweep": {"live_uniform": [77, 1e6]}},
    "collapsed bridge": {
        **BRIDGE,
        "inputs": PAPERS_CHOICES | {"live_uniform": 1e6},
        "random": _LOADS,
        "analysis": "form",
    },
    "weightless frame": _PORTAL | {"inputs": _PORTAL["inputs"] | {"self_weight_factor": 0}, "analysis": "form"},
    "overloaded pile": {**PILE, "sweep": {"load": [1e5, 200], "length": [12]}},
    "plain pile": PILE,
    "sand by depth": {"model": "sand", "sweep": {"vertical_stress": [50, 100], "silt_content": [0, 10]}},
    "sampled beam": {**BEAM, "sweep": {"s": [0, 8, 20]}, "analysis": {"method": "monte_carlo", "samples": 4000}},
    "every method": {
        **BEAM,
        "inputs": {"s": 8},
        "outputs": {"spare": "r - s"},
        "sweep": {"analysis": ["deterministic", "perturbation", "form", "monte_carlo", "auto"]},
    },
    "sobol": {**_SUM, "analysis": "sobol"},
    "surrogate": {**BEAM, "sweep": {"s": [7, 8]}, "analysis": {"method": "auto", "surrogate": {"evaluations": 40}}},
    "morris": {**_SUM, "analysis": "morris"},
    "solved beam": {
        **BEAM,
        "limit_states": {"g": "r - s - t"},
        "sweep": {"t": {"light": 1, "heavy": 20}},
        "solve": {"for": "s", "between": [0, 9], "beta": 3},
    },
    "solved margin": {**PILE, "solve": {"for": "load", "between": [10, 5000], "margin": 0}},
    "updated beam": {**BEAM, "inputs": {"s": 8}, "observed": [{"output": "r", "value": 11, "std": 1}]},
    "repair plans": {
        **AGEING,
        "limit_states": {"g": "6.02 - 0.05 * where(age > repair, age - repair, age) - s"},
        "sweep": {"repair": [50, 70, 100]},
    },
    "life by every method": {
        **AGEING,
        "limit_states": {"g": "where(age > 60, 2 - s, 1)", "h": "4 - s"},
        "sweep": {"analysis": {"form": "form", "auto": "auto", "plain": {"method": "monte_carlo", "samples": 2000}}},
    },
    "inspected life": {**_WEARING, "observed": [{"output": "loss", "value": 1.2, "std": 0.1, "at": {"age": 30}}]},
    "solved life": {
        **AGEING,
        "limit_states": {"g": "r - 0.05 * age - s"},
        "solve": {"for": "r", "between": [5, 9], "remaining_life": 30},
    },
    "bridge's life": {
        **BRIDGE,
        "inputs": PAPERS_CHOICES | {"stays_per_side": 2},
        "random": _LOADS | {"live_uniform": {"cov": 0.1, "renews": 1}},
        "life": {"until": 50},
        "analysis": "form",
    },
    **{
        name: betagrid.example(name)
        for name in betagrid.example_names()
        if not name.startswith(("bridge", "pile-proof-load"))
    },
}


@cache
def result(name):
    return compute(STUDIES[name])


def unstarted(whole):
    blank = whole.map(lambda a: a.copy(data=np.full(a.shape, np.nan)) if a.dtype.kind == "f" else a, keep_attrs=True)
    status = whole.status.copy(data=np.full(whole.status.shape, "pending", dtype=object))
    return blank.assign(status=status, done=whole.done & False)


def drawn(chart, name):
    return next(trace for trace in chart.figure.data if trace.name == name)


def legend(chart):
    return [trace.name for trace in chart.figure.data if trace.showlegend]


def with_symbol(chart, symbol):
    return [
        t for t in chart.figure.data if t.type == "scatter" and str(t.marker.symbol) == symbol and t.x[0] is not None
    ]
