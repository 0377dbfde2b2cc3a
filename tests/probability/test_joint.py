import numpy as np
import pytest

from betagrid.errors import InputError
from betagrid.probability.joint import Joint, Variable
from betagrid.probability.nataf import normal_correlation, reachable_range
from betagrid.probability.streams import standard_normals
from tests.bare import checked, marginal
from tests.real_size import THREE_FIELDS

NORMAL, UNIFORM, EXPONENTIAL = (
    marginal(distribution=name, mean=1, std=1) for name in ("normal", "uniform", "exponential")
)


def test_nataf_matches_the_closed_forms_for_lognormals_and_uniforms():
    pearson, a, b = (
        np.array([-0.4, 0.1, 0.9]),
        marginal(distribution="lognormal", mean=2, std=1),
        marginal(distribution="lognormal", mean=1, std=0.8),
    )
    assert normal_correlation(a, b, pearson) == pytest.approx(
        np.log1p(0.4 * pearson) / np.sqrt(np.log(1.25) * np.log(1.64)), abs=1e-9
    )
    assert normal_correlation(UNIFORM, UNIFORM, pearson) == pytest.approx(2 * np.sin(np.pi * pearson / 6), abs=1e-9)


def test_the_reachable_range_matches_the_closed_forms():
    assert reachable_range(EXPONENTIAL, EXPONENTIAL) == pytest.approx((1 - np.pi**2 / 6, 1), abs=1e-8)
    assert reachable_range(NORMAL, UNIFORM)[1] == pytest.approx(np.sqrt(3 / np.pi), abs=1e-8)


def test_samples_have_the_correlation_that_was_asked_for():
    marginals = (
        marginal(distribution="gumbel", mean=5, std=2),
        marginal(distribution="weibull", mean=2, std=1.5),
        marginal(distribution="gamma", mean=3, std=2, upper=6),
    )
    joint = Joint(
        [Variable(name, each) for name, each in zip("abc", marginals, strict=True)],
        [("a", "b", 0.6), ("b", "c", -0.4)],
    )
    x = joint.physical(np.random.default_rng(0).standard_normal((3, 300_000)))
    assert np.corrcoef(x)[np.triu_indices(3, 1)] == pytest.approx([0.6, 0, -0.4], abs=0.006)


def test_a_matrix_that_turns_indefinite_on_conversion_is_refused():
    pairs = [("a", "b", -0.45), ("a", "c", -0.45), ("b", "c", -0.45)]
    assert Joint([Variable(name, NORMAL) for name in "abc"], pairs).dimension == 3
    with pytest.raises(InputError, match=r"a, b, c .* once converted"):
        Joint([Variable(name, EXPONENTIAL) for name in "abc"], pairs)


def joint_of(study):
    grid = checked({"analysis": "form", **study}).grid
    return grid.joint(grid.case(()))[0]


def test_a_random_field_decays_with_distance_along_the_girder():
    joint = joint_of(
        {"model": "bridge", "random": {"girder_modulus": {"cov": 0.1, "per": "member", "correlation_length": "0.1 km"}}}
    )
    assert joint.pearson[0, :4] == pytest.approx(np.exp(-np.array([0, 50, 100, 150]) / 100))


def test_twelve_independent_tensions_cannot_each_follow_one_load():
    random = {"tension_factor": {"cov": 0.1, "per": "member"}, "girder_dead_load": {"cov": 0.1}}
    study = {
        "model": "bridge",
        "random": random,
        "sweep": {"correlation": {"strong": [["tension_factor", "girder_dead_load", 0.75]]}},
    }
    with pytest.raises(InputError, match=r"strong: .*tension_factor, girder_dead_load.* 0\.384"):
        checked(study)


def test_a_samples_numbers_do_not_depend_on_how_the_range_is_cut():
    def drawn(*ranges):
        return np.hstack([u for part in ranges for _, u in standard_normals(7, 3, part)])

    assert (drawn(range(5000)) == drawn(range(123), range(123, 4001), range(4001, 5000))).all()


def test_a_lognormal_field_has_the_closed_form_correlation_of_its_logarithms():
    joint = checked(THREE_FIELDS).problem(0).joint
    rows = joint.rows["tension_factor"]
    exact = np.log1p(joint.pearson[rows, rows] * 0.05**2) / np.log1p(0.05**2)
    assert joint.normal[rows, rows] == pytest.approx(exact, abs=1e-12)
    assert joint.normal_factor @ joint.normal_factor.T == pytest.approx(joint.normal, abs=1e-12)
