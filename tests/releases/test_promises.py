"""What each release stored still opens and finishes, and what it made public is still there. Never record one again."""

import shutil
from pathlib import Path

import pytest
import xarray as xr

import betagrid
from betagrid.ledger import checksums
from tests.bare import compute
from tests.releases.record import HOMES, PASSWORD, PROOF_LOAD, SITE_FILES
from tests.releases.surface import surface
from tests.service import Service, command, until
from tests.solvers.samples import exact_beta

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.txt"))
ARCHIVES = [path for release in RELEASES for name in HOMES if (path := release / f"{name}.zip").exists()]
MENDED = ("largest_displacement",)
CHANGELOG = Path(__file__).parents[2] / "CHANGELOG.md"


def assert_has_what_the_release_gave(result, path, but=()):
    """Later releases may add variables and flags, reword a flag's help, and drop a flag that has become idle.

    What a study was told to have assumed is among its defaults since, which a note names.
    """
    expected = xr.load_dataset(path).drop_vars("flag_help")
    expected = expected.sel(
        flag=expected["flag"].isin(result["flag"].values) & (expected["flag"] != "assumed_axial_stiffness")
    )
    expected = expected[[name for name in expected if not name.startswith(but)]]
    found = result[list(expected)].drop_vars("flag_help").sel(flag=expected["flag"].values)
    xr.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-12)


def test_every_release_is_recorded():
    assert [release.name for release in RELEASES[:2]] == ["0.1.0", "0.2.0"]
    assert "dev" in betagrid.__version__ or RELEASES[-1].name == betagrid.__version__


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_nothing_public_has_gone_but_what_the_changelog_names(release):
    gone = set((release / "surface.txt").read_text().splitlines()) - surface()
    assert {item for item in gone if f"`{item.split()[-1]}`" not in CHANGELOG.read_text()} == set()


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_its_home_opens_whole_and_its_unfinished_studies_finish(release, tmp_path):
    shutil.unpack_archive(release / "stored.zip", tmp_path)
    operator = betagrid.Client(tmp_path / "home")
    client = operator.for_session(operator.log_in("engineer", PASSWORD))
    studies = {status.name: client.study(status.id) for status in client.studies()}
    assert {name: study.status().state for name, study in studies.items()} == {
        "finished": "done",
        "extended": "running",
        "half finished": "running",
    }
    xr.testing.assert_identical(studies["finished"].result(), xr.load_dataset(tmp_path / "finished.nc"))
    assert studies["finished"].files() == SITE_FILES
    assert betagrid.conclusion(studies["finished"].result())[0] == "The design holds at the given values."
    for ending in ("html", "xlsx"):
        studies["finished"].export(tmp_path / f"finished.{ending}")
    planned = studies["half finished"].document()["analysis"]["samples"]
    assert 0 < studies["half finished"].result(partial=True)["evaluations"] < planned
    with Service(tmp_path / "home"):
        for name in ("half finished", "extended"):
            assert_has_what_the_release_gave(studies[name].wait(200), tmp_path / f"{name}.nc")
        until(lambda: not checksums.results_without(operator._backend.ledger), what="its result to get checksums")
    xr.testing.assert_identical(studies["finished"].result(), xr.load_dataset(tmp_path / "finished.nc"))


@pytest.mark.parametrize("archive", ARCHIVES, ids=lambda path: f"{path.parent.name} {path.stem}")
def test_its_studies_finish_and_extend_to_the_numbers_that_the_release_itself_reached(archive, tmp_path):
    shutil.unpack_archive(archive, tmp_path)
    client, cases = betagrid.Client(tmp_path / "home"), HOMES[archive.stem]
    studies = {status.name: client.study(status.id) for status in client.studies()}
    assert studies.keys() == cases.keys()
    for name, study in studies.items():
        assert_has_what_the_release_gave(study.result(partial=True), tmp_path / f"{name} before.nc")
    with Service(tmp_path / "home"):
        for name, study in studies.items():
            result, path = cases[name].go_on(study), tmp_path / f"{name} after.nc"
            assert_has_what_the_release_gave(result, path, but=MENDED)
            assert ("keeps earlier defaults" in str(betagrid.conclusion(result))) == ("defaults" in study.document())
            # A mended output is that of a new study, and no blend of right and wrong samples.
            for key in (key for key in result if key.startswith(MENDED) and key.endswith("_mean")):
                assert result[key].values == pytest.approx(compute(study.document())[key].values, rel=1e-9)
                assert result[key] > xr.load_dataset(path)[key]


@pytest.mark.parametrize("release", RELEASES[1:], ids=lambda folder: folder.name)
def test_its_backup_restores_with_its_token_its_solver_and_its_unfinished_solve(release, tmp_path):
    """A sampler's digits may differ between processors, so what goes on is held to a closed form and a quadrature."""
    shutil.unpack_archive(release / "backup.zip", tmp_path)
    assert command(tmp_path / "home", "restore", tmp_path / "backup").returncode == 0
    client = betagrid.Client(tmp_path / "home").for_session((tmp_path / "token.txt").read_text())
    studies = {status.name: client.study(status.id) for status in client.studies()}
    assert list(client.solvers()) == ["beam"]
    for name in ("surrogate", "frame"):
        xr.testing.assert_identical(studies[name].result(), xr.load_dataset(tmp_path / f"{name}.nc"))
    assert len(studies["surrogate"].calls()) >= 16
    studies["surrogate"].extend(evaluations=64)
    studies["solve"].resume()
    with Service(tmp_path / "home"):
        assert studies["surrogate"].wait(200)["beta"].values.item() == pytest.approx(exact_beta(), abs=0.05)
        assert studies["solve"].wait(200)["solution"].item() == pytest.approx(PROOF_LOAD.answer(), rel=0.01)
