import numpy as np
import pytest

from betagrid.errors import InputError
from tests.bare import compute
from tests.verification.problems import CORRELATED_SUM, ISHIGAMI, ISHIGAMI_FIRST, ISHIGAMI_TOTAL, STANDARD, SUM_SHAPLEY


def test_sobol_indices_match_ishigamis_closed_form_within_their_intervals():
    result = compute(ISHIGAMI | {"analysis": "sobol"}).squeeze()
    for name, exact in (("sobol_first", ISHIGAMI_FIRST), ("sobol_total", ISHIGAMI_TOTAL)):
        width = (result[f"{name}_upper"] - result[f"{name}_lower"]).values
        assert (abs(result[name].values - exact) < width).all() and (width < 0.005).all()


def test_shapley_effects_match_the_closed_form_under_correlation_and_add_up_to_one():
    result = compute(CORRELATED_SUM | {"analysis": "shapley"}).squeeze()
    assert result["shapley"].values == pytest.approx(SUM_SHAPLEY, abs=0.005)
    assert result["shapley"].sum() == pytest.approx(1)


@pytest.mark.parametrize("method", ["sobol", "morris"])
def test_correlated_inputs_are_refused_with_a_pointer_to_shapley(method):
    with pytest.raises(InputError, match="shapley"):
        compute(CORRELATED_SUM | {"analysis": method})


def test_morris_gives_a_linear_effect_exactly_and_shows_interaction_as_scatter():
    random = {"a": {"mean": 0, "std": 2}, "b": STANDARD, "c": STANDARD, "idle": STANDARD}
    study = {
        "model": "formula",
        "random": random,
        "outputs": {"y": "-3*a + b*c"},
        "analysis": {"method": "morris", "samples": 5000},
    }
    result = compute(study).squeeze()
    assert result["morris_mu"][0] == pytest.approx(-6)
    assert result["morris_mu_star"].values == pytest.approx([6, (2 / np.pi) ** 0.5, (2 / np.pi) ** 0.5, 0], abs=0.03)
    assert result["morris_sigma"].values == pytest.approx([0, 1, 1, 0], abs=0.03)


@pytest.mark.parametrize("method", ["sobol", "shapley"])
def test_an_output_that_is_constant_or_sometimes_undefined_has_no_indices(method):
    outputs = {"fine": "a + b", "constant": "0.1 + 0*a", "holed": "sqrt(a + 2)"}
    result = compute(
        {
            "model": "formula",
            "random": {"a": STANDARD, "b": STANDARD},
            "outputs": outputs,
            "analysis": {"method": method, "samples": 8192},
        }
    )
    indices = result["shapley" if method == "shapley" else "sobol_total"]
    assert indices[0].values == pytest.approx(0.5, abs=0.03) and indices[1:].isnull().all()
    assert result["flags"].sel(flag="output_without_indices") and result["samples_without_value"][2] > 0


def test_a_random_field_counts_as_one_variable():
    """The capacity is N·α summed along the pile. Twenty independent segments leave N a twentieth of its variance."""
    field = {"mean": 25, "cov": 0.1, "per": "member", "correlation_length": 0}
    random = {"spt_n": field, "friction_coefficient": {"cov": 0.02}}
    result = compute(
        {
            "model": "micropile",
            "inputs": {"spt_model_factor": 1},
            "random": random,
            "keep": ["ultimate_capacity"],
            "analysis": {"method": "sobol", "samples": 8192},
        }
    )
    assert result["sobol_total"].sel(output="ultimate_capacity").values == pytest.approx([5 / 9, 4 / 9], abs=0.02)
