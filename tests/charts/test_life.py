"""How a result with a life is shown. In `AGEING` the annual β is 6.02 − 0.05 age: 3.32 at 54, and 3.27 at 55."""

import re

import numpy as np
import pytest
from openpyxl import load_workbook
from scipy.special import ndtr, ndtri

import betagrid
from betagrid.charts import chart, chart_names, compare
from betagrid.cli.summary import print_result
from betagrid.judgements.verdicts import Headline
from betagrid.reports.answer_table import answer_table
from betagrid.reports.report import write_report
from betagrid.reports.workbook import write_workbook
from betagrid.results.tables import write_csv
from tests.bare import compute
from tests.charts.samples import AGEING, BEAM, STUDIES, drawn, legend, result, with_symbol

AGES = np.arange(41, 101)
LIFETIME = f"{ndtri(ndtr(6.02 - 0.05 * AGES).prod()):.2f}".replace("-", "−")
RC2 = "3.75, EN 1990's target for class RC2 over 60 years"
FORM = AGEING | {"analysis": "form"}


def said(study, **keys):
    """The conclusion, without the sampling errors of β."""
    sentences = betagrid.conclusion(compute(study) if isinstance(study, dict) else study, **keys)
    return [re.sub(r" \(± [\d.e-]+ by sampling\)", "", sentence) for sentence in sentences]


def with_margin(margin, study=AGEING):
    return study | {"limit_states": {"g": margin}}


def test_an_old_structure_is_told_its_remaining_life_and_then_its_verdict():
    assert said(AGEING) == [
        "The annual β stays above 3.3 for 14 more years, to age 54.",
        f"Over the 60 years to age 100, β is {LIFETIME}, which falls short of {RC2}.",
    ]
    assert said(AGEING, target_beta=2)[1].endswith("which falls short of the target of 2.")
    with pytest.raises(betagrid.InputError, match="Here, give a β"):
        said(AGEING, target_beta="RC3")


def test_a_new_structure_is_told_its_verdict_first():
    """Φ(5)⁵⁰ = Φ(4.18)."""
    assert said(with_margin("5 - s") | {"life": {"until": 50}}) == [
        "Over 50 years, β is 4.18, which meets 3.8, EN 1990's target for class RC2 over 50 years.",
        "The annual β stays above 4.7, EN 1990's annual target for class RC2, for at least 50 years, to the end of the "
        "life.",
    ]


def test_a_life_that_is_over_says_by_how_much():
    assert said(with_margin("3 - s"))[0] == (
        "The annual β in year 41 is 3.00, already below 3.3, so the remaining life is 0 years."
    )


def test_a_wide_interval_of_the_remaining_life_is_given():
    whole = compute(AGEING)
    wide = whole.assign(
        {
            name: whole[name].copy(data=end)
            for name, end in (("remaining_life_lower", 12.0), ("remaining_life_upper", 15.0))
        }
    )
    assert said(wide)[0] == "The annual β stays above 3.3 for 14 more years (12 to 15 by sampling), to age 54."


def test_too_few_samples_do_not_show_a_long_life():
    study = with_margin("6 - s") | {"analysis": {"method": "monte_carlo", "samples": 300}}
    sentences = said(study)
    assert "is too few samples to show 3.75" in sentences[0]
    assert not any("stays above" in sentence for sentence in sentences)
    assert any(sentence.endswith("so there is no remaining life.") for sentence in sentences)


def test_an_unfinished_life_is_not_final():
    whole = compute(AGEING)
    sentences = said(whole.assign(status=whole["status"].copy(data=np.array("pending", dtype=object))))
    assert sentences[1].startswith("So far, the annual β stays above 3.3")
    assert sentences[2].endswith(f"which leaves {RC2}, undecided until all of the work is in.")


def test_the_limit_state_that_ends_the_life_is_named_with_the_age_at_which_it_takes_over():
    """6.02 − 0.05 age falls below 3.7 between the ages 46 and 47."""
    study = AGEING | {"limit_states": AGEING["limit_states"] | {"h": "3.7 - s"}}
    assert said(study)[1] == "The limit state g governs from age 47."


def test_a_bound_says_at_least_and_never_falls_short():
    whole = compute(FORM)
    assert said(whole) == [
        "The annual β stays above 3.3 for at least 14 more years, to age 54.",
        f"Over the 60 years to age 100, β is at least {LIFETIME}, which leaves {RC2}, undecided: FORM gives only a "
        "lower bound.",
    ]
    assert said(with_margin("3 - s", FORM))[0].endswith("That bound is below 3.3, so the remaining life is undecided.")
    assert list(chart(whole, "beta").tables["Numbers"]["Verdict"]) == ["undecided"]
    assert answer_table(whole, 5).loc[0, ["Remaining life (years)", "Verdict"]].tolist() == ["at least 14", "undecided"]


def test_in_a_sweep_of_methods_only_forms_point_is_a_bound():
    whole = compute(AGEING | {"sweep": {"analysis": ["form", "auto"]}})
    assert list(answer_table(whole, 5)["Verdict"]) == ["undecided", "falls short"]
    assert list(chart(whole, "beta").tables["Numbers"]["Verdict"]) == ["undecided", "falls short"]
    assert "falls short" in said(whole.sel(analysis="auto"))[1] and "undecided" in said(whole.sel(analysis="form"))[1]


@pytest.mark.parametrize(("study", "sign", "verdict"), [(AGEING, "=", "falls short"), (FORM, "≥", "undecided")])
def test_the_headline_has_the_period_and_knows_a_bound(study, sign, verdict):
    whole = compute(study)
    headline = Headline(betagrid.parse_study(whole.attrs["study"]), list(whole["flag"].values))
    headline.add({name: array.values for name, array in whole.items()})
    assert str(headline) == f"least β {sign} {LIFETIME} over 60 years: {verdict}"


def test_a_sweep_names_the_plans_that_last_longest_and_shortest():
    """A repair at 50 comes before the age of 55, and keeps β above 3.5 to the end."""
    assert said(result("repair plans"))[:2] == [
        "The remaining life at an annual β of 3.3 is longest with repair 50: at least 60 years, to the end of the life "
        "at age 100.",
        "It is shortest with repair 70 or more: 14 years, to age 54.",
    ]
    shown = chart(result("repair plans"), "remaining_life")
    assert list(shown.tables["Numbers"]["Remaining life (years)"]) == [60, 14, 14]
    assert any("60 years means at least that" in caution.text for caution in shown.cautions)


def test_a_solve_names_its_years():
    """r − 0.05 × 70 = 3.3, and Φ(4.66)⁵⁰ = Φ(3.78)."""
    first = said(result("solved life"))[0]
    assert first.startswith("The r that gives a remaining life of 30 years at an annual β of 3.3 is ")
    assert float(first.split()[-1][:-1]) == pytest.approx(6.8, abs=0.03)
    assert drawn(chart(result("solved life")), "solved for β = 3.3").y == (3.3, 3.3)
    study = with_margin("r - s", FORM) | {"life": {"until": 50}, "solve": {"for": "r", "between": [3, 6], "beta": 3.78}}
    assert said(study)[0].startswith("The r that gives β = 3.78 over 50 years by FORM's lower bound is 4.66")


def test_a_prior_that_is_a_bound_is_not_set_against_the_update():
    whole = compute(STUDIES["inspected life"] | {"analysis": "form"})
    assert said(whole)[0].startswith("With what was observed, the annual β stays above 3.3 for 2")
    assert said(whole)[2].startswith("Before the observations it was at least")
    assert list(chart(whole, "updated").tables["Numbers"]["Verdict"]) == ["undecided", "falls short"]


def test_the_chart_has_both_curves_with_their_targets_and_the_end_of_the_remaining_life():
    shown = chart(compute(AGEING))
    annual, cumulative = (trace for trace in shown.figure.data if trace.hovertext is not None and len(trace.x) == 60)
    assert annual.y == pytest.approx(6.02 - 0.05 * AGES, abs=0.01)
    assert cumulative.y == pytest.approx(ndtri(ndtr(6.02 - 0.05 * AGES).cumprod()), abs=0.01)
    assert drawn(shown, "annual target β = 3.3").yaxis == annual.yaxis
    assert drawn(shown, "target β = 3.75 over 60 years").yaxis == cumulative.yaxis
    assert drawn(shown, "today, at age 40").x[0] == 40
    assert [(end.x[0], end.y[0]) for end in with_symbol(shown, "diamond")] == [(54, 3.3)]
    assert drawn(chart(result("inspected life")), "observation").x[0] == 30


def test_years_in_which_nothing_fails_are_drawn_at_their_bound():
    shown = chart(result("life by every method"), colour=None, at={"analysis": "auto", "limit_state": "g"})
    assert "only known to be above" in legend(shown)
    assert list(with_symbol(shown, "triangle-up")[0].x) == list(range(41, 61))


def test_what_is_of_one_year_says_so_and_gets_no_target():
    whole = result("bridge's life")
    for name in ("members", "deformed", "girder", "stays", "importance"):
        shown = chart(whole, name)
        assert "target" not in [control.key for control in shown.controls]
        for table in shown.tables.values():
            assert "in year 50 alone, with one draw of the loads" in table.attrs["where"] and "Verdict" not in table
    assert any(sentence.startswith("In year 50 alone, the uncertainty") for sentence in said(whole))


def test_betas_of_different_periods_are_not_ranked():
    long, short = compute(AGEING), compute(AGEING | {"life": {"survived": 30, "until": 50}})
    for other in (short, result("updated beam")):
        shown = compare([long, other])
        assert list(shown.tables["Ranking"]["Rank"]) == ["–", "–"]
        assert [caution.finding.code for caution in shown.cautions].count("not_comparable") == 1
    by_year = compare([long, short], variable="annual_beta")
    assert list(by_year.tables["Against the baseline"]["Age (years)"]) == list(range(41, 51))
    lives = compare([long, compute(with_margin("6.52 - 0.05 * age - s"))], variable="remaining_life")
    assert lives.tables["Ranking"].iloc[:, [0, 2]].values.tolist() == [["1", 24], ["2", 14]]


def test_the_exports_and_the_summary_give_the_life_and_its_targets(tmp_path, capsys):
    load = {"distribution": "gumbel", "value": 2, "cov": 0.2, "return_period": 50, "renews": 1}
    whole = compute(AGEING | {"random": {"s": load}})
    write_report(whole, report := tmp_path / "r.html", whole=whole, files={}, owner="")
    for text in ("Service life", "3.3, as given", "class RC2", "renews: every year", "return period: 50 years"):
        assert text in report.read_text(encoding="utf-8")
    write_workbook(whole, book := tmp_path / "r.xlsx", whole=whole)
    cells = {cell for row in load_workbook(book)["conclusion"].values for cell in row}
    assert {"Remaining life (years)", "β and pf are over the 60 years to age 100"} <= cells
    write_csv(whole, table := tmp_path / "r.csv")
    assert "age [year]" in table.read_text(encoding="utf-8-sig").splitlines()[0]
    print_result(whole)
    printed = capsys.readouterr().out
    assert "remaining_life" in printed and "over the 60 years to age 100" in printed and printed.count("\n") < 40


def test_without_a_life_its_names_are_the_users():
    outputs = {"survival": "r - age", "remaining_life": "2 * age", "annual_beta": "age"}
    whole = compute(BEAM | {"inputs": {"s": 7}, "outputs": outputs, "sweep": {"age": [1, 2]}, "analysis": "form"})
    assert not {"life", "remaining_life"} & {*chart_names(whole)}
    shown = chart(whole, "sweep", variable="remaining_life")
    assert shown.tables["Numbers"].attrs["where"] == [] and "year" not in " ".join(shown.tables["Numbers"])
    assert "year" not in " ".join(said(whole))
