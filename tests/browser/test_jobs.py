"""The three usual jobs, from the first screen to a chart and a file."""

import shutil

import openpyxl
import pandas as pd
import pytest
import xarray as xr

from tests.browser.steps import choose, download, expect, figure, fill, press, run_to_the_end, traces


def test_a_correlation_sweep_takes_two_clicks_and_its_view_survives_a_refresh(page, tmp_path):
    page.goto("/")
    press(page, "Sweep correlation cases")
    expect(page.get_by_text("42 points by method form")).to_be_visible()
    run_to_the_end(page)
    for text in ("case 7", "theory: nonlinear", "target β = 3.8"):
        expect(figure(page)).to_contain_text(text)
    expect(page.get_by_text("These numbers rest on assumptions")).to_be_visible()

    choose(page, "Limit state", "girder")
    expect(figure(page)).to_contain_text("Limit state: girder")
    page.wait_for_url("**at.limit_state=girder*")
    page.reload()
    expect(figure(page)).to_contain_text("Limit state: girder")
    drawn = traces(page)
    result = xr.load_dataset(download(page, "NetCDF", tmp_path))
    for layout in ("harp", "fan", "radial"):
        assert drawn[layout] == pytest.approx(
            result.beta.sel(layout=layout, theory="linear", limit_state="girder").values
        )


def test_bridge_types_are_compared_along_the_girder(page, tmp_path):
    page.goto("/")
    press(page, "Compare bridge types")
    fill(page, "Tower area (m²)", "0.7 kg")
    expect(page.locator(".st-key-input-tower_area").get_by_role("alert")).to_contain_text("does not convert")
    fill(page, "Tower area (m²)", "7000 cm^2")
    study_id = run_to_the_end(page)
    page.get_by_role("radio", name="Girder", exact=True).click()
    expect(figure(page)).to_contain_text("Mean girder moment (kN·m)")
    expect(figure(page)).to_contain_text("± one deviation")

    workbook = openpyxl.load_workbook(download(page, "Excel workbook", tmp_path))
    about = {row[0]: row[1] for row in workbook["about"].values}
    assert about["study_id"] == study_id
    assert "7000 cm^2" in about["study"]


def test_a_soil_grid_keeps_its_edits_through_a_refresh_and_shows_its_failed_points(page, tmp_path):
    page.goto("/")
    press(page, "Grid soil parameters")
    fill(page, "Diameter (m): values", "150 mm, 0.2")
    expect(page.get_by_text("330 points by method deterministic")).to_be_visible()
    page.reload()
    expect(page.get_by_role("textbox", name="Diameter (m): values")).to_have_value("150 mm, 0.2")
    run_to_the_end(page)
    expect(figure(page).locator(".contourlabels text").first).to_be_attached()

    table = pd.read_csv(download(page, "CSV table", tmp_path)).query("quantity == 'settlement'")
    overloaded = (table.status == "overloaded").sum()
    assert overloaded > 0
    expect(page.locator(".bg-caution.status")).to_contain_text(f"overloaded at {overloaded} of 330 points")
    shutil.unpack_archive(download(page, "Zarr, zipped", tmp_path), tmp_path / "grid.zarr")
    assert xr.open_zarr(tmp_path / "grid.zarr", consolidated=False).settlement.isnull().sum() == overloaded
