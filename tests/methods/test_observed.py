"""`observed`, against conjugate normals, SciPy's quadrature, and plain rejection of samples."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri

import betagrid
from tests.bare import checked, compute, raised
from tests.models.bridge.harness import PAPERS_CHOICES
from tests.verification.decisions import NEIGHBOURS, STANDARD, UPDATES, neighbours_beta, updated_beta

BEAM = {
    "model": "formula",
    "random": {"r": {"mean": 10, "std": 2}, "s": {"mean": 7, "std": 1}},
    "outputs": {"strength": "r"},
    "limit_states": {"g": "r - s"},
    "analysis": "form",
}
SPRING = {
    "model": "formula",
    "inputs": {"load": 1},
    "random": {"c": {"mean": 1, "std": 1}},
    "outputs": {"settlement": "c + load / 100"},
    "analysis": "perturbation",
}


def seen(*observed, base=BEAM, files=None, **more):
    return compute({**base, "observed": list(observed), **more}, files)


def assert_beta(result, exact):
    """Within the stated interval, widened by a half so that one seed is no gamble."""
    reach = ndtri(result.pf_upper.values[-1]) - ndtri(result.pf_lower.values[-1])
    assert abs(result.beta.values[-1] - exact) < 0.75 * reach < 0.06


@pytest.mark.parametrize("name", UPDATES)
def test_the_updated_beta_is_the_exact_one(name):
    result = compute(UPDATES[name].study(analysis="form"))
    assert_beta(result, UPDATES[name].answer())
    assert raised(result) <= {"prior_in_doubt"}


def test_twenty_neighbours_that_held_reach_the_target():
    result = seen(*NEIGHBOURS["observed"] * 10, base={"model": "formula", **NEIGHBOURS}, analysis="form")
    assert_beta(result, neighbours_beta(20))
    assert raised(result) == set()


def test_many_sharp_readings_of_a_structure_give_the_conjugate_normal():
    """Under a fixed load, a linear bridge's stay forces and deflection are linear in its loads and tensions."""
    random = {
        "tension_factor": {"cov": 0.1, "per": "member"},
        "girder_dead_load": {"cov": 0.1},
        "live_point": {"cov": 0.3},
    }
    inputs = PAPERS_CHOICES | {"theory": "linear"}
    study = {"model": "bridge", "inputs": inputs, "random": random, "keep": ["midspan_deflection"]}
    problem = checked(study).problem(0)
    u = np.eye(problem.dimension, problem.dimension + 1, 1)

    def plane(name, **known):
        batch = problem.batch(problem.joint.physical(u), frozenset({name}))
        batch.varied.update({key: np.full(batch.size, value) for key, value in known.items()})
        values = np.atleast_2d(problem.evaluate(batch).outputs[name])
        return values[:, 0], values[:, 1:] - values[:, :1]

    (forces, slopes), ((sag,), (sag_slopes,)) = plane("cable_tension", live_point=0.0), plane("midspan_deflection")
    readings = forces + slopes @ np.random.default_rng(0).normal(size=problem.dimension)
    covariance = np.linalg.inv(np.eye(problem.dimension) + slopes.T @ slopes / 20**2)
    mean = sag + sag_slopes @ covariance @ slopes.T @ (readings - forces) / 20**2
    std = np.sqrt(sag_slopes @ covariance @ sag_slopes)
    reading = {"output": "cable_tension", "value": readings.tolist(), "std": "20 kN", "at": {"live_point": 0}}
    limit = {"limit_states": {"sag": f"{mean + 5 * std} - midspan_deflection"}, "check": ["sag"], "analysis": "form"}
    result = seen(reading, base=study | limit)
    assert_beta(result, 5)
    assert result.midspan_deflection_mean == pytest.approx(mean, abs=0.05 * std)
    assert result.midspan_deflection_std == pytest.approx(std, rel=0.04)


@pytest.mark.parametrize("analysis", ["auto", "form", "monte_carlo"])
def test_prior_and_posterior_stand_side_by_side(analysis):
    result = seen({"output": "strength", "value": [11, 12.5, 11.6], "std": 1}, analysis=analysis)
    mean, std = (10 / 4 + 35.1) / 3.25, 3.25**-0.5
    assert_beta(result, (mean - 7) / np.hypot(std, 1))
    assert result.prior_beta.item() == pytest.approx(3 / np.sqrt(5), abs=0.04)
    assert ("prior_pf_lower" in result) == (analysis != "form") and "design_point" not in result
    np.testing.assert_allclose([result.prior_mean, result.prior_std], [[10, 7], [2, 1]])
    np.testing.assert_allclose([result.posterior_mean, result.posterior_std], [[mean, 7], [std, 1]], atol=0.03)
    levels = result["quantile"].values
    np.testing.assert_allclose(result.prior_quantile[0], 10 + 2 * ndtri(levels))
    np.testing.assert_allclose(result.posterior_quantile[0], mean + std * ndtri(levels), atol=0.06)
    np.testing.assert_allclose(result.strength_quantile, result.posterior_quantile[0], atol=0.06)


def test_a_systems_updated_pf_is_that_of_the_samples_which_agree():
    r, a, b = np.random.default_rng(0).normal(size=(3, 2_000_000))
    agrees = (r > -0.5) & (r <= 1)
    fails = np.array([1.5 + r - a <= 0, 1.8 + r - b <= 0])[:, agrees]
    study = {"model": "formula", "random": dict.fromkeys("rab", STANDARD), "analysis": "form"}
    study["limit_states"] = {"first": "1.5 + r - a", "second": "1.8 + r - b"}
    result = seen({"holds": "first", "at": {"a": 1}}, {"fails": "first", "at": {"a": 2.5}}, base=study)
    np.testing.assert_allclose(result.pf, [*fails.mean(axis=1), fails.any(axis=0).mean()], rtol=0.04)
    assert result.plausibility == pytest.approx(agrees.mean(), abs=0.03)


def test_a_mode_in_small_units_is_not_hidden_by_another():
    random = {"r": STANDARD, "a": STANDARD, "b": STANDARD}
    study = {"model": "formula", "random": random, "limit_states": {"g": "min(1e-3 * (9 - a), 1e3 * (5 + r - b))"}}
    assert_beta(seen({"output": "r", "value": 0, "std": 1}, base=study, analysis="form"), 5 / np.sqrt(1.5))


def test_a_mode_that_the_margin_gives_no_sign_of_is_met_by_wide_samples():
    """Betagrid does not split a margin at the steps of floor."""
    random = {"r": STANDARD, "a": STANDARD, "b": STANDARD}
    study = {"model": "formula", "random": random, "limit_states": {"g": "6 + r - a - 50 * floor((b + 40) / 44.8)"}}
    exact = -ndtri(ndtr(-4.8) + ndtr(-6 / np.sqrt(1.5)))
    assert_beta(seen({"output": "r", "value": 0, "std": 1}, base=study, analysis="form"), exact)


def test_a_neighbours_own_draw_keeps_its_correlation_with_what_is_shared():
    """Given the site, the two piles are independent, so a reading of one has the covariance 0.6² with the other."""
    study = {"model": "formula", "random": {"site": STANDARD, "pile": STANDARD}, "correlation": [["site", "pile", 0.6]]}
    result = seen({"output": "pile", "value": 2, "std": 0.01, "anew": "pile"}, base=study | {"outputs": {"y": "site"}})
    np.testing.assert_allclose(result.posterior_mean, [1.2, 0.72], atol=0.04)


def test_a_setting_may_follow_the_nominal_load_or_a_random_variable():
    r = np.linspace(-5, 25, 3001)
    prior, pf = stats.norm.pdf(r, 10, 2), ndtr(7 - r)
    assert_beta(seen({"holds": "g", "at": {"s": "= 1.3 * s"}}), updated_beta(r, prior * (r > 9.1), pf))
    jack = {"random": BEAM["random"] | {"jack": {"mean": 10, "std": 0.8}}}
    assert_beta(seen({"holds": "g", "at": {"s": "= jack"}}, **jack), updated_beta(r, prior * ndtr((r - 10) / 0.8), pf))


def test_a_bridge_that_is_read_under_another_load_keeps_the_tensions_it_was_built_with():
    observed = [{"output": "initial_tension", "value": {"1": 1}, "std": 1, "at": {"girder_dead_load": 100}}]
    setting = (
        checked({"model": "bridge", "random": {"cable_area": {"cov": 0.1}}, "observed": observed}).problem(0).setting
    )
    (occasion,) = setting.occasions()
    assert occasion.design == setting.design and occasion.in_each_sample == {"girder_dead_load": 100}


def test_observations_that_the_prior_makes_unlikely_are_flagged_with_their_chance():
    result = seen({"output": "r", "value": 19, "std": 1})
    assert "unlikely_observations" in raised(result)
    assert result.plausibility == pytest.approx(2 * ndtr(-9 / np.sqrt(5)), rel=0.3)
    assert result.posterior_mean[0] == pytest.approx(17.2, abs=0.05)
    assert "unlikely_observations" in raised(seen({"holds": "g", "at": {"s": 18}}))
    assert "unlikely_observations" in raised(seen({"output": "r", "value": [9, 11], "std": 0.2}))


@pytest.mark.parametrize(
    "observed",
    [
        [{"holds": "g", "at": {"s": 13}}],
        [{"output": "r", "value": 30, "std": 0.1}],
        [{"holds": "g", "at": {"s": 11}}, {"fails": "g", "at": {"s": 10}}],
    ],
)
def test_impossible_observations_are_a_status_with_no_updated_number(observed):
    bounded = {"r": {"distribution": "uniform", "lower": 8, "upper": 12}, "s": {"mean": 7, "std": 1}}
    result = seen(*observed, random=bounded)
    assert result.status == "impossible" and result.beta.isnull() and result.posterior_mean.isnull().all()
    assert result.prior_beta > 1


def test_runs_that_disagree_are_flagged():
    """A reading this sharp of so curved a function leaves the chains no room."""
    random = dict.fromkeys("abcd", STANDARD)
    study = {"model": "formula", "random": random, "outputs": {"y": "sin(9 * a) + sin(9 * b) + c * d"}}
    result = seen({"output": "y", "value": 0.3, "std": 1e-7}, base=study)
    assert "few_effective_samples" in raised(result) and result.effective_samples < 200


@pytest.mark.parametrize("count", [9, 801])
def test_a_densely_logged_curve_counts_no_more_than_a_sparse_one(count):
    """Errors with exp(−Δ/ℓ) over a span of 2ℓ fix a shift as well as 1 + 2/2 independent readings at most."""
    rows = "".join(f"{load},{1.5 + load / 100}\n" for load in np.linspace(100, 900, count))
    files = {"test.csv": f"Load (kN),Settlement (mm)\n{rows}".encode()}
    result = seen({"output": "settlement", "file": "test.csv", "std": 0.5}, base=SPRING, files=files)
    assert result.posterior_std.item() == pytest.approx((1 + 2 / 0.25) ** -0.5, rel=0.03)
    assert result.posterior_mean.item() == pytest.approx(13 / 9, abs=0.02)
    assert any("assumed to correlate over 400" in each.text for each in betagrid.cautions(result))


def test_errors_may_be_independent_or_shared():
    curve = {"output": "settlement", "value": [2, 3, 4, 5], "at": {"load": [100, 200, 300, 400]}, "std": 1}
    for keys, variance in (({}, 1 / 4), ({"correlation": 0.6}, 0.6 + 0.4 / 4)):
        result = seen(curve | {"correlation_length": 0, **keys}, base=SPRING)
        assert result.posterior_std.item() == pytest.approx((1 + 1 / variance) ** -0.5, rel=0.03)


def test_stay_forces_are_read_from_a_file_by_their_numbers_and_in_its_unit():
    files = {"forces.csv": b"Stay;Force (MN)\n7,0;31,5\n2;24,1\n"}
    observed = [{"output": "cable_tension", "file": "forces.csv", "cov": "2 %"}]
    study = checked({"model": "bridge", "random": {"cable_area": {"cov": 0.1}}, "observed": observed}, files)
    (readings,) = study.problem(0).setting.occasions()[0].readings
    assert readings.rows.tolist() == [6, 1] and readings.values.tolist() == [31500, 24100]
    np.testing.assert_allclose(np.diag(readings.whitening), 1 / (0.02 * readings.values))


@pytest.mark.parametrize(
    ("entry", "place", "words"),
    [
        ({"holds": "h"}, "observed.1.holds", "no limit state"),
        ({"holds": "g", "output": "r"}, "observed.1", "one of"),
        ({"holds": "g", "std": 1}, "observed.1.std", "belongs to a reading"),
        ({"holds": "g", "at": {"t": 1}}, "observed.1.at.t", "no input"),
        ({"holds": "g", "anew": ["t"]}, "observed.1.anew", "not under random"),
        ({"holds": "g", "anew": ["s"], "at": {"s": 1}}, "observed.1.anew", "known"),
        ({"output": "strenght", "value": 1, "std": 1}, "observed.1.output", "strength"),
        ({"output": "r", "value": 1}, "observed.1.std", "needs its error"),
        ({"output": "r", "value": 1, "std": 0}, "observed.1.std", "above 0"),
        ({"output": "r", "std": 1}, "observed.1.value", "missing"),
        ({"output": "r", "value": [1, 2], "std": 1, "at": {"s": [1, 2, 3]}}, "observed.1.at.s", "3 values for 2"),
        ({"output": "r", "value": "= s", "std": 1}, "observed.1.value", "random variable"),
        ("g", "observed.1", "holds: "),
    ],
)
def test_an_observation_that_cannot_be_used_is_refused_at_its_place(entry, place, words):
    with pytest.raises(betagrid.InputError, match=words) as refusal:
        checked({**BEAM, "observed": [entry]})
    assert refusal.value.place == place


@pytest.mark.parametrize("method", ["deterministic", "sobol", "shapley", "morris"])
def test_a_method_that_has_no_meaning_after_an_observation_is_refused(method):
    with pytest.raises(betagrid.InputError, match="Use method auto"):
        checked({**BEAM, "observed": [{"holds": "g", "at": {"s": 9}}], "analysis": method})
