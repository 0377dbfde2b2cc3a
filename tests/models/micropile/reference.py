"""The pile by SciPy's adaptive integration, written from the equations with none of the product's code."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

from betagrid.models.micropile import Micropile
from tests.models.sand.harness import respond
from tests.models.sand.reference import bolton_peak

TABLE_1 = tuple(
    {"bottom": bottom, "stiffness": stiffness, "friction": friction}
    for bottom, stiffness, friction in [
        (1.5, 2500, 46.3), (3.5, 30.3, 77.5), (5.5, 8.6, 58.8), (7.5, 13.8, 181.8), (9.5, 156.3, 588.2),
        (11.5, 34.2, 243.9),
    ]
)  # fmt: skip
"""The test pile's measured curves, from Roh, Park and Cho."""
CASED = {"axial_stiffness": 1.63e6}
"""An EA that suits the test pile with its casing. The paper gives none."""
DRY = {"water_table": 1000}


def pile(varied=None, wanted=None, **given):
    """The product's answer."""
    return respond(Micropile(), varied, wanted, **given)


def hyperbolic(stiffness, friction):
    return lambda slip, depth: slip / (1 / stiffness + slip / friction)


def by_rule(spt_n, diameter=0.1652):
    return lambda slip, depth: slip / (diameter / (0.334 * max(depth, 1e-30)) + slip / (4.69 * spt_n))


def of_layers(layers):
    return [(row["bottom"], hyperbolic(row["stiffness"], row["friction"])) for row in layers]


def slip_by_quadrature(friction, strength, modulus, f, g, radius, reach):
    """∫ τ/G dr in mm, with τ = t·r₀/r, taken over ln r."""

    def integrand(log_radius):
        return friction * radius / (modulus * (1 - f * (friction * np.exp(-log_radius) / strength) ** g))

    return 1000 * quad(integrand, 0, np.log(reach / radius), epsabs=0, epsrel=1e-12)[0]


def in_sand(soil, density, stress_at, f, g, length=11.5, radius=0.0826, k0=0.45):
    void_ratio = soil.e_max - density * (soil.e_max - soil.e_min)
    spread = (2.5 * length * 0.85 / radius) ** g

    def friction(slip, depth):
        stress = stress_at(max(depth, 1e-12))
        mean = stress * (1 + 2 * k0) / 3
        modulus = soil.c_g * 100 ** (1 - soil.n_g) * (2.17 - void_ratio) ** 2 / (1 + void_ratio) * mean**soil.n_g
        strength = k0 * stress * np.tan(np.radians(bolton_peak(soil, density, mean)))

        def excess(y):
            return 1000 * y * strength * radius / (modulus * g) * np.log((spread - f * y**g) / (1 - f * y**g)) - slip

        return strength * (1 if excess(1) <= 0 else brentq(excess, 0, 1, xtol=1e-15))

    return friction


def linear_head_stiffness(stiffness, diameter, length, axial_stiffness, tip=0.0):
    """P/z = EA·λ·(Ω + tanh λL)/(1 + Ω·tanh λL) in kN/mm, with λ² = πD·k/EA and Ω = K_tip/(EA·λ)."""
    decay = np.sqrt(1000 * np.pi * diameter * stiffness / axial_stiffness)
    impedance = axial_stiffness * decay / 1000
    return impedance * (tip / impedance + np.tanh(decay * length)) / (1 + tip / impedance * np.tanh(decay * length))


@dataclass
class Integrated:
    """`layers` are pairs of a bottom and a function t(slip, depth). The last bottom is the tip."""

    layers: list
    diameter: float = 0.1652
    axial_stiffness: float = CASED["axial_stiffness"]
    tip: object = None
    tolerance: float = 1e-11

    def state(self, log_tip_slip, depth=0.0):
        slip = np.exp(log_tip_slip)
        state = [slip, self.tip(slip, 0) * np.pi * self.diameter**2 / 4 if self.tip else 0.0]
        for (top, _), (bottom, friction) in reversed(list(pairwise([(0.0, None), *self.layers]))):
            if bottom > depth:

                def slopes(x, y, friction=friction):
                    return -1000 * y[1] / self.axial_stiffness, -np.pi * self.diameter * friction(abs(y[0]), x)

                span = bottom, max(top, depth)
                state = solve_ivp(slopes, span, state, "DOP853", rtol=self.tolerance, atol=min(slip, 1) * 1e-12).y[
                    :, -1
                ]
        return state

    def log_tip_slip(self, load, bracket=(-60, 25)):
        return brentq(lambda u: np.log(self.state(u)[1] / load), *bracket, xtol=1e-11)

    def settlement(self, load, bracket=(-60, 25)):
        return self.state(self.log_tip_slip(load, bracket))[0]

    def davisson_load(self):
        def past_line(u):
            slip, force = self.state(u)
            return slip - 1000 * force * self.layers[-1][0] / self.axial_stiffness - 3.81 - self.diameter / 0.12

        return self.state(brentq(past_line, 0, 8, xtol=1e-11))[1]
