"""Every chart can be drawn of every result, and a result opens on the right one."""

import numpy as np
import pytest

import betagrid
from betagrid.charts import chart, chart_names, compare, drawing
from betagrid.reports.report import write_report
from tests.charts.samples import STUDIES, drawn, legend, result, unstarted, with_symbol


@pytest.mark.parametrize("study", STUDIES)
def test_every_chart_carries_the_assumptions_and_says_when_nothing_is_in(study):
    whole = result(study)
    assumed = [caution for caution in betagrid.cautions(whole) if caution.kind == "assumption"]
    for name in chart_names(whole):
        shown = chart(whole, name)
        assert [caution for caution in shown.cautions if caution.kind == "assumption"] == assumed
        assert all(len(table) for table in shown.tables.values())
        empty = chart(unstarted(whole), name)
        assert (empty.cautions[0].name, empty.cautions[0].points) == ("pending", empty.points)


@pytest.mark.parametrize(
    "study",
    [
        "padded bridge",
        "overloaded pile",
        "every method",
        "sand by depth",
        "solved beam",
        "updated beam",
        "life by every method",
    ],
)
def test_every_offered_choice_is_taken_or_refused_by_name(study):
    for name in chart_names(result(study)):
        for control in chart(result(study), name).controls:
            for option in [*control.options][-2:]:
                choice = {"at": {control.key[3:]: option}} if control.key[:3] == "at." else {control.key: option}
                try:
                    taken = {each.key: each.value for each in chart(result(study), name, **choice).controls}
                except betagrid.InputError as error:
                    assert error.place == control.key
                else:
                    assert taken[control.key] == option


@pytest.mark.parametrize("study", ["collapsed bridge", "overloaded pile", "every method", "sobol", "repair plans"])
def test_a_study_does_not_differ_from_itself(study):
    both = [result(study)] * 2
    assert compare(both).tables["Inputs that differ"].empty
    for variable in list(compare(both).controls[0].options)[::5]:
        table = compare(both, variable=variable, show="difference").tables["Against the baseline"]
        assert (table.filter(regex="^Difference in [^:]*$").fillna(0) == 0).all(axis=None)


@pytest.mark.parametrize(
    ("study", "first"),
    [
        ("padded bridge", "beta"),
        ("solved beam", "trials"),
        ("formula-partial-factors", "partial_factors"),
        ("updated beam", "updated"),
        ("inspected life", "life"),
        ("solved life", "trials"),
        ("collapsing bridge", "sweep"),
        ("pile-design-grid", "design"),
        ("pile-test-site", "load_settlement"),
        ("pile-lee-check", "tz"),
        ("pile-silt-content", "sweep"),
        ("sand-paper-conditions", "stress_strain"),
        ("sand-degradation-trends", "trends"),
        ("formula-sensitivity", "shapley"),
        ("sobol", "sobol"),
    ],
)
def test_a_study_opens_on_the_chart_that_answers_its_question(study, first):
    assert next(iter(chart_names(result(study)))) == first


def test_a_report_of_a_partial_result_or_of_a_few_variables_says_what_it_lacks(tmp_path):
    whole, path = unstarted(result("pile-design-grid")), tmp_path / "r.html"
    write_report(whole[["settlement", "status", "done", "flags"]], path, whole=whole, files={}, owner="")
    text = path.read_text(encoding="utf-8")
    for expected in ("This result is partial", "at 660 of 660 points", "25 mm (default)", "figure-design"):
        assert expected in text


def test_the_drawing_follows_the_inputs():
    stays = drawing({"model": "bridge", "inputs": {"stays_per_side": 5, "tower_height": "9000 cm"}}).data[0]
    assert (np.isnan(stays.x).sum(), np.nanmax(stays.y)) == (20, pytest.approx(90))
    pile = drawing(betagrid.parse_study(betagrid.example("pile-lee-check")))
    assert "N = 36" in [label.text for label in pile.layout.annotations]
    assert drawing({"model": "sand"}) is None


def test_the_trials_lie_on_the_exact_line_with_the_solution_marked_where_there_is_one():
    shown = chart(result("solved beam"))
    line, (star,) = drawn(shown, "light"), with_symbol(shown, "star")
    assert line.y == pytest.approx(9 - np.array(line.x), abs=1e-3)
    assert (star.x[0], star.y[0]) == pytest.approx((6, 3), abs=0.03)
    assert {"heavy: no solution", "solved for β = 3"} <= {*legend(shown)}


def test_prior_and_updated_numbers_stand_side_by_side():
    """By the conjugate normal, r goes from 10 ± 1 to 10.5 ± √½."""
    shown = chart(result("updated beam"))
    assert [drawn(shown, name).y[0] for name in ("prior", "updated")] == pytest.approx([2, 2.5 * 2**0.5], abs=0.04)
    assert shown.tables["Numbers"].filter(like="95 %").notna().all(axis=None)
    curve = drawn(chart(result("updated beam"), "distributions"), "updated")
    assert np.interp(0.5, curve.y, curve.x) == pytest.approx(10.5, abs=0.03)
