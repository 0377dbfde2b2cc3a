import pytest

import betagrid
from tests.faults.campaign import QUICK_RECOVERY, advance, campaign, client_of, pool_of
from tests.service import Service, command


def test_a_shard_that_crashes_hangs_or_runs_out_of_memory_is_given_up_and_the_rest_completes(tmp_path):
    env = QUICK_RECOVERY | {"BETAGRID_SHARD_SECONDS": 3, "BETAGRID_LEASE_SECONDS": 20}
    with Service(tmp_path / "home", env=env) as service:
        study = client_of(service).submit(
            {"model": "fragile", "sweep": {"fault": ["crash", "hang", "none", "memory", "raise"]}}
        )
        with pytest.raises(betagrid.StudyFailedError, match="4 of 5 points"):
            study.wait(180)
        result = study.result(partial=True)
        assert result["status"].values.tolist() == ["lost", "lost", "ok", "lost", "lost"]
        assert result["y"].fillna(-1).values.tolist() == [-1, -1, 1, -1, -1]
        for cause in ("SIGKILL", "stopped after 3 s", "out of memory", "divided by zero"):
            assert cause in result.attrs["notes"]
        assert command(service.home, "wait", study.id, env=env).returncode == 1
        log = (service.home / "logs" / "worker.log").read_text()
        assert log.count(f"study {study.id} shard 0: its process died") == 3
        assert log.count(f"study {study.id} shard 1: ") == 3

        (service.home / "mended").touch()
        study.retry()
        assert study.wait(60)["y"].values.tolist() == [1] * 5
        assert (
            log.count("shard 2 attempt")
            == (service.home / "logs" / "worker.log").read_text().count("shard 2 attempt")
            == 1
        )


def test_a_crash_is_not_mistaken_for_a_slow_model(tmp_path):
    # The limit is under the five seconds between Celery's own looks at its pool.
    env = QUICK_RECOVERY | {"BETAGRID_SHARD_SECONDS": 4, "BETAGRID_LEASE_SECONDS": 20}
    with Service(tmp_path, workers=1, env=env) as service:
        study = client_of(service).submit({"model": "fragile", "inputs": {"fault": "crash"}})
        with pytest.raises(betagrid.StudyFailedError, match="its process died"):
            study.wait(60)
        assert (tmp_path / "logs" / "worker.log").read_text().count("shard 0: its process died") == 3


def test_a_pool_that_spawns_its_processes_as_on_macos_works_and_recovers(tmp_path):
    with Service(tmp_path, workers=1, env=QUICK_RECOVERY | {"BETAGRID_START_METHOD": "spawn"}) as service:
        study = client_of(service).submit(campaign(8, pause=0.1))
        advance(study, 2)
        (process,) = [child for child in pool_of(service) if "--billiard-fork" in child.cmdline()]
        process.kill()
        assert (study.wait(120)["evaluations"] == 8000).all()
