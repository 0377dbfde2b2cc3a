"""Reliability over a service life, against quadrature and closed forms."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri

import betagrid
from betagrid.errors import InputError
from betagrid.methods.life.interpolation import NEGLIGIBLE, REACH, interpolated
from tests.bare import compute, raised
from tests.service import Service
from tests.solvers.samples import BEAM, FILES
from tests.verification.life import calls_of, daily_over_yearly, last_year_alone, trial
from tests.verification.life_problems import KINDS, kind_of

R = {"distribution": "lognormal", "mean": 10, "cov": 0.12}
S = {"distribution": "gumbel", "mean": 4, "cov": 0.12, "renews": 1}
CORRODING = {
    "model": "formula",
    "random": {"r": R, "rate": {"distribution": "lognormal", "mean": 0.004, "cov": 0.5}, "s": S},
    "limit_states": {"g": "r * exp(-rate * max(age - 15, 0)) - s"},
    "life": {"survived": 40, "until": 100, "annual_beta": 3.3},
}
Z = np.linspace(-8, 8, 801)
MASS = stats.norm.pdf(Z) / stats.norm.pdf(Z).sum()


def lognormal(mean, cov, z=Z):
    return mean / np.sqrt(1 + cov**2) * np.exp(np.sqrt(np.log1p(cov**2)) * z)


def gumbel(mean, cov):
    scale = mean * cov * np.sqrt(6) / np.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)


def curves(failing, mass, survived=0):
    """The annual and the cumulative β, from the chance of failing in each year, (cases, years), and the cases' mass."""
    standing = np.append(1, mass @ np.cumprod(1 - failing, axis=1))[survived:]
    return -ndtri(1 - standing[1:] / standing[:-1]), -ndtri(1 - standing[1:] / standing[0])


def formula(margin, life, **random):
    return {"model": "formula", "random": random, "limit_states": {"g": margin}, "life": life}


def assert_curves(result, annual, cumulative, within=0.05):
    assert result["annual_beta"].values[-1] == pytest.approx(annual, abs=within)
    assert result["cumulative_beta"].values[-1] == pytest.approx(cumulative, abs=within)


@pytest.fixture(scope="module")
def corroding():
    """The curves of `CORRODING` by quadrature over its two lasting variables."""
    z, mass = Z[::8], MASS[::8] / MASS[::8].sum()
    loss = np.exp(-np.outer(lognormal(0.004, 0.5, z), np.maximum(np.arange(1, 101) - 15, 0)))
    failing = gumbel(4, 0.12).sf(lognormal(10, 0.12, z)[:, None, None] * loss)
    return curves(failing.reshape(-1, 100), np.kron(mass, mass), 40)


def test_a_corroding_member_that_has_stood_forty_years_has_the_curves_and_the_life_of_quadrature(corroding):
    result = compute(CORRODING)
    assert_curves(result, *corroding)
    assert result["age"].values.tolist() == list(range(41, 101))
    assert result["beta"].item() == result["cumulative_beta"].values[0, -1]
    exact_life = np.argmax(corroding[0] < 3.3)
    assert result["remaining_life_lower"] <= exact_life <= result["remaining_life_upper"] <= exact_life + 2
    assert not raised(result)


def test_a_century_costs_at_most_thirty_times_one_of_its_years():
    assert calls_of(CORRODING) < 30 * calls_of(last_year_alone(CORRODING))


def test_daily_pulses_cost_at_most_three_times_yearly_ones():
    assert daily_over_yearly(next(seed for seed in range(len(KINDS)) if kind_of(seed) == "daily")) < 3


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(len(KINDS)), ids=kind_of)
def test_each_kind_of_life_matches_its_quadrature_in_every_year(seed):
    found = trial(seed)
    assert found.factors[0] < 1.2
    assert max(found.factors) < 1.6
    assert abs(found.beta - found.exact_beta) < 0.05


def test_plain_lives_agree_with_quadrature_within_their_intervals(corroding):
    result = compute(CORRODING | {"analysis": {"method": "monte_carlo", "samples": 20_000}})
    assert result["beta"].item() == pytest.approx(corroding[1][-1], abs=0.04)
    held = (result["annual_beta_lower"] <= corroding[0]) & (corroding[0] <= result["annual_beta_upper"])
    assert held.mean() > 0.85


def test_too_few_plain_lives_give_no_remaining_life():
    """The first year's β is 4.5, below the target of 4.7, but its first failure comes years later."""
    study = formula("r * (1 - 0.004 * age) - s", {"until": 50}, r=R, s=S)
    result = compute(study | {"analysis": {"method": "monte_carlo", "samples": 20_000}})
    assert result["remaining_life"].isnull()
    assert result["remaining_life_lower"] == 0
    assert "life_unresolved" in raised(result)


def test_plain_lives_take_any_number_of_yearly_loads():
    """Six independent standard normals add up to a normal with the variance 6."""
    loads = {f"s{number}": {"mean": 0, "std": 1, "renews": 1} for number in range(6)}
    study = formula(f"7 - {' - '.join(loads)}", {"until": 20}, **loads)
    result = compute(study | {"analysis": {"method": "monte_carlo", "samples": 20_000}})
    assert result["pf"].item() == pytest.approx(1 - ndtr(7 / np.sqrt(6)) ** 20, rel=0.12)


def test_with_nothing_that_lasts_the_years_are_independent():
    result = compute(formula("8 - s", {"until": 50}, s=S))
    annual = gumbel(4, 0.12).sf(8)
    assert_curves(result, np.full(50, -ndtri(annual)), -ndtri(1 - (1 - annual) ** np.arange(1, 51)), 0.002)
    assert result["pf_lower"] < 1 - (1 - annual) ** 50 < result["pf_upper"]


def test_a_load_that_grows_with_age_has_each_year_its_own_distribution():
    load = {"distribution": "gumbel", "cov": 0.12, "renews": 1}
    study = formula("r - s", {"survived": 10, "until": 50}, r=R, s=load) | {"inputs": {"s": "= 4 * (1 + 0.01 * age)"}}
    failing = np.transpose([gumbel(4 + 0.04 * age, 0.12).sf(lognormal(10, 0.12)) for age in range(1, 51)])
    assert_curves(compute(study), *curves(failing, MASS, 10))


def test_a_load_that_is_correlated_with_what_lasts_is_drawn_given_that():
    """Given r, the normal s has the mean ρ·z and the variance 1 − ρ²."""
    study = formula("r - s", {"until": 30}, s={"mean": 0, "std": 1, "renews": 1}, r={"mean": 6, "std": 1})
    failing = ndtr(-(6 + Z + 0.5 * Z) / np.sqrt(0.75))[:, None].repeat(30, axis=1)
    assert_curves(compute(study | {"correlation": [["r", "s", -0.5]]}), *curves(failing, MASS))


def test_all_draws_of_a_load_from_a_few_tests_share_its_unknown_mean():
    """With a known spread, the mean is normal about the tests' own, with the variance 1/4."""
    load = {"data": [-1, 1, -0.5, 0.5], "std": 1, "renews": 1}
    failing = ndtr(-(4.5 - Z / 2))[:, None].repeat(50, axis=1)
    assert_curves(compute(formula("4.5 - s", {"survived": 20, "until": 50}, s=load)), *curves(failing, MASS, 20))


def test_a_load_that_fails_only_between_two_safe_values_is_not_missed():
    result = compute(formula("abs(s - 3) - 0.3", {"until": 10}, s={"mean": 0, "std": 1, "renews": 1}))
    assert result["pf"].item() == pytest.approx(1 - (1 - ndtr(3.3) + ndtr(2.7)) ** 10, rel=0.05)


Q, W = S | {"mean": 5, "cov": 0.2}, S | {"mean": 5500, "cov": 0.2}


@pytest.mark.parametrize(
    ("margin", "failing"),
    [
        ("r / q - 1", gumbel(5, 0.2).sf),
        ("log(r / q)", gumbel(5, 0.2).sf),
        ("min(r - q, 1)", gumbel(5, 0.2).sf),
        ("1 - (q / r)**8", gumbel(5, 0.2).sf),
        ("where(q > r, -1, 1)", gumbel(5, 0.2).sf),
        ("r - min(q, 9)", lambda r: gumbel(5, 0.2).sf(r) * (r <= 9)),
        ("r - 9 * tanh(q / 6)", lambda r: gumbel(5, 0.2).sf(6 * np.arctanh(np.minimum(r / 9, 1 - 1e-16)))),
        ("r - min(q, w / 1000)", lambda r: gumbel(5, 0.2).sf(r) * gumbel(5.5, 0.2).sf(r)),
        ("max(r - q, 9000 - w)", lambda r: gumbel(5, 0.2).sf(r) * gumbel(5500, 0.2).sf(9000)),
        ("min(r - q, 13000 - w)", lambda r: 1 - gumbel(5, 0.2).cdf(r) * gumbel(5500, 0.2).cdf(13000)),
    ],
)
def test_the_shape_and_the_units_of_a_margin_do_not_change_where_it_fails(margin, failing):
    result = compute(formula(margin, {"until": 50}, r=R, q=Q, **({"w": W} if " w" in margin else {})))
    fine = np.linspace(-8, 8, 16_001)
    annual = failing(lognormal(10, 0.12, fine))[:, None].repeat(50, axis=1)
    assert_curves(result, *curves(annual, stats.norm.pdf(fine) / stats.norm.pdf(fine).sum()))
    assert not raised(result)


def test_a_discrete_load_counts_only_its_failing_values():
    load = {"distribution": "discrete", "values": [1, 5, 9], "probabilities": [0.9, 0.0999, 0.0001], "renews": 0.25}
    failing = (1 - 0.9999 ** (4 * (lognormal(10, 0.12) < 9)) * 0.9 ** (4 * (lognormal(10, 0.12) < 5)))[:, None]
    assert_curves(compute(formula("r - s", {"until": 20}, r=R, s=load)), *curves(failing.repeat(20, axis=1), MASS))


def test_one_bad_year_is_computed_and_not_interpolated_over():
    failing = gumbel(4, 0.12).sf(np.outer(lognormal(10, 0.12), np.where(np.arange(1, 61) == 37, 0.7, 1)))
    study = formula("r * where(age == 37, 0.7, 1) - s", {"until": 60}, r=R, s=S)
    assert_curves(compute(study), *curves(failing, MASS))


def test_a_jump_from_certain_safety_to_certain_failure_is_placed_in_its_own_year():
    jumps, breaks = np.arange(1, 82), np.isin(np.arange(82), (0, 81))

    def beta_at(case, year):
        """The first entry jumps. The second always fails, and is three times as likely."""
        return np.stack([np.where(year < jumps[case], REACH, -REACH), np.full(len(case), -REACH / 2)], 1)[..., None]

    filled = interpolated(beta_at, len(jumps), breaks, NEGLIGIBLE, entry_mass=np.array([0.25, 0.75]))[:, :, 0, 0]
    assert filled == pytest.approx(np.where(np.arange(82) < jumps[:, None], REACH, -REACH))


def test_a_sweep_compares_the_ages_at_which_a_member_is_replaced():
    """A new member starts afresh, so its years are those of a life of their own."""
    study = formula(
        "r * (1 - 0.005 * where(age > replaced, age - replaced, age)) - s",
        {"until": 60},
        r=R | {"renews": ["= replaced"]},
        s=S,
    )
    result = compute(study | {"sweep": {"replaced": [20, 40, 60]}})
    annual, _ = curves(gumbel(4, 0.12).sf(np.outer(lognormal(10, 0.12), 1 - 0.005 * np.arange(1, 61))), MASS)
    for age in (20, 40, 60):
        expected = np.append(annual[:age], annual[: 60 - age])
        assert result["annual_beta"].sel(replaced=age).values[0] == pytest.approx(expected, abs=0.05)


def test_a_reading_informs_only_the_draw_that_it_saw():
    """A normal r that is read with an error of its own size has half the variance, until it is replaced."""
    study = formula(
        "r - s",
        {"survived": 5, "until": 20},
        r={"mean": 5, "std": 1, "renews": [10]},
        s={"mean": 0, "std": 1, "renews": 1},
    )
    result = compute(study | {"observed": [{"output": "r", "value": 3, "std": 1, "at": {"age": 4}}]})
    read, _ = curves(ndtr(-(4 + Z / np.sqrt(2)))[:, None].repeat(10, axis=1), MASS, 5)
    new, _ = curves(ndtr(-(5 + Z))[:, None].repeat(10, axis=1), MASS)
    assert result["annual_beta"].values[0] == pytest.approx(np.append(read, new), abs=0.05)
    assert result["posterior_mean"].sel(variable="r") == pytest.approx(4, abs=0.1)
    assert result["prior_beta"] > result["beta"]


def test_years_survived_are_the_same_evidence_as_a_test_under_each_years_load():
    study = formula("r - s", {"survived": 3, "until": 4}, r=R | {"mean": 6, "cov": 0.25}, s=S)
    by_tests = last_year_alone(study) | {"observed": [{"holds": "g", "anew": ["s"]}] * 3}
    assert compute(study)["beta"].item() == pytest.approx(compute(by_tests)["beta"].item(), abs=0.06)


def test_samples_without_a_margin_count_as_failures_and_are_flagged():
    result = compute(
        formula("5 + sqrt(r) - s", {"until": 10}, r={"mean": 3, "std": 1}, s={"mean": 0, "std": 1, "renews": 1})
    )
    assert "unevaluated_samples" in raised(result)
    assert result["pf_unevaluated"].item() == pytest.approx(ndtr(-3), rel=0.15)
    assert result["pf_lower"] < 1e-5 < ndtr(-3) < result["pf_upper"]


def test_a_survival_that_the_study_hardly_allows_is_flagged():
    result = compute(formula("r - s", {"survived": 50, "until": 60}, r=R | {"mean": 4}, s=S))
    failing = gumbel(4, 0.12).sf(lognormal(4, 0.12))
    assert result["survival"].item() == pytest.approx(MASS @ (1 - failing) ** 50, rel=0.1)
    assert "unlikely_survival" in raised(result)


def test_a_survival_that_cannot_be_gives_no_numbers():
    result = compute(formula("-r - s", {"survived": 5, "until": 10}, r=R, s=S))
    assert result["status"].item() == "impossible"
    assert result["beta"].isnull().all()


def test_after_a_certain_failure_no_year_looks_safe():
    result = compute(formula("where(age > 6, -1, 4 - s)", {"until": 12}, s={"mean": 0, "std": 1, "renews": 1}))
    assert result["annual_beta"].values[0] == pytest.approx([4] * 6 + [-np.inf] * 6, abs=1e-3)


def test_a_limit_state_that_cannot_fail_gets_a_bound_beside_one_that_can():
    result = compute(formula("r - s", {"until": 50}, r=R, s=S) | {"limit_states": {"g": "r - s", "safe": "r + s"}})
    assert result["pf"].sel(limit_state="safe") == 0
    assert 0 < result["pf_upper"].sel(limit_state="safe") < 1e-8
    assert result["beta"].sel(limit_state="system") == result["beta"].sel(limit_state="g")


@pytest.mark.parametrize("method", ["form", "sorm"])
@pytest.mark.parametrize("renews", [1, 5, 0.25])
def test_forms_curve_is_a_close_lower_bound_where_its_plane_is_exact(method, renews):
    study = formula(
        "r - 0.02 * age - s",
        {"survived": 10, "until": 50},
        r={"mean": 6, "std": 0.6},
        s={"mean": 0, "std": 1, "renews": renews},
    )
    bound, sampled = compute(study | {"analysis": method}), compute(study)
    assert (bound["annual_beta"] <= sampled["annual_beta_upper"] + 0.01).all()
    assert sampled["beta"].item() - 0.15 < bound["beta"].item() < sampled["cumulative_beta_upper"].values[0, -1]
    assert bound["evaluations"] < sampled["evaluations"]


AGEING_BEAM = BEAM | {
    "inputs": {"length": "= 4 + 0.01 * age"},
    "random": BEAM["random"] | {"load": BEAM["random"]["load"] | {"renews": 1}},
    "life": {"until": 50},
}


def test_a_slow_solver_gets_forms_bound_from_a_few_years():
    """The logarithm of the sag is normal, so each year's β has a closed form. The load causes most of its scatter."""
    result = compute(AGEING_BEAM, FILES, call_seconds=0.5)
    median = lognormal(10, 0.2, 0) * (4 + 0.01 * np.arange(1, 51)) ** 3 / (3e-4 * lognormal(2.1e8, 0.05, 0))
    beta = np.log(0.02 / median) / np.sqrt(np.log1p(0.2**2) + np.log1p(0.05**2))
    assert result["annual_beta"].values[0] == pytest.approx(beta, abs=0.03)
    assert result["evaluations"] < 500


def test_a_slow_solver_is_refused_a_sampled_life_with_the_reason():
    with pytest.raises(InputError, match=r"this model is slow.*method form"):
        compute(AGEING_BEAM | {"analysis": "auto"}, FILES, call_seconds=0.5)


def test_solve_finds_the_size_for_a_lifetime_beta():
    study = formula("size * r - s", {"until": 50}, r=R, s=S) | {
        "solve": {"for": "size", "between": [0.5, 2], "beta": 3.8}
    }
    failing = gumbel(4, 0.12).sf(compute(study)["solution"].item() * lognormal(10, 0.12))
    assert -ndtri(MASS @ (1 - (1 - failing) ** 50)) == pytest.approx(3.8, abs=0.05)


@pytest.mark.parametrize("method", ["auto", "form"])
def test_solve_finds_the_size_for_a_remaining_life_and_never_falls_short_of_it(method):
    solve = {"for": "size", "between": [0.5, 2], "remaining_life": 40}
    study = formula("size * r * (1 - 0.004 * age) - s", {"survived": 20, "until": 100, "annual_beta": 4.2}, r=R, s=S)
    result = compute(study | {"solve": solve, "analysis": method})
    resistance = np.outer(result["solution"].item() * lognormal(10, 0.12), 1 - 0.004 * np.arange(1, 101))
    assert 40 <= result["remaining_life"] <= 41
    assert curves(gumbel(4, 0.12).sf(resistance), MASS, 20)[0][39] == pytest.approx(4.2, abs=0.06)


TIE = {
    "model": "frame",
    "inputs": {
        "nodes": [{"name": "A", "x": 0, "y": 0, "support": "fixed"}, {"name": "B", "x": 4, "y": 0}],
        "sections": [
            {
                "name": "bar",
                "modulus": 210_000,
                "area": "= 0.001 * (1 - 0.004 * age)",
                "inertia": 1e-5,
                "strength": 355,
                "fibre": 0.05,
            }
        ],
        "members": [{"name": "AB", "from": "A", "to": "B", "section": "bar"}],
        "loads": [{"name": "pull", "node": "B", "fx": 150, "case": "live"}],
    },
    "random": {
        "sections.bar.strength": {"distribution": "lognormal", "cov": 0.08},
        "loads.pull.fx": {"distribution": "gumbel", "cov": 0.12, "renews": 1},
    },
    "life": {"survived": 30, "until": 60},
}


@pytest.mark.slow
def test_a_frames_corroding_tie_has_the_life_of_its_stress_by_hand():
    resistance = np.outer(lognormal(355, 0.08), 1 - 0.004 * np.arange(1, 61))
    assert_curves(compute(TIE), *curves(gumbel(150, 0.12).sf(resistance), MASS, 30))


@pytest.mark.slow
def test_an_input_that_shapes_the_design_may_follow_age():
    """A cantilever's root has the stress P·L·e/I, and its tip moves out with age."""
    inputs = TIE["inputs"] | {
        "nodes": [TIE["inputs"]["nodes"][0], {"name": "B", "x": "= 4 + 0.02 * age", "y": 0}],
        "sections": [TIE["inputs"]["sections"][0] | {"area": 0.01, "inertia": 1e-3}],
        "loads": [{"name": "pull", "node": "B", "fy": 650, "case": "live"}],
        "theory": "linear",
    }
    random = {
        "sections.bar.strength": TIE["random"]["sections.bar.strength"],
        "loads.pull.fy": TIE["random"]["loads.pull.fx"],
    }
    resistance = np.outer(lognormal(355, 0.08), 20 / (4 + 0.02 * np.arange(1, 61)))
    assert_curves(
        compute(TIE | {"inputs": inputs, "random": random}), *curves(gumbel(650, 0.12).sf(resistance), MASS, 30)
    )


@pytest.mark.slow
@pytest.mark.parametrize("observed", [[], [{"holds": "g", "at": {"age": 40, "s": 2}}]])
def test_a_life_on_the_service_can_be_extended_to_a_smaller_error(tmp_path, corroding, observed):
    """The proof load is half of a usual year's, and so proves nothing."""
    with Service(tmp_path):
        study = betagrid.Client(tmp_path).submit(CORRODING | {"analysis": {"target_cov": 0.1}, "observed": observed})
        first = study.wait().load()
        study.extend(target_cov=0.03)
        second = study.wait().load()
    assert second["evaluations"] > first["evaluations"]
    assert second["pf_cov"].item() < first["pf_cov"].item() / 2
    assert_curves(second, *corroding, within=0.03)
