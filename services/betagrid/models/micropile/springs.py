"""The t–z curves: shaft friction t (kPa) against slip z (mm), from an initial slope k and a strength t_max."""

from betagrid.arrays import Array
from betagrid.models.lanes import Lanes, any_lane, equation, exp, log, minimum, where

STIFFNESS_COEFFICIENT, FRICTION_COEFFICIENT = 0.334, 4.69
RULE_RANGE = (15.0, 35.0)
"""The blow counts for which the paper offers its rule."""
TINY = 1e-300
"""Added to a divisor, it makes a spring with no stiffness and no strength give 0 and not NaN."""


def rule_stiffness(depth: Array, diameter: Array, coefficient: Array | float = STIFFNESS_COEFFICIENT) -> Array:
    """k = 0.334·Z/D, in kPa/mm (eq. 3; Table 1 prints the unit as kPa/m)."""
    return coefficient * depth / diameter


def rule_friction(spt_n: Array, coefficient: Array | float = FRICTION_COEFFICIENT) -> Array:
    """t_max = 4.69·N, in kPa (eq. 4)."""
    return coefficient * spt_n


@equation
def hyperbola(slip: Lanes, stiffness: Lanes, strength: Lanes) -> Lanes:
    """t = z/(1/k + z/t_max) (eq. 1), and dt/dz."""
    softening = strength / (strength + stiffness * slip + TINY)
    return stiffness * slip * softening, stiffness * softening * softening


def cylinder_stiffness(shear_modulus: Array, radius: Array, log_reach: Array) -> Array:
    """k = G₀/(r₀·ln(r_m/r₀)) in kPa/mm, from G₀ in kPa and r₀ in m. `log_reach` is ln(r_m/r₀)."""
    return shear_modulus / (1000 * radius * log_reach)


@equation
def cylinder_compliance(log_mobilised: Lanes, f: Lanes, g: Lanes, log_reach: Lanes) -> Lanes:
    """k·z/t for concentric cylinders of sand with G/G₀ = 1 − f·(τ/τ_max)^g, and its slope against ln(t/t_max).

    z = t·r₀/(G₀·g)·ln[((r_m/r₀)^g − f·(t/t_max)^g)/(1 − f·(t/t_max)^g)]
    """
    lost = f * exp(g * log_mobilised)
    outer, inner = exp(g * log_reach) - lost, 1.0 - lost
    return log(outer / inner) / (g * log_reach), lost * (outer - inner) / (outer * inner * log_reach)


@equation
def cylinders(slip: Lanes, stiffness: Lanes, strength: Lanes, f: Lanes, g: Lanes, log_reach: Lanes) -> Lanes:
    """t and dt/dz in sand, which slides at t_max once it gets there.

    ln z is convex in ln t, so Newton's method falls to the root from the elastic estimate and never passes it.
    """
    log_elastic = log(stiffness * slip + TINY) - log(strength + TINY)
    log_mobilised = minimum(log_elastic, 0.0)
    compliance = exponent = log_elastic
    for _ in range(60):
        compliance, slope = cylinder_compliance(log_mobilised, f, g, log_reach)
        exponent = 1.0 + slope / compliance
        previous = log_mobilised
        log_mobilised = minimum(previous - (previous + log(compliance) - log_elastic) / exponent, 0.0)
        if not any_lane((previous - log_mobilised) * exponent > 1e-8):
            break
    return strength * exp(log_mobilised), where(log_mobilised < 0.0, stiffness / (compliance * exponent), 0.0)


@equation
def shaft_friction(slip: Lanes, stiffness: Lanes, strength: Lanes, f: Lanes, g: Lanes, log_reach: Lanes) -> Lanes:
    """t and dt/dz of either curve. g is NaN where the ground is not sand."""
    friction, tangent = hyperbola(slip, stiffness, strength)
    sandy = g > 0.0
    if any_lane(sandy):
        in_sand, tangent_in_sand = cylinders(slip, stiffness, strength, f, g, log_reach)
        friction, tangent = where(sandy, in_sand, friction), where(sandy, tangent_in_sand, tangent)
    return friction, tangent
