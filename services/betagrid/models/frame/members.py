"""The laws of a beam and of a stay, in kN and m."""

import numpy as np
from numpy.polynomial import Polynomial

from betagrid.models.lanes import Lanes, any_lane, equation, maximum, minimum, sqrt, where

BUCKLED = np.pi**2
"""The compression parameter at which a beam buckles even with both ends clamped."""
TAUT = -40.0
"""Down to this compression parameter the stability function is good to 0.01 %."""
LEAST_COSINE = 0.8
"""Up to this turn of a chord, 37°, the series for its angle is good to 1e-7."""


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
def chord_motion(
    run: float, rise: float, length: float, du: Lanes, dv: Lanes, nonlinear: bool
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """A chord's cosine, sine, 1/length and stretch (m), after its second end moves by (du, dv) against its first."""
    if nonlinear:
        x, y = run + du, rise + dv
        now = sqrt(x * x + y * y)
        inverse = 1.0 / now
        return x * inverse, y * inverse, inverse, now - length
    zero = 0.0 * du
    cosine, sine = run / length, rise / length
    return zero + cosine, zero + sine, zero + 1.0 / length, cosine * du + sine * dv


@equation
def chord_turn(
    run: float, rise: float, length: float, du: Lanes, dv: Lanes, inverse: Lanes, nonlinear: bool
) -> tuple[Lanes, Lanes]:
    """The angle through which a chord has turned (rad, anticlockwise), and its cosine."""
    sine = (run * dv - rise * du) * inverse * (1.0 / length)
    if not nonlinear:
        return sine, 0.0 * sine + 1.0
    cosine = (length + (run * du + rise * dv) * (1.0 / length)) * inverse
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
) -> tuple[Lanes, ...]:
    """A prismatic beam's forces in the axes of its chord, with the effect of its axial force on its bending.

    The stiffnesses are EA/L and EI/L, and `clamped_moment` is qL²/12. `sway` and `bow` are half the sum and half the
    difference of the end rotations from the chord. Bending shortens the chord as the first-order shape would.

    Returns the axial force; the moments that work on sway and on bow; their stiffnesses; the chord's shortening per
    unit of each; and the compression parameter.
    """
    if not nonlinear:
        zero = 0.0 * stretch
        on_sway, on_bow = 12.0 * bending_stiffness, 4.0 * bending_stiffness
        bow_moment = on_bow * bow + 2.0 * clamped_moment
        return axial_stiffness * stretch, on_sway * sway, bow_moment, on_sway, on_bow, zero, zero, zero
    flexibility = 1.0 / bending_stiffness
    sag = clamped_moment * flexibility
    per_sway, per_bow = sway * (length / 5), bow * (length / 3) - sag * (length / 30)
    shortening = 0.5 * (per_sway * sway + per_bow * bow) + sag * (sag * (length / 420) - bow * (length / 60))
    axial = axial_stiffness * (stretch + shortening)
    x = axial * flexibility * (-length / 4)
    d, inverse_d = stability_function(x)
    on_sway, on_bow = 4.0 * bending_stiffness * d, 4.0 * bending_stiffness * (1.0 - x * inverse_d)
    bow_moment = on_bow * bow + 6.0 * clamped_moment * inverse_d
    return axial, on_sway * sway, bow_moment, on_sway, on_bow, per_sway, per_bow, x


@equation
def stay_tension(rigidity: Lanes, weight: Lanes, initial: Lanes, strain: Lanes, nonlinear: bool) -> tuple[Lanes, Lanes]:
    """A stay's tension T (kN) and dT/dε, for a rigidity EA and a weight w·l_h over its horizontal reach.

    Ernst's secant law, ε = (T − T₀)/EA + (w·l_h)²/24 · (1/T₀² − 1/T²), is the cubic T²(T − p) = c. Newton's method
    falls to its one positive root from any upper bound, so the stay never pushes.
    """
    if not nonlinear:
        return initial + rigidity * strain, rigidity
    # A trace of weight keeps the root positive where a weightless stay goes slack.
    c = rigidity * weight * weight * (1 / 24) + 1e-21 * initial * initial * initial
    slack = c / (initial * initial)
    p = initial - slack + rigidity * strain
    bound = c / (p * p)
    if any_lane(p <= 0.0):
        bound = where(p > 0.0, bound, sqrt(c / abs(p)))
    tension = maximum(p, 0.0) + minimum(bound, maximum(initial, slack))
    for _ in range(100):
        inverse_slope = 1.0 / (tension * (3.0 * tension - 2.0 * p))
        step = (tension * tension * (tension - p) - c) * inverse_slope
        tension = tension - step
        if not any_lane(abs(step) > 1e-7 * tension):
            break
    return tension, rigidity * tension * tension * inverse_slope


@equation
def beam_end_forces(
    cosine: Lanes, sine: Lanes, inverse: Lanes, axial: Lanes, sway_moment: Lanes, bow_moment: Lanes
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """What a beam needs from its nodes: x and y force at the second (the first takes the opposite), and two moments."""
    shear = sway_moment * inverse
    along_x, along_y = axial * cosine + shear * sine, axial * sine - shear * cosine
    return along_x, along_y, 0.5 * (sway_moment + bow_moment), 0.5 * (sway_moment - bow_moment)
