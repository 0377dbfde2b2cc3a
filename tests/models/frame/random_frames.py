"""Seeded frames with hinges, springs, bars and stays. `python -m` on this file records what OpenSees makes of them."""

import json
from pathlib import Path
from random import Random

RECORDED = Path(__file__).with_name("opensees_answers.json")
SEEDS = range(60)


def random_frame(seed):
    """Skewed bays and storeys on mixed supports, with braces and guys. Odd seeds are nonlinear."""
    draw = Random(seed).random

    def between(low, high):
        return float(f"{low + (high - low) * draw():.4g}")

    def one_of(*options):
        return options[int(draw() * len(options))]

    bays, storeys = one_of(1, 2, 3), one_of(1, 2, 3)
    nodes, members, loads = [], [], []

    def add(start, end, section, **more):
        members.append({"name": f"{start}_{end}", "from": start, "to": end, "section": section, **more})
        return members[-1]["name"]

    for level in range(storeys + 1):
        for line in range(bays + 1):
            name = f"N{level}{line}"
            nodes.append({"name": name, "x": 6 * line + between(-1, 1), "y": 4 * level + between(-0.7, 0.7)})
            if not level:
                sprung = {
                    "spring_x": between(2e3, 2e4),
                    "spring_y": between(2e4, 2e5),
                    "spring_rotation": between(2e3, 2e4),
                }
                partly = {"support": "pinned", "spring_rotation": between(1e3, 1e4)}
                rolling = {"support": "roller", "spring_x": between(2e3, 2e4)}
                nodes[-1] |= one_of({"support": "pinned"}, sprung, partly, rolling) if line else {"support": "fixed"}
                continue
            column = add(f"N{level - 1}{line}", name, "column")
            loads.append({"name": name, "node": name, "fx": between(-8, 12), "fy": between(-2400, -400) / storeys})
            if draw() < 0.3:
                loads += [{"name": column, "member": column, "wx": between(-3, 3)}]
                loads += [{"name": f"turn_{name}", "node": name, "moment": between(-15, 15)}]
            if line:
                hinges = one_of({}, {}, {"hinges": "start"}, {"hinges": "end"}, {"hinges": "both"})
                ends = one_of((f"N{level}{line - 1}", name), (name, f"N{level}{line - 1}"))
                beam = add(*ends, "beam", **hinges)
                loads.append({"name": beam, "member": beam, "wy": between(-14, -2)})
                if draw() < 0.25:
                    add(f"N{level - 1}{line - 1}", name, "rod", kind="bar")
    for side, (line, away) in enumerate(((0, -1), (bays, 1))[: one_of(1, 2)]):
        nodes.append({"name": f"anchor{side}", "x": 6 * line + away * between(8, 25), "y": 0.0, "support": "pinned"})
        add(f"anchor{side}", f"N{storeys}{line}", "rope", kind="stay", tension=between(15, 60), loss=one_of(0, 0, 0.3))
    steel = {"modulus": 210000, "unit_weight": 77}
    sections = [
        {"name": "column", "area": between(5e-3, 1e-2), "inertia": between(4e-5, 1.2e-4), "fibre": 0.12, **steel},
        {"name": "beam", "area": between(4e-3, 9e-3), "inertia": between(6e-5, 2e-4), "fibre": 0.17, **steel},
        {"name": "rod", "area": between(3e-4, 1e-3), **steel},
        {"name": "rope", "area": between(1e-4, 6e-4), "modulus": 160000, "unit_weight": 83},
    ]
    tables = {"nodes": nodes, "sections": sections, "members": members, "loads": loads}
    return {"theory": ("linear", "nonlinear")[seed % 2], "self_weight_factor": one_of(0, 1), "bow": 0, **tables}


def opensees_answers(seed):
    from tests.benchmarks.opensees_frame import OpenSeesFrame

    found = OpenSeesFrame(random_frame(seed)).solve()
    return {name: [float(f"{value:.6g}") for value in values] for name, values in found.items()}


if __name__ == "__main__":
    lines = (json.dumps(opensees_answers(seed), separators=(",", ":")) for seed in SEEDS)
    RECORDED.write_text("[\n" + ",\n".join(lines) + "\n]\n")
