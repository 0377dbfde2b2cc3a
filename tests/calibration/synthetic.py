"""Tests made from known parameters with seeded noise, from the papers' equations and none of the product's code."""

from functools import cache

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from betagrid import read_data

PILE = {"diameter": 0.2, "axial_stiffness": 1.5e6}
LAYERS = ((3.0, 10.0, 80.0), (6.0, 15.0, 120.0), (9.0, 25.0, 160.0))
"""Bottom in m, k in kPa/mm and t_max in kPa."""
UNIFORM = ((9.0, 20.0, 120.0),)
SAND = {"e_max": 0.9, "e_min": 0.6, "c_g": 600.0, "n_g": 0.5, "critical_friction_angle": 32.0}
BOLTON = {"bolton_q": 9.5, "bolton_r": 0.8}
LINES = {"f_intercept": 0.99, "f_slope": -0.0005, "g_intercept": 0.15, "g_slope": 0.002}


def as_file(**columns):
    return read_data(pd.DataFrame(columns).to_csv(index=False).encode())


def noisy(values, rng, share):
    return values * (1 + share * rng.standard_normal(np.shape(values)))


@cache
def pile_states(layers):
    """Settlements, and forces at the head and at each layer's bottom, by integrating up from slips of the tip."""
    settlements, forces = [], []
    for tip_slip in np.geomspace(1, 40, 12):
        state, along = [tip_slip, 0.0], [0.0]
        for (bottom, k, strength), top in reversed(list(zip(layers, [0, *(row[0] for row in layers)], strict=False))):

            def slope(_, y, k=k, strength=strength):
                return [
                    -1000 * y[1] / PILE["axial_stiffness"],
                    -np.pi * PILE["diameter"] / (1 / (k * y[0]) + 1 / strength),
                ]

            state = solve_ivp(slope, (bottom, top), state, rtol=1e-9, atol=1e-12).y[:, -1]
            along.insert(0, state[1])
        settlements.append(state[0])
        forces.append(along)
    return np.array(settlements), np.array(forces)


def head_test(rng, noise=0.01):
    settlements, forces = pile_states(UNIFORM)
    return as_file(load_kn=forces[:, 0], settlement_mm=noisy(settlements, rng, 2 * noise))


def instrumented_test(rng, noise=0.01):
    settlements, forces = pile_states(LAYERS)
    strains = noisy(forces[:, 1:], rng, noise) / PILE["axial_stiffness"] * 1e6
    gauges = {f"Strain at {row[0]} m (µε)": strains[:, n] for n, row in enumerate(LAYERS)}
    return as_file(load_kn=forces[:, 0], settlement_mm=noisy(settlements, rng, noise), **gauges)


def shear_modulus(void_ratio, stress):
    """In kPa."""
    return SAND["c_g"] * 100 * (2.17 - void_ratio) ** 2 / (1 + void_ratio) * (stress / 100) ** SAND["n_g"]


def peak_deviator(density, stress):
    def excess(q):
        index = density * (BOLTON["bolton_q"] - np.log(stress + q / 3)) - BOLTON["bolton_r"]
        return np.degrees(np.arcsin(q / (q + 2 * stress))) - SAND["critical_friction_angle"] - 3 * index

    return brentq(excess, 1, 20 * stress)


def triaxial_test(rng, density=0.6, stress=100.0, noise=0.01, exponent=0.0, **more):
    """f and g lie on LINES. `exponent` is the n_g of Lee and Salgado's factor."""
    f, g = (LINES[f"{name}_intercept"] + LINES[f"{name}_slope"] * 100 * density for name in "fg")
    void_ratio, ratio = SAND["e_max"] - density * (SAND["e_max"] - SAND["e_min"]), np.linspace(0, 1, 31)
    deviator = ratio * peak_deviator(density, stress)
    secant = 2.3 * shear_modulus(void_ratio, stress) * (1 - f * ratio**g) * (1 + deviator / 3 / stress) ** exponent
    strain = noisy(100 * deviator / secant, rng, noise)
    return as_file(
        axial_strain_pct=np.append(strain, 2 * strain[-1]),
        deviator_kpa=noisy(np.append(deviator, 0.98 * deviator[-1]), rng, noise / 3),
        confining_kpa=stress, void_ratio=void_ratio, **more,
    )  # fmt: skip


def triaxial_series(rng, noise=0.01, **more):
    return [triaxial_test(rng, density, stress, noise, **more) for density in (0.4, 0.6, 0.8) for stress in (100, 300)]


def resonant_column(rng, noise=0.02):
    stress, void_ratio = np.tile([50, 100, 200, 400], 3), np.repeat([0.65, 0.75, 0.85], 4)
    return as_file(
        mean_stress_kpa=stress, void_ratio=void_ratio, g0_kpa=noisy(shear_modulus(void_ratio, stress), rng, noise)
    )


HARDIN = {name: SAND[name] for name in ("c_g", "n_g")}
CASES = {
    "load_test": (head_test, PILE | {"length": 9}, {"stiffness": 20, "friction": 120}),
    "instrumented": (
        instrumented_test,
        PILE,
        {
            f"interval_{n}_{name}": row[at]
            for n, row in enumerate(LAYERS, 1)
            for at, name in ((1, "stiffness"), (2, "friction"))
        },
    ),
    "triaxial": (triaxial_test, HARDIN, {"f": 0.96, "g": 0.27, "peak_deviator": peak_deviator(0.6, 100)}),
    "triaxial_series": (triaxial_series, SAND, BOLTON | LINES),
    "resonant_column": (resonant_column, {}, HARDIN),
}
"""For each fit: what makes its data, its options, and the true parameters."""
