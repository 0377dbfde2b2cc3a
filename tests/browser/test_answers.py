"""Questions of an engineer's, each from the first screen to a sentence with the right number."""

import re

import numpy as np
import pytest
import xarray as xr
from scipy.optimize import brentq

import betagrid
from tests.bare import compute
from tests.browser import exact_pile, steps
from tests.browser.steps import choose, conclusion, download, expect, figure, settle, traces

_WATCH_FOR_ERRORS = """
window.errors = new Set();
new MutationObserver(() => document.querySelectorAll('.bg-caution[role=alert]').forEach(
    each => window.errors.add(each.innerText))).observe(document, {childList: true, subtree: true});
"""


class Engineer:
    """Counts actions: a click, a filled field or an upload is one, and a choice from a list is two."""

    def __init__(self, page):
        self.page, self.actions = page, 0
        page.add_init_script(_WATCH_FOR_ERRORS)
        page.goto("/")

    def does(self, step, *arguments):
        self.actions += 2 if step is choose else 1
        return step(self.page, *arguments)

    def opens(self, tab):
        self.actions += 1
        settle(self.page)
        self.page.get_by_role("tab", name=tab).click()

    def reads(self, most_actions):
        print(f"{self.actions} actions: {(text := ' '.join(conclusion(self.page).inner_text().split()))}")
        assert self.actions <= most_actions
        assert self.page.evaluate("[...window.errors]") == []
        assert not re.search(
            r"shard|\b[a-z]{2,}_[a-z]{2,}", self.page.locator(".st-key-polled .bg-conclusion").inner_text()
        )
        return text


@pytest.fixture
def engineer(page):
    return Engineer(page)


@pytest.mark.timeout(900)  # seven points of worst traffic by sampling, on one worker
def test_the_first_job_takes_two_clicks_and_ends_without_a_caution(engineer, page, client):
    engineer.does(steps.press, "Sweep correlation cases")
    expect(page.get_by_text("7 points by method auto")).to_be_visible()
    beta = client.study(engineer.does(steps.run_to_the_end)).result().beta.sel(limit_state="system").load()
    answer, fall = engineer.reads(2), (beta.sel(correlation="case 1") - beta.sel(correlation="case 7")).item()
    assert answer.startswith(f"The least β is {beta.min().item():.2f}") and "Caution" not in answer
    assert f"The towers govern. Correlating dead load and live load at 0.75 lowers β by {fall:.2f}." in answer
    assert "There is no verdict without a target β" in answer

    page.get_by_role("radio", name="Members by β").click()
    expect(figure(page)).to_contain_text("β by FORM")
    assert "target" not in figure(page).text_content()
    steps.fill(page, "Target β", "3.8")
    expect(conclusion(page)).to_contain_text("None of the 7 points meets β = 3.8.")
    expect(figure(page)).to_contain_text("3.8 target")


def test_the_papers_correlation_sweep_keeps_its_numbers_and_its_view_survives_a_refresh(engineer, page, tmp_path):
    page.goto("/new")
    engineer.does(steps.press, betagrid.parse_study(betagrid.example("bridge-correlation"))["name"])
    expect(page.get_by_text("42 points by method FORM")).to_be_visible()
    engineer.does(steps.fill, "Target β", "3.8")
    engineer.does(steps.run_to_the_end)
    answer, result = engineer.reads(3), xr.load_dataset(download(page, "NetCDF", tmp_path))
    beta = result.beta.sel(limit_state="system")
    fall = (beta.sel(correlation="case 1") - beta.sel(correlation="case 7")).max().item()
    assert answer.startswith(f"Only radial meets β = 3.8. The least β is {beta.min().item():.2f}")
    assert f"The towers govern. Correlating dead load and live load at 0.75 lowers β by up to {fall:.2f}." in answer
    assert fall == pytest.approx(0.3, abs=0.01)
    expect(figure(page).locator(".xtick").last).to_have_text("case 7dead loadlive load0.75")
    page.keyboard.press("Escape")

    choose(page, "Limit state", "girder")
    page.wait_for_url("**at.limit_state=girder*")
    page.reload()
    expect(figure(page)).to_contain_text("Limit state: girder")
    drawn = traces(page)
    for layout in ("harp", "fan", "radial"):
        assert drawn[layout] == pytest.approx(result.beta.sel(layout=layout, theory="linear", limit_state="girder"))

    page.get_by_role("radio", name="Members by β").click()
    choose(page, "Theory", re.compile("^linear"))
    expect(figure(page)).to_contain_text("Theory: linear")
    page.get_by_role("radio", name="Importance").click()
    expect(figure(page)).to_contain_text(re.compile("Theory: linear.*limit state: girder"))

    steps.press(page, "Use worst traffic")
    expect(page.get_by_role("combobox", name="Traffic", exact=True)).to_have_value("worst")


def test_the_stay_area_of_ones_own_bridge_by_layout(engineer, page, client):
    engineer.does(steps.press, "Your own bridge")
    for label, text in (("Main span (m)", "420"), ("Stays per side", "8"), ("Tower height (m)", "95")):
        engineer.does(steps.fill, label, text)
    engineer.does(choose, "Layout: fixed", "Swept")
    engineer.does(choose, "Stay area (m²): fixed", "Solve for")
    engineer.does(choose, "Of the limit state", "the stays")
    engineer.does(steps.fill, "Target β", "3.8")
    expect(page.locator(".st-key-drawing")).to_contain_text("radial, 150 + 420 + 150 m, towers 95 m")
    engineer.opens("Analysis")
    engineer.does(choose, "Method", re.compile("^FORM"))  # it has no sampling error, and is quick
    expect(page.get_by_text("3 points by method FORM")).to_be_visible()
    study = client.study(engineer.does(steps.run_to_the_end)).document()
    answer = engineer.reads(15)
    areas = {layout: float(area) for area, layout in re.findall(r"([\d.]+) m² with layout (\w+)", answer)}
    assert list(areas) == ["harp", "fan", "radial"] and "none of the 3 points is shown to meet β = 3.8" in answer
    assert "the towers govern at 2" in answer
    # The way back: each area, typed in as the sentence gives it, has that β.
    del study["solve"], study["sweep"]
    for layout, area in areas.items():
        found = compute(
            study | {"inputs": study["inputs"] | {"layout": layout, "cable_area": area}, "check": ["cable"]}
        )
        assert found.beta.item() == pytest.approx(3.8, abs=0.01)


def test_the_length_of_a_pile_in_ones_own_borehole(engineer, page, client):
    holes = {"BH1": (12, 20), "BH2": (60, 18), "BH3": (45, 32)}
    rows = "".join(f"{name},{z},{n},dense SAND\n" for name, (depth, n) in holes.items() for z in range(1, depth + 1, 2))
    engineer.does(steps.press, "A pile from your site file")
    expect(page.get_by_text("Boreholes or a sounding, as")).to_be_visible()
    engineer.does(steps.upload, "site.csv", f"Borehole,Depth (m),SPT N,Description\n{rows}".encode())
    expect(page.get_by_role("cell", name="dense SAND").first).to_be_visible()
    settle(page)
    engineer.does(lambda page: page.get_by_text("BH3, to 45 m").click())
    expect(page.locator(".st-key-drawing")).to_contain_text("N = 32")
    engineer.opens("Inputs")
    engineer.does(steps.fill, "Load (kN)", "350")
    engineer.does(choose, "Length (m): fixed", "Solve for")
    expect(page.get_by_role("textbox", name="Length (m): look between")).to_be_visible()
    expect(page.get_by_text("for the target β of 3.8 in")).to_be_visible()
    engineer.does(steps.fill, "Target β", "3")
    expect(page.get_by_text("for the target β of 3 in")).to_be_visible()
    engineer.does(steps.run_to_the_end)
    length = float(re.match(r"The length that gives β = 3 over 50 years is ([\d.]+) m", engineer.reads(10))[1])
    assert length == pytest.approx(brentq(lambda m: exact_pile.beta(m, 32, 350, years=50) - 3, 10, 45), rel=0.02)


def test_the_remaining_life_of_a_corroding_bridge(engineer, page, client):
    engineer.does(steps.press, "How long will it last?")
    expect(page.get_by_text("are assumed: give your own")).to_be_visible()
    engineer.does(steps.fill, "Years survived", "45")
    expect(page.get_by_text("are for the next 55 years")).to_be_visible()
    engineer.does(choose, "Annual target from a code", "JCSS: large cost and moderate consequences")
    expect(page.get_by_role("textbox", name="Annual target β", exact=True)).to_have_value("3.3")
    engineer.opens("Inputs")
    engineer.does(lambda page: page.get_by_text("Tensioning and theory").click())
    engineer.does(choose, re.compile("^Theory$"), re.compile("^linear"))  # which is five times as quick
    result = client.study(engineer.does(steps.run_to_the_end)).result()
    told = re.match(r"The annual β stays above 3.3 for (\d+) more years(?: \(.*\))?, to age (\d+)", engineer.reads(10))
    years, age = map(int, told.groups())
    assert years == result.remaining_life.item() and 45 < age == 45 + years < 100
    annual = result.annual_beta.sel(limit_state="system")
    assert annual.sel(age=slice(46, age)).min() >= 3.3 > annual.sel(age=age + 1)

    steps.fill(page, "Target β", "1.2")
    expect(conclusion(page)).to_contain_text(re.compile(r"meets .*1\.2"))


def test_a_load_test_updates_beta(engineer, page):
    loads, settlements = np.array([200.0, 400, 600, 800]), np.array([1.9, 3.9, 6.2, 9.0])
    curve = "".join(f"{load:g},{settlement}\n" for load, settlement in zip(loads, settlements, strict=True))
    engineer.does(steps.press, "Update β by a load test")
    expect(page.get_by_text("Readings from a file")).to_be_visible()
    engineer.does(steps.upload, "test.csv", f"Load (kN),Settlement (mm)\n{curve}".encode())
    expect(page.get_by_text("test.csv is now among the readings")).to_be_visible()
    engineer.opens("Inputs")
    for label, text in (("Length (m)", "18"), ("Load (kN)", "900"), ("SPT N", "28")):
        engineer.does(steps.fill, label, text)
    expect(page.locator(".st-key-drawing")).to_contain_text("N = 28")
    engineer.does(steps.run_to_the_end)
    after, before = re.match(r"With what was observed, β is (\S+) .* raise it from (\S+)", engineer.reads(12)).groups()
    assert float(after) == pytest.approx(exact_pile.updated_beta(18, 28, 900, loads, settlements), abs=0.04)
    page.get_by_role("radio", name="Load–settlement").click()
    expect(figure(page)).to_contain_text("observed")
    assert traces(page)["observed"] == pytest.approx(settlements)
    assert float(before.replace("−", "-")) < float(after) - 1
