"""Methods spend their work where the answer is, and say what they have only estimated or bounded."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import ndtr
from scipy.stats import chi2

import betagrid
from betagrid import charts
from betagrid.methods import steps
from betagrid.methods.form import simple_branches
from betagrid.studies import planning
from tests import bare
from tests.bare import checked, compute, raised
from tests.models.bridge.harness import PAPERS_CHOICES
from tests.real_size import EACH_STAY_RANDOM, PAPER, SIXTY_FOUR_STAYS
from tests.service import Service
from tests.verification.problems import STANDARD

PAPERS_BRIDGE = {"model": "bridge", "inputs": PAPERS_CHOICES, "random": PAPER["random"], "keep": []}


@pytest.fixture(scope="module")
def sixty_four():
    return compute(EACH_STAY_RANDOM)


def test_sixty_four_stays_take_a_hundredth_of_the_calls_that_differences_took(sixty_four):
    """Release 0.1.0 searched every branch, in 2,986,874 calls."""
    assert sixty_four["beta"].sel(limit_state=["cable", "system"]).values == pytest.approx([5.8086, 5.306], abs=2e-3)
    assert sixty_four["evaluations"] < 30_000 and "search_incomplete" not in raised(sixty_four)
    assert not sixty_four["cable_beta_estimated"].any()


@pytest.mark.parametrize(("index", "before"), [(1, 8.578), (2, 19.43)], ids=["girder", "tower"])
def test_a_way_of_failing_that_no_first_plane_shows_is_found(sixty_four, index, before):
    """Each fails nearest as its area vanishes, and nearer than release 0.1.0 found. SciPy's SLSQP agrees."""
    problem = checked(EACH_STAY_RANDOM).problem(0)
    (mean, deviation), stepped = problem.joint.moments, 1e-5 * np.eye(problem.dimension, problem.dimension + 1)
    point = sixty_four["design_point"].values[index]
    areas = np.char.startswith(problem.spec.components, "cable_area")
    point[areas] /= problem.joint.variables["cable_area"].profile

    def slope(u):
        margins = problem.margins(u[:, None] + stepped)[index]
        return (margins[:-1] - margins[-1]) / 1e-5

    fails = {"type": "eq", "fun": lambda u: problem.margins(u[:, None])[index], "jac": slope}
    found = minimize(lambda u: u @ u / 2, 0.995 * (point - mean) / deviation, jac=lambda u: u, constraints=fails)
    assert sixty_four["beta"][index] == pytest.approx(np.linalg.norm(found.x), abs=0.01)
    assert sixty_four["beta"][index] < before - 0.1


def test_an_estimate_is_marked_in_the_result_the_chart_and_its_table(sixty_four):
    marked = sixty_four["girder_beta_estimated"].values
    assert 100 < marked.sum() < len(marked)
    assert np.isnan(sixty_four["girder_design_point"].values[marked]).all()
    assert np.isfinite(sixty_four["girder_design_point"].values[~marked]).all()
    chart = charts.chart(sixty_four, "members")
    assert any("only an estimate" in caution.text for caution in chart.cautions)
    assert any("is estimated at" in text for trace in chart.figure.data for text in trace.hovertext or ())
    assert chart.tables["Numbers by girder station"]["Girder β: an estimate"].tolist() == marked.tolist()


@pytest.mark.parametrize("starts", [1, 6])
def test_screening_leaves_every_beta_and_union_as_a_search_of_all_stations_finds_it(monkeypatch, starts):
    random = {name: keys | {"distribution": "lognormal"} for name, keys in PAPER["random"].items()}
    random |= {name: random[name] | {"per": "member"} for name in ("cable_area", "girder_dead_load")}
    monkeypatch.setattr(simple_branches, "_ALL_SEARCHED_UP_TO", 0)
    screened, whole = (
        compute(PAPERS_BRIDGE | {"random": random, "analysis": {"method": "form", "stations": which, "starts": starts}})
        for which in ("leading", "all")
    )
    assert screened["beta"].values == pytest.approx(whole["beta"].values, abs=0.01)
    assert screened["pf_union"].values == pytest.approx(whole["pf_union"].values, rel=0.03, abs=1e-15)
    marked = screened["tower_beta_estimated"].values
    assert marked.any() and not whole["tower_beta_estimated"].any()
    assert screened["tower_beta"].values[~marked] == pytest.approx(whole["tower_beta"].values[~marked], abs=1e-3)


@pytest.mark.parametrize("method", ["form", "auto"])
def test_steps_that_are_shared_out_give_the_numbers_of_one_run(monkeypatch, method):
    study, shards = PAPERS_BRIDGE | {"analysis": method, "check": ["cable", "tower"]}, []
    monkeypatch.setattr(simple_branches, "_ALL_SEARCHED_UP_TO", 0)
    whole, run_shard = compute(study), bare.run_shard
    monkeypatch.setattr(steps, "_LONG_SECONDS", 1e-4)
    monkeypatch.setattr(planning, "_SHARD_SECONDS", 1.5e-3)
    monkeypatch.setattr(bare, "run_shard", lambda *given: shards.append(given[1]) or run_shard(*given))
    shared = compute(study)
    assert sum(shard.items.start > 0 for shard in shards) > 3
    for name in ("beta", "cable_beta", "tower_beta"):
        assert shared[name].values == pytest.approx(whole[name].values, rel=1e-6, nan_ok=True)
    assert shared["evaluations"].item() == pytest.approx(whole["evaluations"].item(), rel=0.01)


def test_a_run_whose_stored_steps_no_longer_fit_works_them_out_again():
    problem, stale = checked(PAPERS_BRIDGE).problem(0), steps.Step("renamed", 2, 1e9, steps.Stacked(np.zeros(2)))
    run = steps.Steps(problem, may_stop=True, earlier=(stale,))
    assert run.each("squares", 3, 1e9, lambda items: steps.Stacked(np.square(items))).values.tolist() == [0, 1, 4]


def sphere_beside(other, radius):
    """Failure outside a sphere in ten variables has χ²'s probability, and no design point to sample around."""
    names = [f"x{number}" for number in range(10)]
    margins = {"sphere": f"{radius} - sqrt({' + '.join(f'{name}**2' for name in names)})"}
    study = {"model": "formula", "random": dict.fromkeys([*names, "y"], STANDARD)}
    return compute(study | {"limit_states": margins | ({"plane": f"{other} - y"} if other else {})})


def test_a_limit_state_that_cannot_matter_gets_a_bound_that_holds():
    result, exact = sphere_beside(3, 9.5), chi2.sf(9.5**2, 10)
    sphere, system = result.isel(limit_state=0), result.isel(limit_state=-1)
    assert (sphere["route"], sphere["pf"], sphere["beta"]) == ("bound_only", 0, np.inf)
    assert exact < sphere["pf_upper"] < 1e-11 and system["pf_lower"] < ndtr(-3) < system["pf_upper"]
    assert result["limit_state_flags"].sel(flag="too_safe_to_matter").values.tolist() == [True, False, False]
    assert not raised(result) & {"no_failure_found", "target_missed"} and result["evaluations"] < 300_000


@pytest.mark.parametrize(
    ("other", "radius"), [(None, 9.5), (1, 7.5)], ids=["alone, at 5e-15", "beside a pf of 0.16, at 2e-8"]
)
def test_a_lone_limit_state_is_refined_and_so_is_one_that_a_code_could_ask_about(other, radius):
    sphere = sphere_beside(other, radius).isel(limit_state=0)
    assert sphere["pf"] == pytest.approx(chi2.sf(radius**2, 10), rel=0.15, abs=0) and sphere["pf_cov"] <= 0.05


def test_the_default_method_shares_a_real_bridge_among_the_workers_and_bounds_its_towers(tmp_path):
    """Release 0.1.0 reached a β of 5.62 for the stays, and spent 20 million samples on the towers' pf of 1e-24."""
    with Service(tmp_path):
        study = betagrid.Client(tmp_path).submit(SIXTY_FOUR_STAYS)
        result = study.wait(200)
    assert result["beta"].sel(limit_state=["cable", "system"]).values == pytest.approx(5.62, abs=0.03)
    assert result["route"].values.tolist() == ["design_points", "design_points", "bound_only", "sum"]
    assert 1e-22 < result["pf_upper"].sel(limit_state="tower") < 1e-12 and result["evaluations"] < 400_000
    assert study.status().total >= 5
