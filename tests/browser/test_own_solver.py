"""A user's script on the page: uploaded, found broken by its trial, and learnt by a surrogate."""

import pandas as pd

import betagrid
from tests.browser.steps import download, expect, figure, fill, run_to_the_end, settle, traces, upload
from tests.solvers.samples import BEAM, CANTILEVER, script


def test_a_script_is_uploaded_and_its_surrogate_is_shown_against_its_calls(page, client, tmp_path):
    study = {key: value for key, value in BEAM.items() if key != "solver"} | {"analysis": {"method": "auto"}}
    page.goto("/new")
    upload(page, "a.yaml", betagrid.format_study(study).encode())
    expect(page.get_by_text("Its scripts, templates and other files")).to_be_visible()
    settle(page)
    upload(page, "beam.py", CANTILEVER)
    expect(page.get_by_test_id("stMultiSelect").get_by_text("beam.py")).to_be_visible()
    fill(page, "File and function", "beam.py:solve")
    fill(page, "Outputs", "sag")
    expect(page.get_by_text("A trial call will tell the time")).to_be_visible()
    settle(page)
    page.get_by_role("tab", name="Analysis").click()
    page.get_by_text("Use a surrogate").click()
    fill(page, "Most true calls", "64")
    settle(page)
    study_id = run_to_the_end(page)
    result = client.study(study_id).result().load()
    calls = pd.read_csv(download(page, "All the solver's calls", tmp_path))
    assert len(calls) == result["evaluations"] <= 64
    page.goto(f"/?study={study_id}&chart=predictions")
    expect(figure(page)).to_be_visible()
    assert len(traces(page)["checks"]) == result["surrogate_checked"].sum() > 0
    page.goto(f"/?study={study_id}&chart=learning")
    expect(figure(page).get_by_text("true calls")).to_be_visible()


def test_what_a_broken_solver_printed_shows_as_it_was_printed(page, client):
    study = client.submit(BEAM, files=script("print('<b>no</b> **licence**')\nraise RuntimeError('stopped')"))
    page.goto(f"/?study={study.id}")
    expect(page.get_by_text("The solver's trial call failed")).to_be_visible()
    expect(page.get_by_test_id("stCode").first).to_contain_text("<b>no</b> **licence**")
