"""Editing, steering, comparing and calibrating."""

import shutil
from contextlib import suppress

import pytest
from streamlit.proto.BackMsg_pb2 import BackMsg

import betagrid
from tests.browser.steps import BEAM, choose, download, expect, figure, fill, press, run_to_the_end, settle, traces

ODD = "<b>Pier</b> **4** <img src=x onerror=alert(1)> :red[a] $x$ &amp; </script> %{y}"


def test_users_text_shows_as_typed_on_the_page_and_in_the_offline_report(page, client, tmp_path):
    study = client.submit({**BEAM, "name": ODD, "description": ODD, "sweep": {"s": {ODD: 6, "plain": 7}}})
    study.wait()
    page.goto("/?search=pier")
    expect(page.get_by_text(ODD, exact=True)).to_be_visible()
    press(page, "Open")
    expect(page.get_by_role("heading", level=1)).to_have_text(ODD)
    expect(figure(page).locator(".xtick").first).to_have_text(ODD)

    report, requests = download(page, "HTML report", tmp_path), []
    page.goto("about:blank")
    page.context.set_offline(True)
    page.on("request", lambda request: requests.append(request.url))
    page.goto(report.as_uri())
    expect(page.get_by_role("heading", level=1)).to_have_text(ODD)
    expect(page.locator("#figure-beta .xtick").first).to_have_text(ODD)
    expect(page.locator("#provenance")).to_contain_text(study.id)
    assert page.title() == ODD
    assert page.locator("img").count() == 0
    assert requests == [report.as_uri()]


def test_an_uploaded_study_is_edited_in_a_table_and_in_yaml(page):
    text = betagrid.format_study(BEAM)
    page.goto("/new")
    page.locator("input[type=file]").set_input_files(
        {"name": "a.yaml", "mimeType": "text/yaml", "buffer": text.encode()}
    )
    page.get_by_role("tab", name="Formulas").click()
    expect(page.get_by_text("Your own limit states")).to_be_visible()
    grid = page.get_by_test_id("stDataFrame").nth(1)
    expect(grid.locator("td", has_text="r - s")).to_be_attached()
    settle(page)
    grid.dblclick(position={"x": 500, "y": 52}, delay=50)
    editor = page.locator("#portal textarea")
    editor.fill("r - t")
    editor.press("Enter")
    expect(page.get_by_role("tabpanel").get_by_role("alert")).to_contain_text("'t' is neither an input nor an output")

    page.get_by_role("tab", name="YAML").click()
    box = page.locator(".st-key-yaml textarea")
    expect(box).to_have_value(text.replace("r - s", "r - t"))
    box.fill(text.replace("r - s", "r - s + 1"))
    box.blur()
    expect(page.get_by_text("2 points by method form")).to_be_visible()
    run_to_the_end(page)
    assert traces(page)["target β = 3.8"] == [3.8, 3.8]
    assert figure(page).evaluate("plot => Array.from(plot._fullData[0].y)") == pytest.approx([5, 4])


def test_a_running_study_shows_its_estimate_and_can_be_cancelled_and_deleted(page, client):
    endless = {"method": "monte_carlo", "samples": 20_000_000_000}
    study = client.submit({**BEAM, "inputs": {"s": 7}, "sweep": {}, "analysis": endless})
    try:
        page.goto(f"/?study={study.id}")
        expect(figure(page)).to_contain_text("95 % interval")
        expect(page.get_by_text("These results are partial")).to_be_visible()
        page.get_by_role("textbox", name="Target β").fill("4.2")
        done = page.get_by_test_id("stProgress").inner_text()
        expect(page.get_by_test_id("stProgress")).not_to_have_text(done)
        expect(page.get_by_role("textbox", name="Target β")).to_have_value("4.2")
        press(page, "Cancel")
        expect(page.locator(".bg-state.cancelled")).to_be_visible()
        assert study.status().state == "cancelled"
        expect(page.get_by_role("button", name="Resume")).to_be_visible()
        settle(page)
        page.get_by_test_id("stPopoverButton").filter(has_text="Delete").click()
        press(page, "Delete it and its result for good")
        expect(page.get_by_text("Workers and queue")).to_be_visible()
        assert study.id not in [status.id for status in client.studies()]
    finally:
        with suppress(betagrid.AccessError):  # it would hold up the other tests
            study.delete()


def test_a_comparison_tells_noise_from_a_real_difference(page, client, tmp_path):
    sampled = {**BEAM, "sweep": {"s": [8, 9]}, "analysis": {"method": "monte_carlo", "samples": 20_000}}
    changes = {"first": {}, "reseeded": {"seed": 1}, "weaker": {"random": {"r": {"mean": 9.5, "std": 1}}}}
    studies = [client.submit({**sampled, "name": name, **change}) for name, change in changes.items()]
    for study in studies:
        study.wait()
    page.goto(f"/compare?study={studies[0].id}&study={studies[1].id}")
    expect(figure(page)).to_contain_text("2. reseeded")
    choose(page, "Studies", "weaker")
    expect(figure(page)).to_contain_text("3. weaker")
    page.keyboard.press("Escape")
    choose(page, "Show", "Difference")
    expect(figure(page)).to_contain_text("within sampling error")
    assert traces(page)["3. weaker"] == pytest.approx([-0.5, -0.5], abs=0.06)
    expect(page.get_by_role("row").filter(has_text="beyond sampling error")).to_contain_text(["weaker", "weaker"])
    expect(page.get_by_role("row").filter(has_text="random.r")).to_contain_text("mean: 9.5")
    page.goto(download(page, "Save this view", tmp_path).as_uri())
    expect(page.locator("#figure-view")).to_contain_text("Difference in reliability index β")


def test_a_load_test_is_uploaded_fitted_and_sent_into_a_study(page):
    rows = "".join(f"{s / (0.005 + s / 1000):.1f},{s}\n" for s in (0, 1, 2, 4, 6, 9, 13, 18, 25, 35))
    file = {"name": "pile 7.csv", "mimeType": "text/csv", "buffer": f"Load (kN),Settlement (mm)\n{rows}".encode()}
    page.goto("/calibrate")
    page.locator("input[type=file]").set_input_files(file)
    expect(page.get_by_text("Read as load test, 10 rows")).to_be_visible()
    for label, text in (("Length (m)", "12"), ("Axial stiffness (kN)", "1.6e6"), ("Diameter (m)", "200 mm")):
        fill(page, label, text)
    expect(figure(page)).to_be_visible()
    expect(page.get_by_role("row").filter(has_text="chin").first).to_contain_text("1,000")
    press(page, "Use in a new study")
    expect(page.get_by_role("textbox", name="Length (m)", exact=True)).to_have_value("12.0")
    run_to_the_end(page)
    expect(figure(page)).to_contain_text("Davisson's line")
    expect(figure(page)).to_contain_text("measured")
    assert traces(page)["measured"] == [1, 2, 4, 6, 9, 13, 18, 25, 35]


def test_a_load_test_is_uploaded_as_an_observation_which_then_asks_for_its_error(page):
    study = b"model: micropile\nrandom: {friction_coefficient: {cov: 0.1}}"
    page.goto("/new")
    page.locator("input[type=file]").set_input_files({"name": "a.yaml", "mimeType": "text/yaml", "buffer": study})
    page.get_by_role("tab", name="Observed").click()
    expect(page.get_by_text("Readings from a file")).to_be_visible()
    curve = {"name": "test.csv", "mimeType": "text/csv", "buffer": b"Load (kN),Settlement (mm)\n100,1\n200,2.5\n"}
    page.get_by_role("tabpanel").locator("input[type=file]").set_input_files(curve)
    expect(page.get_by_role("tabpanel").get_by_role("alert")).to_contain_text("a reading needs its error")


def test_a_site_file_gives_a_pile_its_layers(page, client):
    log = b"Borehole,Depth (m),SPT N\nBH1,3,18\nBH1,9,24\nBH1,15,30\nBH2,3,20\nBH2,9,28\nBH2,15,33\n"
    page.goto("/new")
    choose(page, "From a model's defaults", "Micropile")
    page.get_by_role("tab", name="Site file").click()
    expect(page.get_by_text("The layers can come from a file")).to_be_visible()
    page.get_by_role("tabpanel").locator("input[type=file]").set_input_files(
        {"name": "site.csv", "mimeType": "text/csv", "buffer": log}
    )
    expect(page.get_by_role("tabpanel").get_by_role("alert")).to_contain_text("BH1, BH2")
    fill(page, "Borehole", "BH2")
    expect(page.locator(".st-key-drawing")).to_contain_text("N = 28")
    study = client.study(run_to_the_end(page))
    assert study.files() == {"site.csv": log}
    assert study.document()["ground"] == {"file": "site.csv", "method": "spt_rule", "borehole": "BH2"}


def test_a_sounding_starts_on_the_lcpc_method(page):
    page.goto("/new")
    choose(page, "From a model's defaults", "Micropile")
    page.get_by_role("tab", name="Site file").click()
    expect(page.get_by_text("The layers can come from a file")).to_be_visible()
    readings = "Depth (m),qc (MPa),fs (kPa)\n" + "".join(f"{depth},9,50\n" for depth in range(1, 15))
    page.get_by_role("tabpanel").locator("input[type=file]").set_input_files(
        {"name": "cone.csv", "mimeType": "text/csv", "buffer": readings.encode()}
    )
    expect(page.get_by_role("tabpanel")).to_contain_text("Installation")
    expect(page.locator(".st-key-drawing")).to_contain_text("up to 9 MPa")


@pytest.mark.parametrize(("role", "name"), [("button", "Sweep correlation cases"), ("link", "New study")])
def test_a_poll_that_arrives_after_a_change_of_page_does_not_leave_it_blank(page, role, name):
    servers, polls = [], []

    def relay(browser):
        def forward(message):
            servers[-1].send(message)
            if BackMsg.FromString(message).rerun_script.is_auto_rerun:
                polls.append(message)

        servers.append(browser.connect_to_server())
        browser.on_message(forward)

    page.route_web_socket("**/stream", relay)
    page.goto("/")
    while not polls:
        page.wait_for_timeout(100)
    settle(page)
    page.get_by_role(role, name=name).first.click()
    page.wait_for_url("**/new*")
    if role == "link":  # the browser changes the address itself, before the server has heard of it
        expect(page.get_by_text("Workers and queue")).to_be_hidden()
    servers[-1].send(polls[0])
    expect(page.get_by_role("heading", name="New study")).to_be_visible()
    settle(page)
    page.wait_for_timeout(500)
    assert page.get_by_role("heading", name="New study").is_visible()


def test_a_result_that_has_gone_missing_is_computed_again_from_its_page(page, site, client):
    study = client.submit({**BEAM, "name": "Lost"})
    study.wait()
    shutil.rmtree(next((site.home / "studies" / study.id).glob("result.*")))
    page.goto(f"/?study={study.id}")
    expect(page.get_by_role("alert")).to_contain_text("The result is missing")
    press(page, "Compute it again")
    expect(figure(page)).to_be_visible()
