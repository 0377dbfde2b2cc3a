"""What a study may say under `life`, `renews` and `return_period`, and what it is refused."""

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

import betagrid
from betagrid.studies.as_frame import as_frame
from betagrid.studies.targets import target_over
from tests.bare import checked, marginal, refusal

R = {"distribution": "lognormal", "mean": 10, "cov": 0.12}
ONCE = {"distribution": "gumbel", "mean": 4, "cov": 0.12}
S = ONCE | {"renews": 1}
STUDY = {
    "model": "formula",
    "random": {"r": R, "s": S},
    "limit_states": {"g": "r * (1 - 0.004 * age) - s"},
    "life": {"survived": 30, "until": 80},
}


def with_load(**keys):
    return {"random": {"r": R, "s": ONCE | keys}}


def with_more(**random):
    return {"random": {"r": R, "s": S, **random}, "limit_states": {"g": f"r - s - {' - '.join(random)}"}}


@pytest.mark.parametrize(
    ("changes", "place", "words"),
    [
        ({"life": 50}, "life", "until"),
        ({"life": {"survived": 40}}, "life.until", "missing"),
        ({"life": {"survived": 40, "until": 30}}, "life.until", "not the years left"),
        ({"life": {"until": 50.5}}, "life.until", "whole number"),
        ({"life": {"until": 50, "annual_beta": "RC4"}}, "life.annual_beta", "RC1, RC2 or RC3"),
        ({"life": {"until": 50, "annual_beta": 1e-4}}, "life.annual_beta", "a β of 3.72"),
        ({"life": {"survived": 1985, "until": 2050}}, "life.survived", "not a date"),
        (with_load(renews="yearly"), "random.s.renews", "such as 1"),
        ({"life": None}, "limit_states.g", "life: {until: 50}"),
        ({"life": None, "inputs": {"age": 3}}, "random.s.renews", "has no life"),
        ({"life": None, "inputs": {"age": 3}, "target_beta": "RC2", **with_load()}, "target_beta", "no life"),
        ({"inputs": {"age": 3}}, "inputs.age", "age is the year"),
        ({"sweep": {"age": [1, 2]}}, "sweep.age", "age is the year"),
        ({"sweep": {"life.until": [50, 100]}}, "sweep.life.until", "share one life"),
        (with_load(), "random.s.renews", "one value for life"),
        (with_load(maximum_of=50) | {"life": {"until": 50}}, "random.s.renews", "one value for life"),
        (with_more(snow=ONCE), "random.snow.renews", "renews: never"),
        (with_load(renews=1, maximum_of=50), "random.s.maximum_of", "largest again"),
        (with_load(renews=1, maximum_of=12) | {"life": {"until": 12}}, "random.s.maximum_of", "largest again"),
        (with_load(renews=1.5), "random.s.renews", "1 or 2"),
        (with_load(renews=0.4), "random.s.renews", "0.5 or 0.3333"),
        (with_load(renews=0), "random.s.renews", "out of range"),
        (with_load(renews=True), "random.s.renews", "a period in years"),
        (with_load(renews=["= r"]), "random.s.renews", "random r"),
        (with_load(renews=list(range(1, 70))), "random.s.renews", "monte_carlo"),
        (with_more(a=ONCE | {"renews": "1 month"}, b=ONCE | {"renews": "1 week"}), "random.b.renews", "whole number"),
        (with_more(a=S, b=S, c=S, d=S), "random.d.renews", "are the most"),
        (
            with_more(a=R | {"renews": 5}, b=R | {"renews": 7}) | {"correlation": [["a", "b", 0.5]]},
            "correlation",
            "renewed in years",
        ),
        ({"random": {"r": R, "s": R}, "limit_states": {"g": "r - s"}}, "life", "only in its first year"),
        ({"analysis": "sobol"}, "analysis.method", "cannot serve life"),
        ({"analysis": "subset"}, "analysis.method", "cannot serve life"),
        ({"analysis": "deterministic"}, "analysis.method", "cannot serve life"),
        ({"analysis": {"surrogate": True}}, "analysis.surrogate", "method form"),
        ({"observed": [{"holds": "g", "at": {"s": 6}}]}, "observed.1.at.age", "Give the age"),
        ({"observed": [{"holds": "g", "at": {"s": 6, "age": 31}}]}, "observed.1.at.age", "raise life.survived"),
        ({"observed": [{"holds": "g", "at": {"age": 20}}]}, "observed.1.at", "what s was"),
        ({"observed": [{"holds": "g", "at": {"age": 20}, "same": ["s"]}]}, "observed.1.same", "every year"),
        (
            {"solve": {"for": "random.r.mean", "between": [5, 20], "remaining_life": 51}},
            "solve.remaining_life",
            "50 years",
        ),
        (with_load(renews=1, return_period=50, characteristic=0.98), "random.s.characteristic", "return period"),
        (with_load(renews=1, return_period=50, occurs=0.01), "random.s.return_period", "exceeded"),
        ({"life": None, "inputs": {"age": 3}, **with_load(return_period=50)}, "random.s.return_period", "maximum_of"),
    ],
)
def test_a_life_without_one_plain_meaning_is_refused_by_its_key(changes, place, words):
    error = refusal(STUDY | changes)
    assert (error.place, words in error.reason) == (place, True), error


def test_a_models_live_load_must_say_whether_it_is_renewed():
    pile = {"model": "micropile", "inputs": {"load": 300, "spt_n": 25}, "life": {"until": 50}}
    assert refusal(pile | {"random": {"load": {"cov": 0.1}}}).place == "random.load.renews"


def test_an_input_that_leaves_its_range_with_age_is_refused_with_that_age():
    bridge = {"model": "bridge", "inputs": {"stay_loss": "= 0.02 * age"}, "random": {"cable_strength": {"cov": 0.05}}}
    error = refusal(bridge | {"life": {"until": 100}})
    assert (error.place, error.reason[:11]) == ("inputs.stay_loss", "at age 100,")


def test_a_lasting_distribution_of_maxima_gets_a_caution_unless_it_says_never():
    codes = [
        [note.code for note in checked(STUDY | with_more(pit=ONCE | keys)).notes] for keys in ({}, {"renews": "never"})
    ]
    assert codes == [["load_lasts"], []]


@pytest.mark.parametrize(("renews", "maximum_of"), [(1, 365), (1, 12), (5, 5), (1, 0.02), ("1 week", 7)])
def test_a_maximum_over_days_or_years_may_be_renewed(renews, maximum_of):
    problem = checked(STUDY | with_load(renews=renews, maximum_of=maximum_of)).problem(0)
    assert problem.joint.variables["s"].marginal.maximum_of == maximum_of


@pytest.mark.parametrize(
    ("renews", "starts", "per_year"),
    [
        (30, (31, 61), 0),
        ([40, 80, 200], (41,), 0),
        ("1 day", tuple(range(2, 81)), 365),
        (0.083, tuple(range(2, 81)), 12),
    ],
)
def test_renews_gives_the_years_that_start_with_a_new_draw(renews, starts, per_year):
    renewal = checked(STUDY | with_load(renews=renews)).problem(0).setting.ageing.renewals["s"]
    assert (renewal.starts, renewal.per_year) == (starts, per_year)


@pytest.mark.parametrize(
    ("keys", "draws_a_year"),
    [
        ({"renews": 1}, 1),
        ({"renews": 0.25}, 4),
        ({"renews": 5}, 0.2),
        ({"renews": 0.25, "occurs": 0.1}, 4),
        ({"maximum_of": 50}, 0.02),
    ],
)
def test_a_value_with_a_return_period_is_exceeded_in_one_year_of_so_many(keys, draws_a_year):
    load = marginal(distribution="gumbel", value=1.2, return_period=50, cov=0.3, **keys)
    assert ndtr(load.to_normal(np.array([1.2]))) ** draws_a_year == pytest.approx(1 - 1 / 50)


def test_a_return_period_without_a_value_is_that_of_the_inputs_own():
    study = checked(
        STUDY
        | {
            "inputs": {"s": 6},
            "random": {"r": R, "s": {"distribution": "gumbel", "cov": 0.2, "return_period": 1000, "renews": 1}},
        }
    )
    assert study.problem(0).joint.variables["s"].marginal.from_normal(ndtri(np.array([0.999]))) == pytest.approx(6)


@pytest.mark.parametrize(
    ("given", "years", "beta"),
    [
        ("RC2", 1, 4.7),
        ("RC2", 50, 3.8),
        ("rc 3", 50, 4.3),
        ("RC1", 1, 4.2),
        ("RC2", 100, -ndtri(1 - ndtr(3.8) ** 2)),
        ("RC2", 5, -ndtri(1 - ndtr(4.7) ** 5)),
    ],
)
def test_a_class_has_the_beta_of_en_1990_converted_to_the_period(given, years, beta):
    assert target_over(years, given, "") == pytest.approx(beta, abs=0.005)


def test_a_bridge_keeps_its_life_when_it_is_written_as_a_frame():
    frame = checked(as_frame(checked(betagrid.example("bridge-corrosion")), {}))
    ageing = frame.problem(0).setting.ageing
    assert (frame.spec.life[:2], list(ageing.renewals), ageing.follows_age) == ((40, 100), ["live_uniform"], True)


def test_the_default_targets_are_written_into_the_study_by_their_class():
    document = checked(STUDY).document
    assert (document["target_beta"], document["life"]["annual_beta"]) == ("RC2", "RC2")
    solved = checked(STUDY | {"solve": {"for": "random.r.mean", "between": [5, 20], "beta": 3.5}}).document
    assert "target_beta" not in solved
