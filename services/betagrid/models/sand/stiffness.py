"""Stiffness at small strains."""

import numpy as np

from betagrid.arrays import Array
from betagrid.models.sand.soils import REFERENCE_PRESSURE, Soil, Values

POISSON_RATIO = 0.15
"""ν₀, as the paper assumes it."""


def void_ratio(soil: Soil, density: Values) -> Array:
    """e = e_max − I_D·(e_max − e_min)."""
    return np.asarray(soil.e_max - density * (soil.e_max - soil.e_min))


def initial_shear_modulus(soil: Soil, density: Values, mean_stress: Values) -> Array:
    """G₀ = C_g·p_A^(1−n_g)·(e_g − e)²/(1 + e)·σ'_m^n_g, in kPa (Hardin and Black; eq. 4, which prints p for p_A)."""
    e = void_ratio(soil, density)
    return (
        soil.c_g * REFERENCE_PRESSURE * (soil.e_g - e) ** 2 / (1 + e) * (mean_stress / REFERENCE_PRESSURE) ** soil.n_g
    )


def youngs_modulus(shear_modulus: Values, poisson_ratio: Values = POISSON_RATIO) -> Array:
    """E₀ = 2(1 + ν₀)·G₀, in the unit of G₀ (eq. 8, which lacks its brackets)."""
    return np.asarray(2 * (1 + poisson_ratio) * shear_modulus)


def mean_stress_at_rest(vertical_stress: Values, k0: Values) -> Array:
    """σ'_m = σ'_v·(1 + 2K₀)/3, in kPa."""
    return np.asarray(vertical_stress * (1 + 2 * k0) / 3)
