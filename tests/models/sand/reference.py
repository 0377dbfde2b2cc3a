"""The sand's implicit equations in plain SciPy, with none of the product's kernels."""

from math import exp, log, pi, radians, sin, sqrt, tan

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq


def flow(angle):
    return (1 + sin(radians(angle))) / (1 - sin(radians(angle)))


def bolton(soil, gain, density, mean_stress_at):
    """The angle that agrees with the mean stress that it causes."""

    def excess(angle):
        index = density * (soil.bolton_q - log(mean_stress_at(angle))) - soil.bolton_r
        return soil.critical_friction_angle + gain * min(max(index, 0), 4) - angle

    return brentq(excess, soil.critical_friction_angle - 1, soil.critical_friction_angle + 21, xtol=1e-13)


def in_plane(soil, major_stress, angle):
    mu = (1 + sin(radians(angle)) * sin(radians(angle - soil.critical_friction_angle) / 0.8)) / 2
    return major_stress * (1 + 1 / flow(angle)) * (1 + mu) / 3


def bolton_peak(soil, density, stress):
    return bolton(soil, 3, density, lambda angle: stress * (flow(angle) + 2) / 3)


def bolton_plane_peak(soil, density, stress):
    return bolton(soil, 5, density, lambda angle: in_plane(soil, stress * flow(angle), angle))


def vesic_limit_pressure(stress, modulus, angle):
    """A cylinder in sand that keeps its volume."""
    s = sin(radians(angle))
    return (1 + s) * (modulus / (stress * s)) ** (s / (1 + s)) * stress


def cavity(soil, density, stress, modulus):
    """p_L and q_c. The march is in the shells' initial radius, where the product's is in their stretch."""
    span, critical = soil.e_max - soil.e_min, soil.critical_friction_angle
    edge = bolton(soil, 5, density, lambda angle: in_plane(soil, 2 * stress / (1 + 1 / flow(angle)), angle))
    edge_stress = 2 * stress / (1 + 1 / flow(edge))
    strain = (edge_stress - stress) / (2 * modulus)

    def slopes(log_initial_radius, state):
        log_radius, radial_strain, log_stress = state
        hoop_strain = log_initial_radius - log_radius
        void_ratio = (1 + soil.e_max - density * span) * exp(-hoop_strain - radial_strain) - 1
        now = np.clip((soil.e_max - void_ratio) / span, 0, 1)
        angle = bolton(soil, 5, now, lambda angle: in_plane(soil, exp(log_stress), angle))
        d_log_radius = exp(hoop_strain - radial_strain)
        return d_log_radius, -(1 - d_log_radius) / flow((angle - critical) / 0.8), -(1 - 1 / flow(angle)) * d_log_radius

    march = solve_ivp(slopes, (-strain, -30), [0, strain, log(edge_stress)], rtol=1e-9, atol=1e-12, max_step=0.5)
    limit = exp(march.y[2, -1])

    def resistance(angle):
        ell, c = 1 / flow(angle), sqrt(3) * exp(pi / 2 * tan(radians(angle - critical) / 0.8))
        shape = ((1 + c) ** (1 + ell) - (1 + ell) * c - 1) / (c**2 * ell * (1 + ell))
        return 2 * limit * exp(pi * tan(radians(angle))) * shape

    angle = bolton(soil, 3, density, lambda angle: sqrt(resistance(angle) * limit) * (1 + 1 / flow(angle)) / 2)
    return limit, resistance(angle)
