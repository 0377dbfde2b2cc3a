"""Methods on a surrogate. The expected values are closed forms, unless a test says otherwise."""

import numpy as np
import pytest
from scipy.special import ndtr

from betagrid.errors import InputError
from betagrid.methods.surrogate.gaussian_process import GaussianProcess, Kernel, cost_and_slope
from tests.bare import checked, compute, raised
from tests.benchmarks.regression import their_regression
from tests.solvers.samples import AS_A_FUNCTION, script

STANDARD = {"mean": 0, "std": 1}
PLANE = {"model": "formula", "random": {"a": STANDARD, "b": STANDARD}, "limit_states": {"g": "3 - (a + b) / sqrt(2)"}}
OWN = {"model": "external", "solver": AS_A_FUNCTION, "random": PLANE["random"], "limit_states": {"g": "sag"}}


def by(method, evaluations=120, **options):
    return {"analysis": {"method": method, "surrogate": {"evaluations": evaluations}, **options}}


def covers(result, pf):
    return bool(np.all((result["pf_lower"] <= pf) & (pf <= result["pf_upper"])))


def test_each_limit_state_and_their_system_come_from_one_set_of_calls():
    result = compute(PLANE | {"limit_states": {"one": "3 - a", "other": "exp(3.2) - exp(b)"}} | by("auto"))
    one, other = ndtr(-3), ndtr(-3.2)
    assert result["pf"].values == pytest.approx([one, other, one + other - one * other], rel=0.15)
    assert result["evaluations"] <= 120 and result["surrogate_checked"].any() and not raised(result)


@pytest.mark.parametrize("beta", [3, 5])
def test_each_fits_rough_pf_has_an_interval_though_the_fit_itself_is_exact(beta):
    plane = PLANE | {"limit_states": {"g": f"{beta} - (a + b) / sqrt(2)"}}
    result = compute(plane | by("auto"))
    lower, upper = (result[f"surrogate_pf_{end}"].dropna("surrogate_fit").values for end in ("lower", "upper"))
    assert lower.size and np.all((lower <= ndtr(-beta)) & (ndtr(-beta) <= upper) & (upper < 2 * lower))


def test_two_failure_modes_hidden_in_a_solver_are_both_found():
    files = script("return min(3 - a, 3 + (a + b) / math.sqrt(2))", "a, b")
    result = compute(OWN | by("auto", 200), files, 1.0)
    assert result["pf"].item() == pytest.approx(2 * ndtr(-3), rel=0.2)


def test_a_region_where_the_solver_fails_is_not_smoothed_over_as_safe():
    files = script("assert b < 2\nreturn 3 - a", "a, b")
    result = compute(OWN | by("auto", 200), files, 1.0)
    assert result["unevaluated"] > 0 and "unevaluated_samples" in raised(result)
    assert result["pf"].item() > 5 * ndtr(-3) and result["pf_upper"] > 1 - ndtr(2) * ndtr(3)


def test_a_budget_that_is_too_small_is_flagged():
    result = compute(PLANE | {"limit_states": {"g": "3 - a + sin(5 * b) + cos(7 * a)"}} | by("auto", 32))
    assert raised(result) & {"surrogate_unsettled", "surrogate_contradicted"} and result["evaluations"] <= 32


def test_monte_carlo_gives_moments_and_pf():
    study = PLANE | {"outputs": {"y": "a**2 + b"}, "limit_states": {"g": "2 - b"}}
    result = compute(study | by("monte_carlo", samples=50_000))
    assert (result["y_mean"].item(), result["y_std"].item()) == pytest.approx((1, np.sqrt(3)), rel=0.03)
    assert covers(result, ndtr(-2)) and result["evaluations"] <= 120


def test_sobol_indices_of_a_polynomial():
    result = compute(PLANE | {"outputs": {"y": "a + a * b + 2 * b"}, "limit_states": {}} | by("sobol"))
    assert result["sobol_first"].values.ravel() == pytest.approx([1 / 6, 4 / 6], abs=0.02)
    assert result["sobol_total"].values.ravel() == pytest.approx([2 / 6, 5 / 6], abs=0.02)


def test_shapley_effects_under_correlation():
    # For y = a, the other variable explains ρ² alone and adds nothing to a, so it gets half of that.
    study = PLANE | {"outputs": {"y": "a + 0 * b"}, "limit_states": {}, "correlation": [["a", "b", 0.6]]}
    assert compute(study | by("shapley"))["shapley"].values.ravel() == pytest.approx([0.82, 0.18], abs=0.02)


def test_a_built_in_model_gives_on_a_surrogate_what_it_gives_without():
    study = {"model": "bridge", "random": {"live_uniform": {"cov": 0.5}, "steel_strength": {"cov": 0.1}}}
    study |= {"check": ["cable"]}
    expected, result = compute(study | {"analysis": "auto"}), compute(study | by("auto"))
    assert result["beta"].values == pytest.approx(expected["beta"].values, abs=0.05)


@pytest.mark.parametrize(
    ("change", "place", "words"),
    [
        ({"analysis": {"method": "auto", "surrogate": {"calls": 100}}}, "analysis.surrogate.calls", "evaluations"),
        ({"analysis": {"method": "auto", "surrogate": 300}}, "analysis.surrogate", "evaluations: ..."),
        (by("form"), "analysis.surrogate", "no option"),
        (
            by("auto", 40) | {"random": PLANE["random"] | {f"x{n}": STANDARD for n in range(20)}},
            "analysis.surrogate.evaluations",
            "Give 96",
        ),
        (
            by("auto", 127) | {"random": PLANE["random"] | {f"x{n}": STANDARD for n in range(34)}},
            "analysis.surrogate.evaluations",
            "72 to probe their tails, and further batches to learn and to check. Give 152",
        ),
        (by("auto") | {"observed": [{"output": "a", "value": 1, "std": 1}]}, "analysis.surrogate", "observed"),
    ],
)
def test_a_surrogate_that_cannot_work_is_refused(change, place, words):
    with pytest.raises(InputError) as caught:
        checked(PLANE | change)
    assert caught.value.place == place and words in caught.value.reason


@pytest.mark.parametrize("smooth", [True, False])
def test_the_regression_agrees_with_scikit_learns(smooth):
    rng = np.random.default_rng(0)
    x, new = rng.standard_normal((40, 3)), rng.standard_normal((20, 3))
    y = np.sin(x[:, 0]) + x[:, 1] * x[:, 2]
    kernel = Kernel(smooth, 0.0, np.array([0.2, 0.5, 0.9, -1.0, np.log(1e-4)]))
    ours, theirs = GaussianProcess(kernel, x, y), their_regression(kernel, x, y)
    (lower, mean, _), (expected, deviation) = ours.band(new, 1.0), theirs.predict(new, return_std=True)
    assert ours.mean(new) == pytest.approx(expected) and mean == pytest.approx(expected)
    assert mean - lower == pytest.approx(np.sqrt(ours.variance) * deviation)


@pytest.mark.parametrize("smooth", [True, False])
def test_the_likelihoods_slope_agrees_with_differences(smooth):
    x, at = np.random.default_rng(0).standard_normal((30, 2)), np.array([0.2, 0.5, -1.0, -5.0])

    def cost(parameters):
        return cost_and_slope(Kernel(smooth, 0.0, parameters), x, np.sin(x).sum(axis=1))

    differences = [(cost(at + step)[0] - cost(at - step)[0]) / 2e-5 for step in 1e-5 * np.eye(4)]
    assert cost(at)[1] == pytest.approx(differences, rel=1e-4)
