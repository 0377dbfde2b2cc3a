"""A plug-in's own face on the page."""

import betagrid
from tests.browser.steps import expect, figure, run_to_the_end, traces
from tests.plugins.installing import TWO_LOADS


def test_a_plug_in_brings_its_labels_groups_sketch_and_chart(page):
    page.goto("/new")
    text = betagrid.format_study(TWO_LOADS).encode()
    page.locator("input[type=file]").set_input_files({"name": "a.yaml", "mimeType": "text/yaml", "buffer": text})
    expect(page.locator(".st-key-drawing .annotation-text").first).to_have_text("load books")
    expect(page.get_by_role("textbox", name="Reach L (m)")).to_be_visible()
    expect(page.get_by_test_id("stDataFrame").first.locator("td", has_text="books")).to_be_attached()
    expect(page.get_by_role("heading", name="Fixing")).to_be_visible()
    assert page.get_by_role("tab", name="Site file").count() == 0
    run_to_the_end(page)
    expect(figure(page)).to_be_visible()
    assert traces(page)["bending moment"] == [4, 2.75, 1.5, 0.25, 0]
