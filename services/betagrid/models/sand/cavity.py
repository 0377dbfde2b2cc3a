"""A cylindrical cavity expanded from nothing, and the cone resistance that follows from its limit pressure.

The paper gives no equations. This is a reconstruction after Salgado, Mitchell and Jamiolkowski (1997), which has not
been checked against their text.

Strains are logarithmic. With the stretch a = ln(r/r₀) of a shell that has moved from r₀ to r, and its radial strain
ε_r = ln(dr₀/dr), geometry gives d ln r = −da/(exp(a + ε_r) − 1). The cavity's wall, r₀ = 0, is at a = ∞.
"""

import math
from typing import NamedTuple

import numpy as np

from betagrid.arrays import Array
from betagrid.models.compiling import kernel
from betagrid.models.exponentials import exp, log
from betagrid.models.lanes import LANES, Lanes, Rows, any_lane, equation, maximum, minimum, sqrt, where, window
from betagrid.models.sand.soils import Soil, Values
from betagrid.models.sand.strength import (
    BOLTON_LIMITS,
    PLANE_STRAIN,
    TRIAXIAL,
    Limits,
    dilatancy_angle,
    dilatancy_index,
    flow_number,
    friction_angle,
    plane_strain_mean_stress,
)  # fmt: skip
from betagrid.models.sand.vectors import run, sine, tangent

SHELLS = 48
_LAST_STRETCH = 16.0
"""Shells further in add less than exp(−16) to the pressure."""
_E_MAX, _E_MIN, _CRITICAL, _Q, _R, _LEAST, _MOST, _DENSITY, _STRESS, _MODULUS, _SHELLS = range(11)
_STAGE_AT, _STAGE_WEIGHT = (0.0, 0.5, 0.5, 1.0), (1 / 6, 1 / 3, 1 / 3, 1 / 6)


@equation
def _bolton(soil: Rows, gain: float, density: Lanes, mean_stress: Lanes) -> Lanes:
    index = dilatancy_index(density, mean_stress, soil[_Q], soil[_R])
    return friction_angle(soil[_CRITICAL], gain, index, soil[_LEAST], soil[_MOST])


@equation
def _shell_angle(soil: Rows, density: Lanes, radial_stress: Lanes, guess: Lanes) -> Lanes:
    """One round of substitution for φ = φ_c + 5·I_R, whose mean stress depends a little on φ."""
    return _bolton(soil, PLANE_STRAIN, density, plane_strain_mean_stress(radial_stress, guess, soil[_CRITICAL]))


@equation
def _density_after(soil: Rows, expansion: Lanes) -> Lanes:
    """I_D after a logarithmic gain in volume, held to the 0 to 1 that Bolton's relation covers."""
    span = soil[_E_MAX] - soil[_E_MIN]
    void_ratio = (1.0 + soil[_E_MAX] - soil[_DENSITY] * span) * exp(expansion) - 1.0
    return minimum(maximum((soil[_E_MAX] - void_ratio) / span, 0.0), 1.0)


@equation
def _plastic_boundary(soil: Rows) -> Lanes:
    """φ, σ_r = 2N·σ_h/(N + 1) = σ_h·(1 + sin φ), and the hoop strain (σ_r − σ_h)/2G."""
    angle = soil[_CRITICAL]
    for _ in range(12):
        angle = _shell_angle(soil, soil[_DENSITY], soil[_STRESS] * (1.0 + sine(angle)), angle)
    excess = soil[_STRESS] * sine(angle)
    return angle, soil[_STRESS] + excess, excess / (2.0 * soil[_MODULUS])


@equation
def _limit_pressure(soil: Rows) -> Lanes:
    """March inwards by Runge–Kutta, evenly in ln a: d ln σ_r = −(1 − 1/N)·d ln r and dε_r = da/N(ψ)."""
    angle, boundary_stress, strain = _plastic_boundary(soil)
    log_stretch, log_stress = log(where(strain < 1.0, strain, np.nan)), log(boundary_stress)
    step = (math.log(_LAST_STRETCH) - log_stretch) / soil[_SHELLS]
    shell = 0
    while any_lane(soil[_SHELLS] > shell):
        stress_rate = strain_rate = stress_gain = strain_gain = 0.0 * step
        for stage in range(4):
            ahead = _STAGE_AT[stage] * step
            stretch, radial_strain = exp(log_stretch + ahead), strain + ahead * strain_rate
            stress, density = exp(log_stress + ahead * stress_rate), _density_after(soil, stretch - radial_strain)
            for _ in range(2):
                angle = _shell_angle(soil, density, stress, angle)
            stress_rate = stretch * (1.0 - 1.0 / flow_number(angle)) / (exp(stretch + radial_strain) - 1.0)
            strain_rate = stretch / flow_number(dilatancy_angle(angle, soil[_CRITICAL]))
            stress_gain = stress_gain + _STAGE_WEIGHT[stage] * stress_rate
            strain_gain = strain_gain + _STAGE_WEIGHT[stage] * strain_rate
        log_stretch, log_stress, strain = (
            log_stretch + step,
            log_stress + step * stress_gain,
            strain + step * strain_gain,
        )
        shell += 1
    return exp(log_stress)


@equation
def cone_factor(angle: Lanes, dilatancy: Lanes) -> Lanes:
    """q_c/p_L = 2·exp(π·tan φ_T)·[(1 + C)^(1+l) − (1 + l)·C − 1]/[C²·l·(1 + l)].

    Here l = 1/N(φ_T) and C = √3·exp((π/2)·tan ψ_T), for a 60° cone.
    """
    ell = 1.0 / flow_number(angle)
    c = math.sqrt(3) * exp(math.pi / 2 * tangent(dilatancy))
    bracket = exp((1.0 + ell) * log(1.0 + c)) - (1.0 + ell) * c - 1.0
    return 2.0 * exp(math.pi * tangent(angle)) * bracket / (c * c * ell * (1.0 + ell))


@equation
def _cone_resistance(soil: Rows, limit_pressure: Lanes) -> Lanes:
    """φ_T follows Bolton's triaxial relation at the mean stress √(q_c·p_L)·(1 + l)/2."""
    angle = resistance = change = soil[_CRITICAL]
    for _ in range(200):
        resistance = limit_pressure * cone_factor(angle, dilatancy_angle(angle, soil[_CRITICAL]))
        mean_stress = sqrt(resistance * limit_pressure) * (1.0 + 1.0 / flow_number(angle)) * 0.5
        change = _bolton(soil, TRIAXIAL, soil[_DENSITY], mean_stress) - angle
        angle = angle + 0.85 * change  # plain substitution overshoots by about a fifth
        if not any_lane(abs(change) > 1e-12):
            break
    return where((abs(change) <= 1e-11) & (angle > 0.0), resistance, np.nan)


@kernel
def _expand_cavities(given: Array, results: Array) -> None:
    for start in range(0, given.shape[1], LANES):
        soil, out = window(given, start), window(results, start)
        out[0] = _limit_pressure(soil)
        out[1] = _cone_resistance(soil, out[0])


class Cavity(NamedTuple):
    limit_pressure: Array
    cone_resistance: Array


def expand_cavity(
    soil: Soil,
    density: Values,
    horizontal_stress: Values,
    shear_modulus: Values,
    limits: Limits = BOLTON_LIMITS,
    shells: int = SHELLS,
) -> Cavity:
    """p_L and q_c, from σ'_h and the shear modulus outside the plastic zone, all in kPa. NaN where there are none."""
    constants = soil.e_max, soil.e_min, soil.critical_friction_angle, soil.bolton_q, soil.bolton_r
    return Cavity(*run(_expand_cavities, 2, *constants, *limits, density, horizontal_stress, shear_modulus, shells))
