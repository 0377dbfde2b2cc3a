"""A frame on the page: from files to editable tables and its charts, and from a bridge."""

import betagrid
from tests.browser.steps import expect, figure, press, run_to_the_end, settle, upload

TABLES = b"""name,x,y,support\nA,0,0,fixed\nB,3,0,\n
name,from,to,section\nAB,A,B,steel\n
name,modulus,area,inertia\nsteel,200000,0.01,0.0001\n
name,node,fy\ntip,B,-4\n"""


def caption(page):
    return page.locator(".st-key-drawing .annotation-text").first


def test_tables_from_a_file_are_sketched_copied_into_the_form_and_solved(page):
    page.goto("/new")
    upload(page, "a.yaml", b"model: frame\ninputs: {theory: linear}\n")
    expect(page.get_by_text("a frame needs nodes").first).to_be_visible()
    settle(page)
    page.get_by_role("tab", name="Table files").click()
    expect(page.get_by_text("A workbook, or CSV files")).to_be_visible()
    settle(page)
    upload(page, "frame.csv", TABLES)
    expect(caption(page)).to_have_text("2 nodes, 1 member, 3 by 0 m")
    settle(page)
    press(page, "Copy into the tables under Inputs")
    expect(page.get_by_role("button", name="Remove the files")).to_be_hidden()
    settle(page)
    page.get_by_role("tab", name="Inputs").click()
    expect(page.get_by_test_id("stDataFrame").first.locator("td", has_text="fixed")).to_be_attached()
    settle(page)
    study = run_to_the_end(page)
    page.goto(f"/?study={study}&chart=moments")
    expect(figure(page).locator(".annotation-text", has_text="AB: -12 kN·m")).to_be_visible()


def test_a_bridge_is_opened_as_a_frame(page):
    page.goto("/new")
    upload(page, "a.yaml", betagrid.example("bridge-statics").encode())
    expect(page.get_by_role("button", name="Edit as a frame")).to_be_visible()
    settle(page)
    press(page, "Edit as a frame")
    expect(caption(page)).to_have_text("23 nodes, 34 members, 675 by 75 m")
