import numpy as np
import pytest

import betagrid
from tests.bare import compute, raised
from tests.models.bridge.harness import PAPERS_CHOICES

PAPER = betagrid.parse_study(betagrid.example("bridge-types"))["random"]


def test_a_quadratic_has_its_exact_gaussian_moments_at_second_order():
    """For x·y: the mean is μxμy + ρσxσy, and the variance is the first-order one plus (1 + ρ²)σx²σy²."""
    study = {
        "model": "formula",
        "random": {"x": {"mean": 3, "std": 1}, "y": {"mean": 5, "std": 2}},
        "outputs": {"z": "x*y"},
    }
    study["correlation"] = [["x", "y", 0.4]]
    first, second = (compute(study | {"analysis": {"method": "perturbation", "order": order}}) for order in (1, 2))
    linear = 25 + 36 + 2 * 0.4 * 5 * 6
    assert (first["z_mean"], first["z_std"] ** 2) == pytest.approx((15, linear), rel=1e-8)
    assert (second["z_mean"], second["z_std"] ** 2) == pytest.approx((15.8, linear + 1.16 * 4), rel=1e-8)
    assert not raised(second)


@pytest.mark.parametrize("theory", ["linear", "nonlinear"])
@pytest.mark.parametrize("per", ["group", "member"])
def test_the_differentiated_equilibrium_equations_agree_with_differences(theory, per):
    random = PAPER | {"girder_inertia": {"cov": 0.1, "per": per}, "tension_factor": {"cov": 0.1, "per": per}}
    study = {
        "model": "bridge",
        "inputs": PAPERS_CHOICES | {"theory": theory},
        "random": random,
        "correlation": [["tension_factor", "live_uniform", 0.25]],
    }
    exact, differenced = (
        compute(study | {"analysis": {"method": "perturbation", "order": 2, "derivatives": how}})
        for how in ("exact", "differences")
    )
    for output in (
        "girder_deflection",
        "girder_moment",
        "tower_axial_force",
        "cable_tension",
        "support_reaction",
        "tower_displacement",
    ):
        for name in (f"{output}_mean", f"{output}_std"):
            assert exact[name].values == pytest.approx(
                differenced[name].values, abs=2e-5 * abs(exact[name]).max().item()
            )
            assert (exact[name] != differenced[name]).any()
    # Stays that vary one by one break the symmetry, so the largest of two equal stresses has a kink.
    assert ("kinked_response" in raised(exact)) == (per == "member")


def test_a_kink_and_a_skewed_input_are_flagged():
    random = {"x": {"mean": 0, "std": 1}, "y": {"distribution": "lognormal", "mean": 1, "cov": 0.3}}
    result = compute(
        {
            "model": "formula",
            "random": random,
            "outputs": {"z": "abs(x) + y"},
            "analysis": {"method": "perturbation", "order": 2},
        }
    )
    assert raised(result) == {"kinked_response", "gaussian_moments"}


def test_an_overloaded_mean_has_no_settlement_but_keeps_its_capacity():
    result = compute(
        {
            "model": "micropile",
            "inputs": {"load": 5000, "spt_model_factor": 1},
            "random": {"spt_n": {"mean": 25, "cov": 0.2}},
            "analysis": "perturbation",
        }
    )
    assert result["status"] == "overloaded" and np.isnan(result["settlement_std"])
    assert result["ultimate_capacity_std"] == pytest.approx(0.2 * 4.69 * 25 * np.pi * 0.1652 * 11.5)


def test_a_jump_at_the_mean_is_flagged():
    study = {"model": "formula", "random": {"x": {"mean": 5, "std": 1}}, "outputs": {"y": "where(x > 5, 1.2, 1)*x"}}
    assert "kinked_response" in raised(compute(study | {"analysis": "perturbation"}))
