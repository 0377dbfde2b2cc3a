"""The frame's equations for one sample, written plainly: trigonometry, a root finder and dense arrays."""

import numpy as np
from scipy.optimize import brentq, root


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


def stay(start, end, motion, modulus, area, initial, unit_weight):
    chord = end - start + motion[3:5] - motion[:2]
    strain = np.linalg.norm(chord) / np.linalg.norm(end - start) - 1
    sag = (unit_weight * area * (end - start)[0]) ** 2 / 24
    tension = brentq(
        lambda t: (t - initial) / (modulus * area) + sag * (initial**-2 - t**-2) - strain, 1e-3, 1e9, xtol=1e-10
    )
    force = tension * chord / np.linalg.norm(chord)
    return np.array([*-force, 0, *force, 0]), tension


def solve(frame, given):
    """The displacement, the end moments and the stay tensions."""
    free = np.setdiff1d(np.arange(3 * len(frame.nodes)), frame.supports)

    def state(unknown):
        motion, unbalanced = np.zeros((2, 3 * len(frame.nodes)))
        motion[free], moments, tensions = unknown, [], []
        for i, j, *rows in frame.beams.tolist() + frame.stays.tolist():
            own = [3 * i, 3 * i + 1, 3 * i + 2, 3 * j, 3 * j + 1, 3 * j + 2]
            if len(rows) == 5:
                forces, _, ends = beam(*frame.nodes[[i, j]], motion[own], *given[rows[:3]], given[rows[3:]].sum())
                moments += list(ends)
            else:
                forces, tension = stay(*frame.nodes[[i, j]], motion[own], *given[rows], frame.stay_unit_weight)
                tensions.append(tension)
            unbalanced[own] += forces
        np.add.at(unbalanced, frame.loads.freedom, given[frame.loads.force])
        return unbalanced[free], motion, np.array(moments), np.array(tensions)

    found = root(lambda unknown: state(unknown - 1)[0], np.ones(len(free)), tol=1e-13)
    unbalanced, *answers = state(found.x - 1)
    assert abs(unbalanced).max() < 1e-2
    return answers
