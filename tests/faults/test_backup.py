"""A service is backed up again and again while a campaign runs, and another is started on the copy."""

import shutil

import pytest
import xarray as xr

import betagrid
from betagrid.client import backup as backing_up
from betagrid.client.backup import back_up
from betagrid.settings import Settings
from tests.faults.campaign import QUICK_RECOVERY, advance, assert_same_bits, campaign, client_of, flip_a_bit, narrowing
from tests.service import Service, command
from tests.solvers.samples import BEAM, FILES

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


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A home with one finished study of a user's solver, and the study's id."""
    with Service(tmp_path_factory.mktemp("finished"), workers=1) as service:
        study = client_of(service).submit(BEAM, files=FILES)
        study.wait(60)
        study._backend.ledger.close()
    return service.home, study.id


@pytest.fixture
def backed_up(finished, tmp_path):
    """A copy of that home, with a backup beside it, and the study."""
    shutil.copytree(finished[0], tmp_path / "home")
    assert command(tmp_path / "home", "backup", tmp_path / "backup").returncode == 0
    return betagrid.open_study(finished[1])


def restored(tmp_path, study):
    assert command(tmp_path / "second", "restore", tmp_path / "backup").returncode == 0
    return betagrid.Client(tmp_path / "second").study(study.id)


@pytest.mark.parametrize(
    ("place", "harm", "status"),
    [
        ("home/studies/s*", shutil.rmtree, 1),
        ("home/studies/s*/result.*", shutil.rmtree, 1),
        ("home/studies/s*/result.*/beta/c/0", lambda path: (flip_a_bit(path), path.touch()), 1),
        ("home/studies/s*/calls", shutil.rmtree, 0),
        ("backup/studies/s*/result.*/beta/c/0", flip_a_bit, 0),
    ],
    ids=["its folder", "its result", "a bit", "its calls", "a bit in the backup"],
)
def test_a_second_backup_keeps_the_only_good_copy(backed_up, tmp_path, place, harm, status):
    expected, calls = backed_up.result().load(), len(backed_up.calls())
    harm(next(tmp_path.glob(place)))
    done = command(tmp_path / "home", "backup", tmp_path / "backup")
    assert_same_bits((study := restored(tmp_path, backed_up)).result(), expected)
    assert len(study.calls()) == calls and done.returncode == status == ("The backup has them" in done.stderr)


def test_a_new_ledger_does_not_replace_the_backup_of_a_lost_one(backed_up, tmp_path):
    shutil.rmtree(tmp_path / "home")
    command(tmp_path / "home", "status")
    assert command(tmp_path / "home", "backup", tmp_path / "backup").returncode == 2
    assert restored(tmp_path, backed_up).result()["beta"].size
    assert command(tmp_path / "second", "backup", tmp_path / "backup").returncode == 0


def test_a_study_that_was_deleted_leaves_the_next_backup(backed_up, tmp_path):
    backed_up.delete()
    assert "0 studies" in command(tmp_path / "home", "backup", tmp_path / "backup").stdout
    assert not (tmp_path / "backup" / "studies" / backed_up.id).exists()


def test_a_backup_whose_ledger_is_damaged_is_not_restored(backed_up, tmp_path):
    flip_a_bit(tmp_path / "backup" / "ledger.sqlite")
    assert "damaged" in command(tmp_path / "second", "restore", tmp_path / "backup").stderr
