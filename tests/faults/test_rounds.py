"""Rounds on a real service."""

import numpy as np
import pytest
import sqlalchemy as sql

import betagrid
from betagrid.ledger.tables import shards
from tests.bare import compute
from tests.faults.campaign import QUICK_RECOVERY, assert_same_bits, client_of, kill_every_process, narrowing
from tests.service import Service, until

SHARDS_IN_A_ROUND = 6


def rounds_of(study, state):
    """The round of each of the study's shards that is in this state."""
    query = sql.select(shards.c.round).where(shards.c.study == study.id, shards.c.state == state, shards.c.number >= 0)
    return study._backend.ledger.run(lambda connection: connection.execute(query).scalars().all(), write=False)


def test_three_rounds_of_points_spread_over_two_workers_and_survive_a_killed_service(tmp_path):
    with Service(tmp_path, workers=2, env=QUICK_RECOVERY) as service:
        study = client_of(service).submit(narrowing(pause=1))
        for number in (1, 2, 3):
            # The first round is one shard, so this is the middle of a round of points.
            until(lambda n=number: study.status().done >= 1 + SHARDS_IN_A_ROUND * (n - 1) + 1, 120)
            until(lambda: len(rounds_of(study, "running")) == 2, what="both workers to have a part of the round")
            kill_every_process(service)
            view, whole_rounds = study.result(partial=True), (study.status().done - 1) // SHARDS_IN_A_ROUND
            assert view["rounds"] == whole_rounds and (view["status"] == "pending") == (whole_rounds < 3)
            service.start()
        result = study.wait(120).load()
        assert np.unique(rounds_of(study, "done"), return_counts=True)[1].tolist() == [1, *[SHARDS_IN_A_ROUND] * 3]
    assert (result["rounds"].item(), result["evaluations"].item()) == (3, 36_000)
    assert result["root"].item() == pytest.approx(np.log(8), abs=1e-11)
    assert_same_bits(result, compute(narrowing(pause=0)))


@pytest.mark.parametrize("waiting", [True, False], ids=["found by a shard", "found by the last step"])
def test_a_round_whose_file_is_lost_is_planned_again(tmp_path, waiting):
    with Service(tmp_path, workers=1, env=QUICK_RECOVERY) as service:
        study = client_of(service).submit(narrowing(pause=0.4))
        second_round = 1 + SHARDS_IN_A_ROUND
        until(lambda: study.status().done >= second_round + (1 if waiting else SHARDS_IN_A_ROUND - 1), 120)
        until(lambda: rounds_of(study, "running"))
        study.pause()
        until(lambda: not rounds_of(study, "running"))
        # With the worker goes whatever it remembers.
        service.stop()
        for path in (tmp_path / "studies" / study.id).glob("shards/round.*/*.record"):
            path.unlink()
        study.resume()
        service.start()
        result = study.wait(120).load()
        assert rounds_of(study, "superseded")
        assert study.status().total == study.status().done == 1 + 3 * SHARDS_IN_A_ROUND
    assert_same_bits(result, compute(narrowing(pause=0)))


def test_a_point_that_was_lost_in_an_early_round_is_brought_back_by_a_retry(tmp_path):
    document = {
        "model": "fragile_twins",
        "random": {"x": {"mean": 0, "std": 1}},
        "limit_states": {"g": "8 - y"},
        "sweep": {"fault": ["none", "raise"]},
        "analysis": {"method": "monte_carlo", "target_cov": 0.02},
    }
    with Service(tmp_path, workers=1, env=QUICK_RECOVERY) as service:
        study = client_of(service).submit(document)
        assert study.status().total == 1, "the two points must share their shards"
        with pytest.raises(betagrid.StudyFailedError, match="1 of 2 points"):
            study.wait(60)
        sound = study.result(partial=True).sel(fault="none").load()
        assert sound["status"] == "ok" and sound["evaluations"] > 100_000
        (tmp_path / "mended").touch()
        study.retry()
        result = study.wait(60)
    assert result["pf"].values.ravel().tolist() == [sound["pf"].item()] * 2


def test_a_method_that_raises_an_error_between_rounds_costs_only_that_point():
    # No point of the bracket fails at so high a limit, which the method does not expect.
    result = compute(narrowing(pause=0, limits=(8, 1e9)))
    assert result["status"].values.tolist() == ["ok", "lost"] and "IndexError" in result.attrs["notes"]
    assert result["root"].notnull().values.tolist() == [True, False]
