"""Disks that fill, and what is left on them."""

import os
import shutil
import subprocess

import pytest

import betagrid
from betagrid.client.backup import back_up
from betagrid.settings import Settings
from tests.api.team import http
from tests.faults.campaign import QUICK_RECOVERY, advance, assert_same_bits, campaign, client_of
from tests.service import Receiver, Service, command, until


def fill(disk):
    subprocess.run(
        ["dd", "if=/dev/zero", f"of={disk}/filler", "bs=4k", "oflag=append", "conv=notrunc"], capture_output=True
    )
    assert shutil.disk_usage(disk).free == 0


def test_a_nearly_full_disk_pauses_the_study_before_it_fills(tmp_path):
    with Service(tmp_path, workers=1, env=QUICK_RECOVERY | {"BETAGRID_FREE_MB": 1e9}) as service:
        study = client_of(service).submit(campaign(50, 0.1))
        until(lambda: study.status().state == "paused")
        assert "Make room" in study.status().message


def test_a_full_disk_pauses_the_study_and_it_ends_the_same_once_there_is_room(tmp_path, small_disk):
    env = QUICK_RECOVERY | {"BETAGRID_RESULTS": small_disk, "BETAGRID_FREE_MB": 1e-6}
    with Service(tmp_path / "home", env=env) as service:
        expected = client_of(service).submit(campaign(20, 0.1)).wait(60).load()
        study = client_of(service).submit(campaign(20, 0.1) | {"name": "again"})
        advance(study)
        (small_disk / "filler").write_bytes(bytes(shutil.disk_usage(small_disk).free - 60_000))
        until(lambda: study.status().state == "paused")
        assert "Make room" in study.status().message
        (small_disk / "filler").unlink()
        study.resume()
        # A write that had already met the full disk may pause it once more.
        result = study.wait(120, on_progress=lambda status: status.state == "paused" and study.resume())
        assert_same_bits(result, expected)


@pytest.mark.parametrize("told", ["by health", "by the webhook"])
def test_a_full_home_is_told(small_disk, told):
    with (
        Receiver() as receiver,
        Service(small_disk, workers=1, page=True, env=receiver.env | {"BETAGRID_FREE_MB": 3}) as service,
    ):
        until(lambda: http(service).get("/health").json() == {"computing": True})
        fill(small_disk)
        if told == "by health":
            assert http(service).get("/health").json() == {"computing": False}
        else:
            assert until(lambda: receiver.posted, 15)[0]["state"] == "disk_full"


@pytest.mark.parametrize("is_running", [True, False])
def test_a_study_can_be_deleted_from_a_full_disk(small_disk, is_running):
    env = QUICK_RECOVERY | {"BETAGRID_FREE_MB": 0.1}
    with Service(small_disk, workers=1, env=env) as service:
        study = (client := client_of(service)).submit(campaign(4, 0))
        study.wait(60)
        client._backend.ledger.close()
        if not is_running:
            service.stop()
        fill(small_disk)
        done = command(small_disk, "delete", study.id, env=env)
        assert done.returncode == 0, done.stderr
        assert not client.studies() and not (small_disk / "studies" / study.id).exists()


def test_what_crashes_and_other_hosts_leave_is_cleared_but_not_a_folder_that_is_unknown(tmp_path):
    with Service(tmp_path, workers=1, env=QUICK_RECOVERY) as service:
        kept, deleted = (client_of(service).submit(campaign(count, 0)) for count in (2, 3))
        kept.wait(60), deleted.wait(60)
    results = tmp_path / "studies"
    left = [
        results / kept.id / "result.7.part",
        results / kept.id / "shards" / "000" / "0.1.part",
        results / deleted.id,
    ]
    for folder in (left[0], results / "s0123456789"):
        folder.mkdir()
    left[1].touch()
    os.utime(left[1], (1e9, 1e9))
    assert command(tmp_path, "delete", deleted.id, env={"BETAGRID_RESULTS": tmp_path / "no share"}).returncode == 0
    assert all(path.exists() for path in left)
    with Service(tmp_path, workers=0, env=QUICK_RECOVERY):
        until(lambda: not any(path.exists() for path in left), 20)
    assert (results / "s0123456789").exists() and kept.result()["pf"].size


def test_a_killed_export_or_backup_is_cleared_by_a_later_one(tmp_path):
    study = betagrid.submit({"model": "sand"})
    old, recent = tmp_path / ".0123abcd.part.csv", tmp_path / ".4567abcd.part.csv"
    for path in (old, recent):
        path.touch()
    (of_a_backup := tmp_path / "backup.0123abcd.part").mkdir()
    for path in (old, of_a_backup):
        os.utime(path, (1e9, 1e9))
    study.export(tmp_path / "result.csv", partial=True)
    back_up(Settings.load(), tmp_path / "backup")
    assert [path.exists() for path in (old, of_a_backup, recent)] == [False, False, True]
