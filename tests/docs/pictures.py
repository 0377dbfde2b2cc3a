"""Runs the worked examples, and makes the manual's pictures from their results. It needs Chromium."""

import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import betagrid
from betagrid import charts
from tests.browser import steps
from tests.browser.conftest import QUIET, chromium_path
from tests.docs.snippets import ROOT, run_page
from tests.service import Service, environment

FOLDER = ROOT / "docs" / "pictures"
CHARTS = {
    "pile-trials": ("The length from the borehole alone", "trials", {}),
    "pile-lengths": ("The length after a proof load", "solution", {}),
    "pile-site": ("The length after a proof load", "distributions", {"at": {"proof_load": 350, "variable": "site"}}),
    "bridge-envelopes": ("Cable-stayed bridge", "envelopes", {}),
    "bridge-members": ("River crossing under traffic", "members", {"at": {"live_uniform": 40}}),
    "bridge-losses": ("River crossing without each stay", "sweep", {"variable": "tower_stress"}),
    "solver-beta": ("The slope of the cutting", "beta", {}),
    "solver-predictions": ("The slope of the cutting", "predictions", {"at": {"angle": 27}}),
}
"""Each picture's study, its chart, and the chart's choices."""


def first_study(page, service):
    """As the README tells it."""
    page.set_viewport_size({"width": 1366, "height": 1040})
    page.goto(service.url)
    steps.press(page, "Sweep correlation cases")
    steps.run_to_the_end(page)
    page.mouse.move(0, 0)
    page.screenshot(path=FOLDER / "screenshot.png", animations="disabled")
    bottom = page.locator(".st-key-cautions").bounding_box()
    top = {"x": 0, "y": 50, "width": 1366, "height": bottom["y"] + bottom["height"] - 45}
    page.screenshot(path=FOLDER / "answer.png", clip=top)


def draw_charts(page, homes):
    clients = [betagrid.Client(home) for home in homes]
    studies = {status.name: client.study(status.id) for client in clients for status in client.studies()}
    for picture, (study, chart, choices) in CHARTS.items():
        figure = charts.chart(studies[study].result(), chart, **choices).figure.update_layout(template="plotly_white")
        page.set_content(figure.to_html(default_width=860, default_height=figure.layout.height or 420))
        page.locator(".plotly-graph-div").screenshot(path=FOLDER / f"{picture}.png")


def report(page, path):
    page.set_viewport_size({"width": 900, "height": 760})
    page.goto(path.as_uri())
    page.locator(".js-plotly-plot").first.wait_for()
    page.screenshot(path=FOLDER / "bridge-report.png")


def main(scratch):
    with (
        sync_playwright() as playwright,
        Service(scratch / "home", page=True, env={"BETAGRID_USER": "lead"}) as service,
    ):
        for name in ("pile", "bridge", "solver"):
            (scratch / name).mkdir()
            run_page(ROOT / "docs" / f"example-{name}.md", scratch / name, environment(service.home, **service.env))
        page = playwright.chromium.launch(executable_path=chromium_path(), args=QUIET).new_page()
        page.set_default_timeout(120_000)
        steps.expect_at_once.set_options(timeout=120_000)
        first_study(page, service)
        draw_charts(page, [service.home, scratch / "solver" / "server"])
        report(page, scratch / "bridge" / "report.html")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
