import numpy as np
import pytest
from scipy.special import ndtr, ndtri

import betagrid
from tests.bare import compute, raised
from tests.models.bridge.harness import PAPERS_CHOICES
from tests.verification.problems import PROBLEMS, STANDARD, Benchmark

R_AND_S = {"r": {"mean": 10, "std": 1.5}, "s": {"mean": 5, "std": 2}}


def form(random, margins, method="form", **more):
    return compute(
        {"model": "formula", "random": random, "limit_states": margins, "analysis": method, **more}
    ).squeeze()


def test_a_linear_margin_has_its_closed_form_beta_point_importance_and_slopes():
    result = form(R_AND_S, {"g": "r - s"})
    assert (result["beta"], result["pf"]) == pytest.approx((2, ndtr(-2)), rel=1e-5)
    assert result["design_point"].values == pytest.approx([8.2, 8.2], rel=1e-5)
    assert result["importance"].values == pytest.approx([0.36, 0.64], rel=1e-5)
    assert result["dbeta_dmean"].values == pytest.approx([0.4, -0.4], rel=1e-4)
    assert result["dbeta_dstd"].values == pytest.approx([-2 * 1.5 / 6.25, -2 * 2 / 6.25], rel=1e-4)
    assert not raised(result)


@pytest.mark.parametrize(
    ("margin", "beta"),
    [("s - r", -2), ("1e-12*(r - s)", 2), ("1e12*(r - s)", 2), ("exp(r) - exp(s)", 2), ("r - s - 5", 0)],
)
def test_beta_is_signed_and_does_not_depend_on_how_the_margin_is_written(margin, beta):
    assert form(R_AND_S, {"g": margin})["beta"] == pytest.approx(beta, abs=1e-4)


def test_correlated_lognormals_match_the_closed_form_and_so_do_their_slopes():
    def exact(mean=10.0, std=2.0):
        a, b = np.log1p((std / mean) ** 2), np.log1p(0.4**2)
        return (np.log(mean / 4) - (a - b) / 2) / np.sqrt(a + b - 2 * np.log1p(0.5 * 0.4 * std / mean))

    random = {
        "r": {"distribution": "lognormal", "mean": 10, "std": 2},
        "s": {"distribution": "lognormal", "mean": 4, "cov": 0.4},
    }
    result = form(random, {"g": "r - s"}, correlation=[["r", "s", 0.5]])
    assert result["beta"] == pytest.approx(exact(), abs=1e-5)
    assert result["dbeta_dmean"][0] == pytest.approx((exact(mean=10.001) - exact(mean=9.999)) / 0.002, rel=2e-3)
    assert result["dbeta_dstd"][0] == pytest.approx((exact(std=2.001) - exact(std=1.999)) / 0.002, rel=5e-3)
    swapped = form(dict(reversed(random.items())), {"g": "r - s"}, correlation=[["r", "s", 0.5]])
    assert swapped["importance"].values[::-1] == pytest.approx(result["importance"].values, abs=1e-3)


@pytest.mark.parametrize(("pearson", "deviation"), [(1, 0.5), (-1, 3.5)])
def test_full_correlation_is_a_case_like_any_other(pearson, deviation):
    result = form(R_AND_S, {"g": "r - s"}, correlation=[["r", "s", pearson]])
    assert result["beta"] == pytest.approx(5 / deviation, rel=1e-4)
    assert result["importance"].values == pytest.approx([0.36, 0.64], abs=0.002)


def test_a_studys_own_limit_state_replaces_the_models_of_that_name():
    study = {"model": "micropile", "random": {"load": {"std": 10}}, "limit_states": {"capacity": "442 - load"}}
    result = compute(study | {"inputs": {"spt_n": 25, "spt_model_factor": 1}, "analysis": "form"})
    assert result["beta"].sel(limit_state="capacity") == pytest.approx(3) and "replaces" in result.attrs["notes"]


def test_constant_and_unused_variables_change_nothing_in_any_method():
    idle = {"unused": {"mean": 3, "std": 2}, **R_AND_S, "one": {"mean": 1, "std": 0}}
    for method in ("form", "auto", "monte_carlo", "subset"):
        assert form(idle, {"g": "r - s*one"}, method)["pf"] == form(R_AND_S, {"g": "r - s"}, method)["pf"]


@pytest.mark.parametrize(
    ("name", "betas"),
    [("four-branch", [3, 3, 3.5, 3.5]), ("RP89", [7.75**0.5] * 2), ("RP111", [5] * 4), ("RP75", [6**0.5] * 2)],
)
def test_several_starts_find_every_design_point(name, betas):
    result = compute(PROBLEMS[name].study(method="form")).squeeze()
    assert result["mode_beta"].values[: len(betas)] == pytest.approx(betas, abs=1e-3)
    assert "several_design_points" in raised(result)


def test_a_saddle_is_left_even_from_a_single_start():
    """From the origin the search runs straight up x2 to (0, 3). The nearest points have x2 = 1, so β² = 5."""
    study = Benchmark([STANDARD] * 2, "3 - x2 - 0.5*x1**2", float).study(method="form", starts=1)
    assert compute(study)["beta"].item() == pytest.approx(5**0.5, abs=1e-3)


@pytest.mark.parametrize(("name", "flag"), [("RP25", "corner"), ("RP63", "contradicted"), ("RP54", "contradicted")])
def test_form_warns_where_it_is_badly_wrong(name, flag):
    assert flag in raised(compute(PROBLEMS[name].study(method="form")))


@pytest.mark.parametrize("margin", ["1 + x1**2", "0.5 - floor(x1 / 3)", "sqrt(-1 - x1**2)", "5"])
def test_no_design_point_is_a_status_and_never_a_number(margin):
    result = compute(Benchmark([STANDARD] * 2, margin, float).study(method="form"))
    assert result["status"] == "no_design_point" and np.isnan(result["beta"]).all()


@pytest.mark.parametrize("sign", [1, -1])
def test_sorm_corrects_for_curvature_on_either_side_of_the_origin(sign):
    problem = PROBLEMS["RP22"]
    result = compute(Benchmark(problem.variables, f"{sign}*({problem.margin})", float).study(method="sorm"))
    assert result["beta"].item() == pytest.approx(-sign * ndtri(problem.pf), abs=0.005)


def test_the_system_of_independent_planes_is_their_union():
    result = form({"a": STANDARD, "b": STANDARD}, {"first": "1 - a", "second": "1.5 - b"})
    first, second = ndtr(-1), ndtr(-1.5)
    assert result["pf"].sel(limit_state="system") == pytest.approx(first + second - first * second, rel=0.01)
    assert result["failure_share"].values[0] == pytest.approx(
        first * (1 - second / 2) / (first + second - first * second), rel=0.02
    )


def test_the_governing_girder_station_is_found_though_first_order_screening_misses_it():
    """OpenSees with a search at every station gives these. Screening by the first-order β gives 7.45 for the girder."""
    study = betagrid.parse_study(betagrid.example("bridge-types"))
    study |= {
        "sweep": {},
        "inputs": PAPERS_CHOICES | {"layout": "harp", "theory": "linear"},
        "correlation": [["tension_factor", "girder_dead_load", 0.25]],
    }
    result = compute(study)
    assert result["beta"].values[:3] == pytest.approx([5.408, 6.967, 2.860], abs=0.002)
    for group in ("cable", "girder", "tower"):
        assert result[f"{group}_beta"].notnull().all()
        assert result[f"{group}_beta"].min() == result["beta"].sel(limit_state=group)
        assert result[f"{group}_importance"].sum("variable").values == pytest.approx(1)


def test_a_design_point_next_to_a_zero_area_is_flagged():
    study = {"model": "bridge", "random": {"cable_area": {"cov": 0.1}}, "check": ["cable"]}
    assert "near_range_limit" in raised(
        compute(study | {"inputs": {"cable_strength": 12_000, "theory": "linear"}, "analysis": "form"})
    )


@pytest.mark.parametrize("margin", ["5 - x1 - 9 * floor(x2**2 / 17.6)", "5 - x1 + 0*sqrt(3 - x2)"])
def test_a_nearer_cliff_or_gap_that_no_search_can_follow_is_flagged(margin):
    assert "search_incomplete" in raised(compute(Benchmark([STANDARD] * 2, margin, float).study(method="form")))


def test_beta_is_not_said_to_be_indifferent_to_a_constant():
    result = form(R_AND_S | {"c": {"mean": 1, "std": 0}, "unused": STANDARD}, {"g": "r - s - c"})
    assert np.isnan(result["dbeta_dmean"].sel(variable="c")) and result["dbeta_dmean"].sel(variable="unused") == 0


def test_design_points_show_each_members_own_value():
    areas, strengths = np.linspace(0.05, 0.07, 12), np.linspace(1500, 1800, 12)
    random = {"cable_area": {"cov": 0, "per": "member"}, "cable_strength": {"cov": 0.1, "per": "member"}}
    study = {"model": "bridge", "inputs": {"cable_area": areas, "cable_strength": strengths}, "random": random}
    point = compute(study | {"check": ["cable"], "analysis": "form"})["design_point"].values[0]
    assert point[:12] == pytest.approx(areas) and point[13:] == pytest.approx(strengths[1:], rel=1e-4)
