"""A pile in uniform ground by the SPT rule, and its β by quadrature, with none of the product's code."""

import numpy as np
from scipy import stats

_Z = np.linspace(-6, 6, 161)
_TIP_SLIPS = np.geomspace(0.02, 25, 48)[:, None]
_STEPS = 30
_MODEL_FACTOR = 0.63, 0.57
"""Its mean and c.o.v., as docs/verification.md has them from load tests."""
_PLAIN_GROUT = 25e6 * np.pi * 0.3**2 / 4


def lognormal(mean, cov, z):
    spread = np.sqrt(np.log(1 + cov**2))
    return mean * np.exp(spread * z - spread**2 / 2)


def curves(length, spt_n, factor, coefficient, diameter=0.3, axial_stiffness=_PLAIN_GROUT):
    """Head settlements in mm and loads in kN, (tip slips, samples), by the midpoint rule from the free tip upward."""
    step, slip, force = length / _STEPS, _TIP_SLIPS + 0 * factor, 0 * _TIP_SLIPS * factor

    def shear(slip, depth):
        return np.pi * diameter * factor * slip / (diameter / (coefficient * max(depth, 1e-9)) + slip / (4.69 * spt_n))

    for depth in np.linspace(length, step, _STEPS):
        half_slip = slip + 1000 * force / axial_stiffness * step / 2
        half_force = force + shear(slip, depth) * step / 2
        slip, force = (
            slip + 1000 * half_force / axial_stiffness * step,
            force + shear(half_slip, depth - step / 2) * step,
        )
    return slip, force


def _between(x, along, values):
    return np.array(
        [np.exp(np.interp(np.log(x), np.log(a), np.log(v))) for a, v in zip(along.T, values.T, strict=True)]
    )


def _beta(weights, slips, forces, load, years=1):
    """Of settling over 25 mm, which comes before the capacity, under a Gumbel load with a c.o.v. of 0.1.

    The largest of several years' loads is a Gumbel variable too, moved up by its scale times ln(years).
    """
    scale = 0.1 * load * np.sqrt(6) / np.pi
    exceeded = stats.gumbel_r.sf(_between(25, slips, forces), load + (np.log(years) - np.euler_gamma) * scale, scale)
    return -stats.norm.ppf(weights @ exceeded / weights.sum())


def beta(length, spt_n, load, years=1):
    z = np.linspace(-6, 6, 1201)
    return _beta(stats.norm.pdf(z), *curves(length, spt_n, lognormal(*_MODEL_FACTOR, z), 0.334), load, years)


def updated_beta(length, spt_n, load, loads, settlements):
    """The readings' errors are 0.5 mm and 10 %, and correlate as exp(−Δ/ℓ), with ℓ half the span of the loads."""
    first, second = (each.ravel() for each in np.meshgrid(_Z, _Z))
    slips, forces = curves(length, spt_n, lognormal(*_MODEL_FACTOR, first), lognormal(0.334, 1.0, second))
    errors = np.hypot(0.5, 0.1 * settlements)
    covariance = np.outer(errors, errors) * np.exp(-abs(loads[:, None] - loads) / (np.ptp(loads) / 2))
    likelihood = stats.multivariate_normal(settlements, covariance).pdf(_between(loads, forces, slips))
    return _beta(stats.norm.pdf(first) * stats.norm.pdf(second) * likelihood, slips, forces, load)
