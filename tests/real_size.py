"""Studies of the size that engineers have, for tests and benchmarks."""

from itertools import combinations

import betagrid
from tests.models.bridge.harness import PAPERS_CHOICES

PAPER = betagrid.parse_study(betagrid.example("bridge-correlation"))
_FOOT = 0.3048
# From the end of the deck to midspan, in m² and kN.
_AREAS = (
    0.0418, 0.0093, 0.0089, 0.0084, 0.008, 0.0077, 0.0073, 0.007, 0.0067, 0.0063, 0.0059, 0.0054, 0.005, 0.0047, 0.0046,
    0.0046, 0.005, 0.0056, 0.0062, 0.0067, 0.0071, 0.0076, 0.0082, 0.0088, 0.0094, 0.0099, 0.0104, 0.0108, 0.0112,
    0.0116, 0.0123, 0.0132,
)  # fmt: skip
_TENSIONS = (
    26184.6, 5859.2, 5572.2, 5294.3, 5042.7, 4819.9, 4613.3, 4415.8, 4208.9, 3974.7, 3709.5, 3422.4, 3155.0, 2959.7,
    2885.9, 2942.1, 3146.8, 3515.3, 3881.7, 4206.6, 4507.5, 4824.7, 5175.9, 5550.7, 5923.7, 6261.8, 6547.7, 6782.8,
    7011.1, 7302.2, 7719.8, 8239.9,
)  # fmt: skip
_SECTIONS = {
    "girder": {"modulus": 200_000, "area": 1.8, "inertia": 0.9, "fibre": 1.5, "dead_load": 290},
    "tower": {"modulus": 34_000, "area": 26, "inertia": 130, "fibre": 3.35, "dead_load": 640},
    "cable": {"modulus": 195_000, "area": [*_AREAS, *_AREAS[::-1]], "strength": 1860},
}
SIXTY_FOUR_STAYS = {
    "model": "bridge",
    "inputs": {
        **PAPERS_CHOICES,
        **{"main_span": 350.6, "side_span": 142.7, "tower_height": 75},
        **{"stays_per_side": 16, "stayed_share": 0.97, "fan_share": 0.35},
        **{f"{group}_{key}": value for group, section in _SECTIONS.items() for key, value in section.items()},
        **{"live_uniform": 31, "live_point": 1080, "steel_strength": 345},
        "tower_strength": "= steel_strength",
        "stay_tensions": [*_TENSIONS, *_TENSIONS[::-1]],
    },
    "random": PAPER["random"],
}
"""With the paper's fifteen variables. Its concrete towers are held against the steel's strength, as in 0.1.0."""
EACH_STAY_RANDOM = SIXTY_FOUR_STAYS | {
    "random": PAPER["random"] | {name: {"cov": 0.1, "per": "member"} for name in ("cable_area", "tension_factor")},
    "analysis": {"method": "form"},
}
"""It has 141 variables."""
CORRODING_STAYS = SIXTY_FOUR_STAYS | {
    "inputs": SIXTY_FOUR_STAYS["inputs"] | {"stay_loss": "= 1 - exp(-rate * max(age - 20, 0))"},
    "random": PAPER["random"]
    | {name: PAPER["random"][name] | {"renews": 1} for name in ("live_uniform", "live_point")}
    | {"rate": {"distribution": "lognormal", "mean": 0.002, "cov": 0.5}},
    "life": {"survived": 40, "until": 100, "annual_beta": 4.2},
}
"""Its two live loads are drawn anew each year. The rate of corrosion is made up."""
THREE_FIELDS = {
    "model": "bridge",
    "inputs": PAPERS_CHOICES | {"stays_per_side": 24},
    "random": {
        name: {"distribution": "lognormal", "cov": cov, "per": "member", "correlation_length": 50}
        for name, cov in (("girder_dead_load", 0.1), ("girder_modulus", 0.05), ("tension_factor", 0.1))
    },
    "sweep": {
        "layout": ["harp", "fan", "radial"],
        "theory": ["linear", "nonlinear"],
        "main_span": [350, 400],
        "tower_height": [70, 80],
        "side_span": [140, 160],
        "random.tension_factor.cov": [0.05, 0.1],
    },
    "analysis": {"method": "form"},
}
"""Each of its 96 corners has about 300 correlated variables."""


def with_inputs(study, **inputs):
    return study | {"inputs": study.get("inputs", {}) | inputs}


def five_storeys():
    """Three bays under wind, with 21 variables: the loads, and correlated, truncated sections."""
    xs, ys = (0, 25, 55, 80), (0, 16, 28, 40, 52, 64)
    nodes = [
        {"name": f"n{floor}{line}", "x": _FOOT * x, "y": _FOOT * y, "support": None if floor else "fixed"}
        for floor, y in enumerate(ys)
        for line, x in enumerate(xs)
    ]
    members = []
    for floor, outer in enumerate((3, 2, 2, 1, 1)):
        for line in range(4):
            ends = {"from": f"n{floor}{line}", "to": f"n{floor + 1}{line}"}
            members.append({"name": f"c{floor}{line}", **ends, "section": f"s{outer + (line in (1, 2))}"})
        for bay in range(3):
            ends = {"from": f"n{floor + 1}{bay}", "to": f"n{floor + 1}{bay + 1}"}
            members.append({"name": f"b{floor}{bay}", **ends, "section": f"s{4 + outer + (bay == 1)}"})
    sections = [
        {"name": f"s{n}", "modulus": "= E_column" if n < 5 else "= E_beam", "area": f"= A{n}", "inertia": f"= I{n}"}
        for n in range(1, 9)
    ]
    loads = [{"name": f"wind{floor}", "node": f"n{floor}0", "fx": f"= P{max(4 - floor, 1)}"} for floor in range(1, 6)]
    winds = {"P1": (133.4, 40.0), "P2": (89.0, 35.6), "P3": (71.2, 28.5)}
    inertias = (
        (8.11, 1.04),
        (11.5, 1.29),
        (21.3, 2.59),
        (25.9, 3.02),
        (10.8, 2.59),
        (14.1, 3.45),
        (23.2, 5.61),
        (25.9, 6.47),
    )
    areas = (312, 55.7), (372, 74.3), (505, 92.9), (557, 111), (253, 92.9), (291, 102), (373, 121), (418, 139)
    of_sections = {
        f"{letter}{n}": (mean / 1000, std / 1000)
        for letter, moments in (("I", inertias), ("A", areas))
        for n, (mean, std) in enumerate(moments, 1)
    }
    truncated = {"E_beam": (21_738, 1915), "E_column": (23_797, 1915), **of_sections}
    return {
        "model": "frame",
        "inputs": {"nodes": nodes, "sections": sections, "members": members, "loads": loads}
        | {"theory": "linear", "bow": 0},
        "random": {name: {"distribution": "lognormal", "mean": mean, "std": std} for name, (mean, std) in winds.items()}
        | {name: {"mean": mean, "std": std, "lower": 0} for name, (mean, std) in truncated.items()},
        "correlation": [
            ["E_beam", "E_column", 0.9],
            *([a, b, 0.95 if a[1] == b[1] else 0.13] for a, b in combinations(of_sections, 2)),
        ],
        "limit_states": {"sway": "0.05 - nodes.n50.ux"},
    }
