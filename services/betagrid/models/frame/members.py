"""The laws of a beam and of a stay, in kN and m."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from betagrid.models.lanes import Lanes, any_lane, equation, maximum, minimum, sqrt, where

BUCKLED = np.pi**2
"""The compression parameter at which a beam buckles even with both ends clamped."""
TAUT = -40.0
"""Down to this compression parameter the stability function is good to 0.01 %."""
LEAST_COSINE = 0.8
"""Up to this turn of a chord, 37°, the series for its angle is good to 1e-7."""

# The mean squares and the mean product of the three slope shapes in `beam_column` are one over these.
_SWAY_BY_SWAY = 5  # ∫(1 − 6ξ + 6ξ²)² dξ
_BOW_BY_BOW = 3  # ∫(1 − 2ξ)² dξ
_BOW_BY_SAG = 30  # ∫ξ(1 − ξ)(1 − 2ξ)² dξ
_SAG_BY_SAG = 210  # ∫ξ²(1 − ξ)²(1 − 2ξ)² dξ

_TRACE_OF_WEIGHT = 1e-21
"""Times T₀³. It keeps the tension of a weightless stay that goes slack just above zero."""
_TENSION_STEP, _MOST_TENSION_STEPS = 1e-7, 100
"""Newton's method squares the error, so a step of this share of the tension leaves it right to rounding."""


class ChordMotion(NamedTuple):
    """The straight line between a member's ends, as it lies now."""

    cosine: Lanes
    sine: Lanes
    inverse_length: Lanes
    stretch: Lanes
    """In m."""


class BeamLaw(NamedTuple):
    """A beam's forces in the axes of its chord, and what its tangent needs."""

    axial: Lanes
    """Tension is positive."""
    sway_moment: Lanes
    """The sum of the two end moments, which works on the sway."""
    bow_moment: Lanes
    """Their difference, which works on the bow."""
    sway_stiffness: Lanes
    bow_stiffness: Lanes
    shortening_per_sway: Lanes
    shortening_per_bow: Lanes
    compression: Lanes
    """P·L²/4EI."""


class EndForces(NamedTuple):
    """What a beam needs from its nodes. The forces are at the second, and the first takes the opposite."""

    x: Lanes
    y: Lanes
    first_moment: Lanes
    second_moment: Lanes


def _lambert_fraction() -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Numerator and denominator of 3 − x/(5 − x/(7 − ... x/19)), lowest power first."""
    above, below = Polynomial([19.0]), Polynomial([1.0])
    for term in range(17, 1, -2):
        above, below = term * above - Polynomial([0, 1]) * below, above
    return tuple(map(float, above.coef)), tuple(map(float, below.coef))


_ABOVE, _BELOW = _lambert_fraction()


@equation
def _quartic(x: Lanes, terms: tuple[float, ...]) -> Lanes:
    return terms[0] + x * (terms[1] + x * (terms[2] + x * (terms[3] + x * terms[4])))


@equation
def stability_function(x: Lanes) -> tuple[Lanes, Lanes]:
    """d = x/(1 − √x·cot √x) and 1/d, for the compression parameter x = P·L²/4EI, by Lambert's continued fraction.

    In terms of the stability functions s and c, s(1 + c) = 2d and s(1 − c) = 2(1 − x/d). A uniform load's fixed-end
    moment grows by 3/d.
    """
    above, below = _quartic(x, _ABOVE), _quartic(x, _BELOW)
    return above / below, below / above


@equation
def chord_motion(run: float, rise: float, length: float, du: Lanes, dv: Lanes, nonlinear: bool) -> ChordMotion:
    """A chord, after its second end moves by (du, dv) against its first."""
    if nonlinear:
        x, y = run + du, rise + dv
        now = sqrt(x * x + y * y)
        inverse = 1.0 / now
        return ChordMotion(x * inverse, y * inverse, inverse, now - length)
    zero = 0.0 * du
    cosine, sine = run / length, rise / length
    return ChordMotion(zero + cosine, zero + sine, zero + 1.0 / length, cosine * du + sine * dv)


@equation
def chord_turn(
    run: float, rise: float, length: float, du: Lanes, dv: Lanes, inverse: Lanes, nonlinear: bool
) -> tuple[Lanes, Lanes]:
    """The angle through which a chord has turned (rad, anticlockwise), and its cosine."""
    sine = (run * dv - rise * du) * inverse * (1.0 / length)
    if not nonlinear:
        return sine, 0.0 * sine + 1.0
    cosine = (length + (run * du + rise * dv) * (1.0 / length)) * inverse
    # The angle is twice the arctangent of its half angle's tangent, here by six terms of the Taylor series.
    half = sine / (1.0 + cosine)
    t = half * half
    return half * (2.0 - t * (2 / 3 - t * (2 / 5 - t * (2 / 7 - t * (2 / 9 - t * (2 / 11)))))), cosine


@equation
def beam_column(
    length: float,
    axial_stiffness: Lanes,
    bending_stiffness: Lanes,
    clamped_moment: Lanes,
    stretch: Lanes,
    sway: Lanes,
    bow: Lanes,
    nonlinear: bool,
) -> BeamLaw:
    """A prismatic beam's forces, with the effect of its axial force on its bending.

    The stiffnesses are EA/L and EI/L, and `clamped_moment` is qL²/12. `sway` and `bow` are half the sum and half the
    difference of the end rotations from the chord. In linear theory their stiffnesses are 12EI/L and 4EI/L.

    Bending draws the ends together, which is taken from the first-order shape. At ξ = x/L, its slope from the chord is

        θ = sway·(1 − 6ξ + 6ξ²) + bow·(1 − 2ξ) − sag·ξ(1 − ξ)(1 − 2ξ),   with sag = qL³/12EI.

    The first two are the cubic's, and the last is a clamped beam's under q. The sway's shape is even about midspan
    and the others are odd, so their products drop out of

        shortening = (L/2)·∫θ² dξ = (L/2)·(sway²/5 + bow²/3 − 2·bow·sag/30 + sag²/210).

    The axis stretches by the chord's stretch plus this. The moments then follow from the exact stability functions.
    """
    if not nonlinear:
        zero = 0.0 * stretch
        on_sway, on_bow = 12.0 * bending_stiffness, 4.0 * bending_stiffness
        bow_moment = on_bow * bow + 2.0 * clamped_moment
        return BeamLaw(axial_stiffness * stretch, on_sway * sway, bow_moment, on_sway, on_bow, zero, zero, zero)
    flexibility = 1.0 / bending_stiffness
    sag = clamped_moment * flexibility
    per_sway = sway * (length / _SWAY_BY_SWAY)
    per_bow = bow * (length / _BOW_BY_BOW) - sag * (length / _BOW_BY_SAG)
    half_per_sag = sag * (length / (2 * _SAG_BY_SAG)) - bow * (length / (2 * _BOW_BY_SAG))
    # A quadratic form is half the sum of each variable times the derivative by it.
    shortening = 0.5 * (per_sway * sway + per_bow * bow) + sag * half_per_sag
    axial = axial_stiffness * (stretch + shortening)
    compression = axial * flexibility * (-length / 4)
    d, inverse_d = stability_function(compression)
    on_sway, on_bow = 4.0 * bending_stiffness * d, 4.0 * bending_stiffness * (1.0 - compression * inverse_d)
    bow_moment = on_bow * bow + 6.0 * clamped_moment * inverse_d
    return BeamLaw(axial, on_sway * sway, bow_moment, on_sway, on_bow, per_sway, per_bow, compression)


@equation
def stay_tension(rigidity: Lanes, weight: Lanes, initial: Lanes, strain: Lanes, nonlinear: bool) -> tuple[Lanes, Lanes]:
    """A stay's tension T (kN) and dT/dε, for a rigidity EA and a weight w·l_h over its horizontal reach.

    Ernst's secant law, ε = (T − T₀)/EA + (w·l_h)²/24 · (1/T₀² − 1/T²), is the cubic T²(T − p) = c. Newton's method
    falls to its one positive root from any upper bound, so the stay never pushes.
    """
    if not nonlinear:
        return initial + rigidity * strain, rigidity
    c = rigidity * weight * weight * (1 / 24) + _TRACE_OF_WEIGHT * initial * initial * initial
    slack = c / (initial * initial)
    p = initial - slack + rigidity * strain
    bound = c / (p * p)
    if any_lane(p <= 0.0):
        bound = where(p > 0.0, bound, sqrt(c / abs(p)))
    tension = maximum(p, 0.0) + minimum(bound, maximum(initial, slack))
    for _ in range(_MOST_TENSION_STEPS):
        inverse_slope = 1.0 / (tension * (3.0 * tension - 2.0 * p))
        step = (tension * tension * (tension - p) - c) * inverse_slope
        tension = tension - step
        if not any_lane(abs(step) > _TENSION_STEP * tension):
            break
    return tension, rigidity * tension * tension * inverse_slope


@equation
def beam_end_forces(now: ChordMotion, law: BeamLaw) -> EndForces:
    """The axial force lies along the chord, and across it the shear that balances the two end moments."""
    shear = law.sway_moment * now.inverse_length
    return EndForces(
        law.axial * now.cosine + shear * now.sine,
        law.axial * now.sine - shear * now.cosine,
        0.5 * (law.sway_moment + law.bow_moment),
        0.5 * (law.sway_moment - law.bow_moment),
    )
