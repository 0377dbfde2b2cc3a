"""A service is backed up again and again while a campaign runs, and another is started on the copy."""

import pytest
import xarray as xr

import betagrid
from betagrid.client import backup as backing_up
from betagrid.client.backup import back_up
from betagrid.settings import Settings
from tests.faults.campaign import QUICK_RECOVERY, advance, assert_same_bits, campaign, client_of, narrowing
from tests.service import Service, command

PASSWORD = "a long enough phrase"
SITE = {"site.csv": b"depth_m,spt_n\n2,16\n7,24\n12,33\n"}


def test_the_latest_backup_of_a_busy_service_restores_whole_also_into_postgresql(tmp_path, postgres):
    backup = tmp_path / "backup"
    with Service(tmp_path / "first", env=QUICK_RECOVERY) as service:
        client, finished = client_of(service), {}
        (service.home / "secrets.toml").write_text("# for single sign-on")
        client.add_user("tester", PASSWORD)
        token, busy = client.add_token(), client.submit(campaign(700, pause=0.02))
        for load in (100, 200, 300):
            study = client.submit(
                {"model": "micropile", "inputs": {"load": load}, "ground": {"file": "site.csv"}}, files=SITE
            )
            finished[study.id] = study.wait(60).load()
            in_rounds = client.submit(narrowing(pause=0.2) | {"name": f"rounds {load}"})
            advance(in_rounds, 1)
            assert command(service.home, "backup", backup).returncode == 0
        assert 0 < busy.status().done < busy.status().total, "the campaign must outlast the backups"
        assert "running" in command(service.home, "restore", backup).stderr
        unfinished = {study.id: study.wait(200).load() for study in (busy, in_rounds)}
    assert "which a restore would lose" in command(service.home, "restore", backup).stderr
    assert sorted(path.name for path in tmp_path.glob("backup*")) == ["backup"]

    env = QUICK_RECOVERY | {"BETAGRID_DATABASE_URL": postgres.new_database()}
    assert "Restored 7 studies" in command(tmp_path / "second", "restore", backup, env=env).stdout
    with Service(tmp_path / "second", env=env, workers=4) as service:
        restored = client_of(service).for_session(token)
        for study_id, expected in finished.items():
            xr.testing.assert_identical(restored.study(study_id).result(), expected)
            assert restored.study(study_id).files() == SITE
        assert command(service.home, "backup", tmp_path / "again", env=env).returncode == 0
        for study_id, expected in unfinished.items():
            assert_same_bits(restored.study(study_id).wait(200), expected)
    assert (service.home / "secrets.toml").exists()

    assert command(tmp_path / "third", "restore", tmp_path / "again").returncode == 0
    assert betagrid.Client(tmp_path / "third").study(study.id).files() == SITE
    next((backup / "studies" / study.id).glob("result.*/zarr.json")).unlink()
    assert "missing or cut short" in command(tmp_path / "fourth", "restore", backup).stderr


@pytest.mark.parametrize("target", ["papers", "home", "home/studies/inside", "no/such/place"])
def test_a_backup_replaces_nothing_but_a_backup(tmp_path, target):
    betagrid.Client().studies()
    (tmp_path / "papers").mkdir()
    (tmp_path / "papers" / "thesis.txt").touch()
    before = sorted(tmp_path.rglob("*.*"))
    with pytest.raises(betagrid.InputError):
        back_up(Settings.load(), tmp_path / target)
    assert sorted(tmp_path.rglob("*.*")) == before


def test_a_study_that_ends_while_it_is_copied_is_copied_again(tmp_path, monkeypatch):
    """Its shard files are cleared at its end, so the rows from before would name files that the copy lacks."""
    with Service(tmp_path / "home", workers=1, env=QUICK_RECOVERY) as service:
        study, mirror = client_of(service).submit(narrowing(pause=0.1)), backing_up._mirror
        advance(study, 1)
        monkeypatch.setattr(backing_up, "_mirror", lambda *paths: (study.wait(60), mirror(*paths)))
        back_up(Settings.load(), tmp_path / "backup")
    backing_up.restore(Settings.load(tmp_path / "second"), tmp_path / "backup")
    assert_same_bits(betagrid.Client(tmp_path / "second").study(study.id).result(), study.result())
