"""A beam's equations for one sample, written plainly, and a frame's buckling by the textbook's finite elements."""

from itertools import pairwise

import numpy as np
from scipy.linalg import eigh


def beam(start, end, motion, modulus, area, inertia, load):
    """The forces that the beam needs at its six freedoms, its axial force, and its end moments."""
    length, chord = np.linalg.norm(end - start), end - start + motion[3:5] - motion[:2]
    now, direction = np.linalg.norm(chord), np.arctan2(chord[1], chord[0])
    first, second = motion[[2, 5]] - (direction - np.arctan2(*(end - start)[::-1]))
    across, rigidity = load * np.cos(direction), modulus * inertia
    points, weights = np.polynomial.legendre.leggauss(5)
    s = (points + 1) / 2
    slope = (
        first * (1 - 4 * s + 3 * s**2)
        + second * (3 * s**2 - 2 * s)
        - across * length**3 / (12 * rigidity) * s * (1 - s) * (1 - 2 * s)
    )
    axial = modulus * area / length * (now - length + length * (weights @ slope**2) / 4)
    h = np.sqrt(complex(-axial / rigidity)) * length / 2
    rest = 1 - h / np.tan(h) if abs(h) > 0.05 else h**2 / 3 + h**4 / 45 + 2 * h**6 / 945
    double, single = (2 * h**2 / rest).real, (2 - 2 * rest).real
    fixed = across * length**2 / 2 / double
    moments = rigidity / length * (
        double * (first + second) / 2 + single * (first - second) / 2 * np.array([1, -1])
    ) + [fixed, -fixed]
    along, normal = chord / now, np.array([-chord[1], chord[0]]) / now
    force, weight = axial * along - moments.sum() / now * normal, np.array([0, load * length / 2])
    return np.array([*(weight - force), moments[0], *(weight + force), moments[1]]), axial, moments * [-1, 1]


def buckling_factor(inputs, axial_forces, pieces=8):
    """From the cubic element's elastic and geometric matrices, with every beam in pieces. Ties have no inertia."""
    places = {row["name"]: np.array([row["x"], row["y"]]) for row in inputs["nodes"]}
    sections, numbers, terms = {row["name"]: row for row in inputs["sections"]}, {}, []

    def freedoms(name, turning=None):
        return [numbers.setdefault(key, len(numbers)) for key in ((name, 0), (name, 1), turning or (name, 2))]

    for row, axial in zip(inputs["members"], axial_forces, strict=True):
        section, chord, is_beam = sections[row["section"]], places[row["to"]] - places[row["from"]], "kind" not in row
        count, modulus = pieces if is_beam else 1, 1000 * section["modulus"]
        (cosine, sine), h = chord / np.hypot(*chord), np.hypot(*chord) / count
        elastic, geometric, across = np.zeros((6, 6)), np.zeros((6, 6)), np.ix_([1, 2, 4, 5], [1, 2, 4, 5])
        elastic[::3, ::3] = modulus * section["area"] * (1 - row.get("loss", 0)) / h * np.array([[1, -1], [-1, 1]])
        geometric[1::3, 1::3] = axial / h * np.array([[1, -1], [-1, 1]])
        if is_beam:
            scale = np.outer([1, h, 1, h], [1, h, 1, h])
            bending = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
            bowing = np.array([[36, 3, -36, 3], [3, 4, -3, -1], [-36, -3, 36, -3], [3, -1, -3, 4]])
            elastic[across] = modulus * section["inertia"] / h**3 * scale * bending
            geometric[across] = axial / (30 * h) * scale * bowing
        turn = np.kron(np.eye(2), [[cosine, sine, 0], [-sine, cosine, 0], [0, 0, 1]])
        start, end = (
            freedoms(row[column], (row["name"], end) if row.get("hinges") in (end, "both") else None)
            for column, end in (("from", "start"), ("to", "end"))
        )
        chain = [start, *(freedoms((row["name"], piece)) for piece in range(1, count)), end]
        terms += [(a + b, turn.T @ np.array([elastic, geometric]) @ turn) for a, b in pairwise(chain)]
    matrices, held = np.zeros((2, len(numbers), len(numbers))), []
    for own, both in terms:
        matrices[np.ix_([0, 1], own, own)] += both
    for row in inputs["nodes"]:
        own = freedoms(row["name"])
        matrices[0, own, own] += [row.get(key, 0) for key in ("spring_x", "spring_y", "spring_rotation")]
        held += [own[way] for way in {"fixed": (0, 1, 2), "pinned": (0, 1), "roller": (1,)}.get(row.get("support"), ())]
    free = np.setdiff1d(np.flatnonzero(matrices[0].diagonal()), held)
    elastic, geometric = matrices[np.ix_([0, 1], free, free)]
    return 1 / eigh(-geometric, elastic, eigvals_only=True)[-1]
