"""Small frames with closed-form answers."""

import numpy as np

from tests.bare import compute

MODULUS, INERTIA, LENGTH = 2e8, 1e-4, 10.0
RIGIDITY = MODULUS * INERTIA
EULER = np.pi**2 * RIGIDITY / LENGTH**2
STEEL = {"name": "steel", "modulus": MODULUS / 1000, "area": 0.01, "inertia": INERTIA, "fibre": 0.1}


def node(name, x, y, support=None, **more):
    return {"name": name, "x": x, "y": y, "support": support, **more}


def member(start, end, section="steel", **more):
    return {"name": start + end, "from": start, "to": end, "section": section, **more}


def frame(nodes, members, loads=(), sections=(STEEL,), **inputs):
    """A study. Its loads are named load0, load1 and so on."""
    named = [{"name": f"load{number}", **load} for number, load in enumerate(loads)]
    tables = {"nodes": list(nodes), "sections": list(sections), "members": list(members), "loads": named}
    return {"model": "frame", "inputs": tables | inputs}


def straight_beam(pieces, left, right, *, uniform=0.0, at_end=None, section=STEEL, **inputs):
    """Its nodes are n0, n1 and so on. `at_end` is the load on the last, which comes first among the loads."""
    supports = [left, *[None] * (pieces - 1), right]
    nodes = [node(f"n{i}", LENGTH * i / pieces, 0, support) for i, support in enumerate(supports)]
    members = [member(f"n{i}", f"n{i + 1}") for i in range(pieces)]
    loads = [{"node": f"n{pieces}", **(at_end or {"fx": 0})}, *({"member": m["name"], "wy": -uniform} for m in members)]
    return frame(nodes, members, loads, [section], **inputs)


def pinned_beam(uniform, thrusts, *, pieces=2, theory="nonlinear"):
    """It shortens by 1e-6 at the Euler load. The closed forms neglect that, and near buckling it grows 100-fold."""
    study = straight_beam(pieces, "pinned", "roller", uniform=uniform, section=STEEL | {"area": 10}, theory=theory)
    return compute(study | {"sweep": {"loads.load0.fx": -np.atleast_1d(thrusts)}}).squeeze(
        "loads.load0.fx" if np.isscalar(thrusts) else []
    )


def beam_column_midspan(uniform, thrust):
    """Deflection and moment, from Timoshenko and Gere, "Theory of Elastic Stability"."""
    u = LENGTH / 2 * np.sqrt(thrust / RIGIDITY + 0j)
    moment = (uniform * LENGTH**2 / 4 * (1 / np.cos(u) - 1) / u**2).real
    return (moment - uniform * LENGTH**2 / 8) / thrust, moment


def pulled_stay(forces):
    """How far the free end of a level stay of 200 m moves, from a tension of 2,000 kN."""
    rope = {"name": "steel", "modulus": MODULUS / 1000, "area": 0.01, "unit_weight": 77}
    nodes = [node("A", 0, 0, "pinned"), node("B", 200, 0, "roller")]
    study = frame(nodes, [member("A", "B", kind="stay", tension=2000)], [{"node": "B", "fx": 0}], [rope])
    return compute(study | {"sweep": {"loads.load0.fx": forces}})["ux"].sel(node="B").values


def catenary_span(horizontal, unstretched, weight, rigidity):
    """The span of a level elastic catenary, from Irvine, "Cable Structures"."""
    return horizontal * unstretched / rigidity + 2 * horizontal / weight * np.arcsinh(
        weight * unstretched / (2 * horizontal)
    )


def propped_by_stays(*stays, **inputs):
    """A level beam of 10 m, hinged at A under 12 kN/m. Its end B hangs from 5 m above A, by stays with these keys."""
    rope = {"name": "rope", "modulus": 2e5, "area": 1e-3, "strength": 1600}
    nodes = [node("A", 0, 0, "pinned"), node("B", LENGTH, 0), node("C", 0, 5, "pinned")]
    ties = [member("C", "B", "rope", kind="stay", name=f"stay{number}", **keys) for number, keys in enumerate(stays, 1)]
    study = frame(nodes, [member("A", "B"), *ties], [{"member": "AB", "wy": -12}], [STEEL, rope])
    return study | {"inputs": study["inputs"] | {"theory": "linear"} | inputs}


PROPPING_FORCE = 60 * np.sqrt(5)
"""What those stays carry together, by statics."""
