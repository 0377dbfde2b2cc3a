"""Studies written as engineers write them. Each must give the safe number, or be refused by a key's name."""

import numpy as np
import pytest
from scipy import stats

import betagrid
from tests.bare import checked, compute, refusal
from tests.verification.decisions import gumbel, lognormal

STRENGTH = {"distribution": "lognormal", "mean": 1000, "cov": 0.15}
SNOWS = [212, 274, 230, 198, 251]
SHARES = (np.arange(200_000) + 0.5) / 200_000
"""For the midpoint rule over a variable's quantiles."""


def formula(margin, random, **keys):
    return {"model": "formula", "random": random, "limit_states": {"g": margin}, **keys}


def beta(study):
    return compute(study)["beta"].values


@pytest.mark.parametrize(
    ("keys", "size"),
    [
        ({"distribution": "gumbel", "mean": -20, "cov": 0.3}, gumbel(20, 0.3)),
        ({"distribution": "gumbel", "mean": -20, "std": 6, "describes": "size"}, gumbel(20, 0.3)),
        ({"distribution": "gumbel", "mean": -12, "cov": 0.3, "maximum_of": 50}, gumbel(12, 0.3, 50)),
        ({"distribution": "lognormal", "mean": -20, "cov": 0.3}, lognormal(20, 0.3)),
    ],
)
def test_a_distribution_on_a_negative_load_is_that_of_its_size(keys, size):
    assert beta(formula("45 + w", {"w": keys}, analysis="form")) == pytest.approx(stats.norm.isf(size.sf(45)), abs=1e-3)


def test_a_negative_value_whose_tail_could_lie_either_way_must_say_which():
    frost = {"distribution": "gumbel", "mean": -20, "std": 6}
    assert refusal(formula("-t", {"t": frost})).place == "random.t.describes"
    signed = formula("-t", {"t": frost | {"describes": "value"}}, analysis="form")
    assert beta(signed) == pytest.approx(stats.norm.isf(gumbel(-20, 0.3).sf(0)), abs=1e-3)


def test_the_years_of_a_variable_from_data_share_what_the_data_leave_unknown():
    """Against NumPy's draws of the mean and the deviation from their posterior."""
    random, logs = np.random.default_rng(1), np.log(SNOWS)
    deviation = logs.std(ddof=1) * np.sqrt(4 / random.chisquare(4, 2_000_000))
    mean = logs.mean() + deviation / np.sqrt(5) * random.standard_normal(deviation.size)
    exact = stats.norm.isf(np.mean(1 - stats.norm.cdf(np.log(1500), mean, deviation) ** 50))
    snow = {"distribution": "lognormal", "data": SNOWS, "maximum_of": 50}
    assert beta(formula("1500 - snow", {"snow": snow})) == pytest.approx(exact, abs=0.03)


def test_the_largest_of_draws_from_data_needs_its_family_named():
    study = formula("1500 - snow", {"snow": {"data": SNOWS, "maximum_of": 50}})
    assert refusal(study).place == "random.snow.distribution"


def proof_loaded(**entry):
    loads = {
        "traffic": {"distribution": "gumbel", "mean": 250, "cov": 0.12, "maximum_of": 50},
        "snow": {"distribution": "gumbel", "mean": 120, "cov": 0.4, "maximum_of": 50},
    }
    return formula("r - traffic - snow", {"r": STRENGTH, **loads}, observed=[{"holds": "g", **entry}])


def test_a_proof_load_is_not_credited_with_snow_that_was_not_there():
    assert "snow" in refusal(proof_loaded(at={"traffic": 550})).reason
    random, strength = np.random.default_rng(1), lognormal(1000, 0.15)
    loads = gumbel(250, 0.12, 50).rvs(10**6, random) + gumbel(120, 0.4, 50).rvs(10**6, random)
    pf = np.mean(np.maximum(strength.cdf(loads) - strength.cdf(550), 0)) / strength.sf(550)
    assert beta(proof_loaded(at={"traffic": 550, "snow": 0})) == pytest.approx(stats.norm.isf(pf), abs=0.05)


@pytest.mark.parametrize("load", [{"distribution": "gumbel", "mean": 500, "cov": 0.2}, {"mean": 500, "cov": 0.2}])
def test_having_held_so_far_must_say_under_what(load):
    error = refusal(formula("r - q", {"r": STRENGTH, "q": load}, observed=[{"holds": "g"}]))
    assert error.place.endswith(".at") and "anew" in error.reason


def pile_beta(length):
    """The test of 600 kN was made on the pile of 12 m, so f is over 50."""
    friction, loads = lognormal(50, 0.4), gumbel(300, 0.1).ppf(SHARES)
    return stats.norm.isf(np.mean(np.maximum(friction.cdf(loads / length) - friction.cdf(50), 0)) / friction.sf(50))


TESTED_PILE = formula(
    "f * length - load",
    {
        "f": {"distribution": "lognormal", "mean": 50, "cov": 0.4},
        "load": {"distribution": "gumbel", "mean": 300, "cov": 0.1},
    },
    inputs={"length": 12},
    observed=[{"holds": "g", "at": {"load": 600}}],
)


def test_a_test_stays_on_the_design_that_was_tested():
    assert beta(TESTED_PILE | {"sweep": {"length": [7, 8]}}) == pytest.approx([pile_beta(7), pile_beta(8)], abs=0.06)
    solved = compute(TESTED_PILE | {"solve": {"for": "length", "between": [6, 10], "beta": 3}})
    assert pile_beta(solved["solution"].item()) == pytest.approx(3, abs=0.06)
    unknown = TESTED_PILE | {"inputs": {}, "sweep": {"length": [7, 8]}}
    assert "length is swept" in refusal(unknown).reason


def characteristic(fractile, cov, family="lognormal"):
    return {"distribution": family, "value": 1, "characteristic": fractile, "cov": cov}


def test_the_stated_partial_factors_give_back_the_design():
    random = {
        "resistance": characteristic(0.05, 0.07),
        "theta": {"distribution": "lognormal", "mean": 1, "cov": 0.2},
        "permanent": characteristic(0.5, 0.1, "normal"),
        "variable": characteristic(0.98, 0.2, "gumbel"),
    }
    margin = "size * theta * resistance - 0.5 * permanent - 0.5 * variable"
    result = compute(formula(margin, random, solve={"for": "size", "between": [0.5, 5], "beta": 3.8}))
    resistance, theta, permanent, variable = result["partial_factor"].sel(variable=list(random)).values
    assert resistance * theta * (permanent + variable) / 2 == pytest.approx(result["solution"].item(), rel=0.01)
    assert result["solution"] == pytest.approx(1.84, abs=0.02)


def test_twin_members_get_the_same_factor():
    random = {
        "r1": characteristic(0.05, 0.2),
        "r2": characteristic(0.05, 0.2),
        "q": characteristic(0.98, 0.15, "gumbel"),
    }
    study = formula("", random, solve={"for": "size", "between": [0.5, 5], "beta": 3.8})
    result = compute(study | {"limit_states": {"a": "size * r1 - q", "b": "size * r2 - q"}})
    first, second, load = result["partial_factor"].sel(variable=list(random)).values
    assert first == pytest.approx(second, rel=0.01)
    assert first * load == pytest.approx(result["solution"].item(), rel=0.02)


def test_a_solve_by_form_reaches_its_target_for_the_union_of_the_modes():
    """Four independent modes, each of which fails with Φ(−size)."""
    study = formula("", {name: {"mean": 0, "std": 1} for name in "abcd"}, analysis="form")
    study |= {"limit_states": {f"of_{name}": f"size - {name}" for name in "abcd"}}
    result = compute(study | {"solve": {"for": "size", "between": [1, 6], "beta": 3}})
    assert result["solution"] == pytest.approx(stats.norm.ppf(stats.norm.cdf(3) ** 0.25), abs=0.01)


def test_a_comma_between_thousands_is_not_taken_to_part_two_arguments():
    random = {"r": STRENGTH, "s": {"mean": 300, "cov": 0.2}}
    assert "450,000" in str(refusal(formula("r - max(s, 450,000)", random)))
    assert compute(formula("r - max(s, 450, 0)", random, analysis="deterministic"))["margin"].item() == 550


def test_a_divisor_that_changes_its_sign_more_often_than_the_margin_fails_is_refused():
    def study(**stiffness):
        return formula(
            "0.05 - load / k",
            {"k": {"mean": 9000} | stiffness, "load": {"distribution": "gumbel", "mean": 4, "cov": 0.1}},
        )

    assert refusal(study(cov=0.3)).place == "random.k"
    checked(study(cov=0.3, distribution="lognormal"))
    checked(study(cov=0.1))


def test_a_study_carries_its_defaults_and_they_count_over_todays():
    document = checked({"model": "bridge", "inputs": {"stays_per_side": 2}}).document
    defaults = {spec.name: spec.default for spec in betagrid.describe_model("bridge").inputs}
    assert document["defaults"]["traffic"] == "worst" and document["defaults"].items() <= defaults.items()
    assert "stays_per_side" not in document["defaults"]
    stored = compute(document | {"defaults": document["defaults"] | {"traffic": "fixed"}})
    stated = compute({"model": "bridge", "inputs": {"stays_per_side": 2, "traffic": "fixed"}})
    assert stored["tower_stress"] == stated["tower_stress"] != compute(document)["tower_stress"]


def test_a_series_does_not_step_across_the_change_of_sign_of_an_envelopes_worst_end():
    """The lower end overtakes the upper one at x = 1.0005, within a step of the mean."""
    worst = {"y": "where(x < 1.0005, x, -x)"}
    for order in (1, 2):
        study = {"model": "formula", "random": {"x": {"mean": 1, "std": 0.1}}, "outputs": worst}
        result = compute(study | {"analysis": {"method": "perturbation", "order": order, "derivatives": "differences"}})
        assert (result["y_mean"], result["y_std"]) == pytest.approx((1, 0.1))
