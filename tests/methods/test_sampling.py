"""Against the exact answers of tests/verification/problems.py, closed forms and SciPy."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

from betagrid.methods import METHODS
from betagrid.methods.sampling.power_sums import PowerSums, power_sums
from betagrid.methods.sampling.quantile_sketch import merged_sketch, quantiles, sketch_of
from betagrid.studies import planning
from tests.bare import compute, raised
from tests.models.bridge.harness import PAPERS_CHOICES
from tests.verification.problems import PROBLEMS, STANDARD, Benchmark, total

SAMPLERS = ["monte_carlo", "importance", "subset", "auto"]


def on_two_normals(margin, **analysis):
    return compute(Benchmark([STANDARD] * 2, margin, float).study(**analysis)).squeeze()


@pytest.mark.parametrize("name", PROBLEMS)
def test_auto_is_right_within_its_stated_error(name):
    result = compute(PROBLEMS[name].study(method="auto")).squeeze()
    assert result["pf_cov"] <= 0.05
    assert result["pf"] == pytest.approx(PROBLEMS[name].pf, rel=3.5 * result["pf_cov"].item())


def test_auto_says_where_form_is_off_and_which_way_it_went():
    curved, flat = (compute(PROBLEMS[name].study(method="auto")).squeeze() for name in ("RP63", "RP107"))
    assert (curved["route"].item(), raised(curved)) == ("subset", {"form_is_off"})
    assert (flat["route"].item(), raised(flat)) == ("design_points", set())


@pytest.mark.parametrize("method", SAMPLERS)
def test_every_sampler_reaches_its_target_over_several_rounds_and_shares_out_a_system(method):
    margins = {"first": "2 - a", "second": "2.3 - (a + b)/sqrt(2)"}
    study = {"model": "formula", "random": {"a": STANDARD, "b": STANDARD}, "limit_states": margins}
    result = compute(
        study | {"analysis": {"method": method, "target_cov": 0.004 if method == "subset" else 0.002, "samples": 1e8}}
    )
    both = stats.multivariate_normal(cov=[[1, 0.5**0.5], [0.5**0.5, 1]]).cdf([-2, -2.3])
    exact = np.array([ndtr(-2), ndtr(-2.3), ndtr(-2) + ndtr(-2.3) - both])
    assert "target_missed" not in raised(result) and (result["pf_cov"] <= 0.004).all()
    assert (abs(result["pf"] / exact - 1) < 4 * result["pf_cov"]).all()
    assert result["failure_share"].values == pytest.approx([*(exact[:2] - both / 2) / exact[2], 1], abs=0.01)


@pytest.mark.parametrize("method", SAMPLERS)
def test_samples_that_cannot_be_evaluated_are_counted_and_never_taken_as_safe(method):
    result = on_two_normals("sqrt(2 - x1) + 1", method=method, target_cov=0.03)
    assert result["pf"] == pytest.approx(ndtr(-2), rel=0.12)
    assert result["pf_unevaluated"] == pytest.approx(result["pf"].item()) and result["pf_lower"] == pytest.approx(
        0, abs=1e-12
    )
    assert result["unevaluated"] > 0 and "unevaluated_samples" in raised(result)


@pytest.mark.parametrize("method", SAMPLERS)
def test_no_failures_gives_an_upper_bound(method):
    result = on_two_normals("2 + sin(x1)", method=method, samples=100_000)
    assert result["pf"] == 0 and 0 < result["pf_upper"] < 1e-4 and np.isinf(result["pf_cov"])
    assert "no_failure_found" in raised(result)


@pytest.mark.parametrize("method", SAMPLERS)
def test_a_margin_with_no_value_anywhere_is_a_status(method):
    result = on_two_normals("log(-1 - x1**2)", method=method, samples=10_000)
    assert result["status"] == "undefined" and np.isnan(result["pf"])


@pytest.mark.parametrize("method", SAMPLERS)
def test_a_spent_budget_is_flagged(method):
    result = on_two_normals("2.5 - x1", method=method, samples=20_000, target_cov=0.001)
    assert "target_missed" in raised(result) and result["evaluations"] < 30_000


def test_an_overloaded_pile_is_a_failure_and_is_left_out_of_the_mean_with_a_flag():
    study = {
        "model": "micropile",
        "inputs": {"load": 560, "spt_model_factor": 1},
        "random": {"spt_n": {"mean": 25, "std": 3}},
        "keep": ["settlement"],
    }
    result = compute(study | {"limit_states": {"own": "1e9 - settlement"}, "analysis": "monte_carlo"})
    overloaded = ndtr((560 / (4.69 * np.pi * 0.1652 * 11.5) - 25) / 3)
    assert result["pf"].sel(limit_state=["capacity", "own"]).values == pytest.approx(overloaded, rel=0.05)
    assert result["collapsed"] == result["pf"].sel(limit_state="capacity") * 100_000 and result["unevaluated"] == 0
    assert "moments_leave_out_samples" in raised(result)


def test_an_impossible_input_is_counted_as_unevaluated():
    result = compute(
        {
            "model": "bridge",
            "inputs": PAPERS_CHOICES,
            "random": {"cable_strength": {"cov": 0.5}},
            "analysis": {"method": "monte_carlo", "samples": 20_000},
        }
    )
    assert result["unevaluated"] / 20_000 == pytest.approx(ndtr(-2), rel=0.15)
    assert result["pf"].sel(limit_state="girder") == result["unevaluated"] / 20_000
    assert result["cable_share"][0] == 1


def test_monte_carlo_gives_the_same_answer_however_it_is_split(monkeypatch):
    study = {
        "model": "formula",
        "random": {"x": {"distribution": "lognormal", "mean": 1e6, "cov": 0.5}},
        "outputs": {"y": "x + 1e12"},
    }
    study |= {"limit_states": {"g": "2e6 - x"}, "analysis": {"method": "monte_carlo", "samples": 1_000_000}}
    whole = compute(study).squeeze()
    monkeypatch.setattr(planning, "_SHARD_SECONDS", 1e-3)
    split, exact = compute(study).squeeze(), stats.lognorm(np.log(1.25) ** 0.5, scale=1e6 / 1.25**0.5)
    assert (split["pf_history"] == whole["pf_history"]).all() and split["pf_history"][-1] == split["pf"]
    assert split["y_std"] == pytest.approx(whole["y_std"].item(), rel=1e-10)
    assert (split["y_mean"] - 1e12, split["y_std"]) == pytest.approx((1e6, 5e5), rel=0.004)
    assert split["y_quantile"].values - 1e12 == pytest.approx(exact.ppf(split["quantile"]), rel=0.015)
    centres = split["y_bin"].values - 1e12
    half = (centres[1] - centres[0]) / 2
    assert split["y_histogram"].values == pytest.approx(
        exact.cdf(centres + half) - exact.cdf(centres - half), abs=0.001
    )


def test_quantiles_survive_a_thousand_merges_with_an_atom_among_them():
    values = np.maximum(np.random.default_rng(0).gumbel(size=(1000, 500)), 0)
    sketch = sketch_of(values[0])
    for count, block in enumerate(values[1:], 1):
        sketch = merged_sketch(sketch, count, sketch_of(block), 1)
    levels = np.array([0.01, 0.3, 0.5, 0.9, 0.99])
    assert quantiles(sketch, levels) == pytest.approx(np.quantile(values, levels), abs=0.03)


def test_grid_points_share_their_random_numbers():
    study = {
        "model": "formula",
        "random": {"x": STANDARD},
        "outputs": {"y": "x + shift"},
        "sweep": {"shift": [0, 1e-3]},
    }
    assert compute(study)["y_mean"].diff("shift").item() == pytest.approx(1e-3, rel=1e-9)


STUDIES = {
    "bridge": {
        "inputs": PAPERS_CHOICES,
        "random": {"live_uniform": {"cov": 0.3}, "steel_strength": {"cov": 0.1}},
        "check": ["tower"],
        "sweep": {"stays_per_side": [2, 3]},
    },
    "micropile": {
        "inputs": {"layers": [{"bottom": 5, "spt_n": 20}, {"bottom": 15, "spt_n": 30}], "load": 250},
        "random": {"layers.2.spt_n": {"distribution": "lognormal", "cov": 0.2}, "load": {"cov": 0.1}},
        "keep": ["davisson_load"],
        "sweep": {"length": [11, 13]},
    },
    "sand": {
        "random": {"relative_density": {"mean": 50, "std": 5}, "confining_stress": {"cov": 0.1}},
        "limit_states": {"weak": "peak_deviator - 250"},
        "keep": ["peak_deviator"],
        "sweep": {"silt_content": [5, 10]},
    },
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("model", STUDIES)
def test_every_method_works_on_every_model_in_a_sweep(model, method):
    few = {"samples": 8192} if method in ("sobol", "shapley", "monte_carlo") else {}
    few |= {"target_cov": 0.3} if method == "subset" else {}
    result = compute({"model": model, **STUDIES[model], "analysis": {"method": method, **few}})
    assert result["status"].values.tolist() == ["ok", "ok"]
    for name, variable in result.variables.items():
        assert variable.dtype.kind not in "fi" or {"units", "long_name"} <= variable.attrs.keys(), name
    empty = {name for name, variable in result.items() if variable.isnull().all() and not name.endswith("_share")}
    # The paper's traffic does not move.
    assert empty == {"cable_stress_range"} & set(result)


def test_the_analysis_itself_can_be_swept():
    result = compute(
        PROBLEMS["RP22"].study() | {"sweep": {"analysis": ["form", "sorm", {"method": "monte_carlo", "samples": 1e6}]}}
    )
    assert result["analysis"].values.tolist() == ["form", "sorm", "monte_carlo"]
    assert result["pf"].values.ravel() == pytest.approx(
        [ndtr(-2.5), PROBLEMS["RP22"].pf, PROBLEMS["RP22"].pf], rel=0.05
    )


@pytest.mark.parametrize("method", ["auto", "importance"])
@pytest.mark.parametrize("cliff", ["where(x31 > 3.7, -1, {})", "{} + 0*sqrt(3.7 - x31)"])
def test_a_cliff_that_the_margin_gives_no_sign_of_is_sampled_too(method, cliff):
    problem = Benchmark([STANDARD] * 31, cliff.format(f"4.5 - ({total(1, 30)})/sqrt(30)"), float)
    for seed in range(8):
        result = compute(problem.study(seed, method=method)).squeeze()
        assert result["pf"] == pytest.approx(1 - ndtr(3.7) * ndtr(4.5), rel=0.18)


@pytest.mark.parametrize("method", SAMPLERS)
def test_the_interval_holds_where_nearly_everything_fails(method):
    result = on_two_normals("x1 - 4", method=method)
    assert result["pf_lower"] <= ndtr(4) <= result["pf_upper"]


def test_an_outputs_name_has_no_bearing_on_how_its_shards_merge():
    outputs = {"sum_loads": "10 + x", "sum": "10 + x", "total": "10 + x"}
    result = compute(
        {"model": "formula", "random": {"x": STANDARD}, "outputs": outputs, "analysis": {"target_cov": 3e-4}}
    )
    assert result["evaluations"] > 16_000
    assert result["sum_loads_mean"] == result["sum_mean"] == result["total_mean"] == pytest.approx(10, abs=0.02)


def test_a_pf_from_a_handful_of_failures_is_flagged():
    assert "few_failures" in raised(on_two_normals("3.9 - x1", method="monte_carlo"))
    assert "few_failures" not in raised(on_two_normals("3 - x1", method="monte_carlo"))


def test_an_output_with_no_value_in_any_sample_is_flagged():
    result = compute({"model": "formula", "random": {"x": STANDARD}, "outputs": {"y": "sqrt(-1 - x**2)"}})
    assert np.isnan(result["y_mean"]) and "moments_leave_out_samples" in raised(result)


def test_all_methods_fit_in_one_sweep_and_take_over_the_top_level_options():
    study = PROBLEMS["RP22"].study(method="monte_carlo", samples=20_480) | {"outputs": {"y": "x1 + x2"}}
    result = compute(study | {"sweep": {"analysis": list(METHODS)}})
    assert (result["status"] == "ok").all() and result["evaluations"].sel(analysis="monte_carlo") == 20_480


@pytest.mark.parametrize("samples", [1, 16, 37])
def test_power_sums_match_numpy_and_leave_out_what_is_not_finite(samples):
    values, centre = np.random.default_rng(0).normal(size=(2, 3, samples)), np.arange(6.0).reshape(2, 3)
    values[0, :, 0] = np.nan, np.inf, -np.inf
    offset = np.where(np.isfinite(values), values, np.nan) - centre[..., None]
    assert power_sums(values, centre) == pytest.approx(np.nansum([offset / offset, offset, offset**2], axis=-1))


@pytest.mark.parametrize("method", SAMPLERS)
def test_a_limit_state_that_cannot_fail_does_not_put_its_flag_on_the_others(method):
    study = Benchmark([STANDARD] * 2, "2 - x1", float).study(method=method, samples=100_000)
    study["limit_states"]["never"] = "2 + sin(x2)"
    result = compute(study)
    assert result["limit_state_flags"].sel(flag="no_failure_found").values.tolist() == [False, True, False]
    assert "no_failure_found" in raised(result)


def test_a_models_flag_goes_to_every_limit_state_of_every_method_in_a_sweep():
    study = {
        "model": "micropile",
        "inputs": {"load": 200},
        "random": {"spt_n": {"mean": 25, "cov": 0.1}},
        "keep": ["settlement"],
    }
    result = compute(
        study | {"sweep": {"analysis": ["deterministic", "form", {"method": "monte_carlo", "samples": 99}]}}
    )
    assert result["limit_state_flags"].sel(flag="assumed_axial_stiffness").all()


def test_form_being_off_in_a_remote_limit_state_does_not_mark_the_system():
    study = Benchmark([STANDARD] * 2, "2 - x1", float).study(method="auto")
    study["limit_states"]["remote"] = "4 - abs(x2)"
    assert compute(study)["limit_state_flags"].sel(flag="form_is_off").values.tolist() == [False, True, False]


def test_power_sums_about_different_centres_merge_to_numpys_moments():
    values = 1e9 + np.random.default_rng(0).normal(size=(3, 90))
    values[1, :40], values[2, 30] = np.nan, np.inf
    first, second, third = map(PowerSums.of, np.split(values, 3, axis=1))
    mean, deviation, _ = first.merge(second).merge(third).moments()
    known = np.where(np.isfinite(values), values - 1e9, np.nan)
    assert mean - 1e9 == pytest.approx(np.nanmean(known, axis=1), abs=1e-6)
    assert deviation == pytest.approx(np.nanstd(known, axis=1, ddof=1), rel=1e-12)
