import re
from concurrent.futures import ThreadPoolExecutor

import pytest
import xarray as xr

import betagrid
from tests.faults.campaign import PLUGIN, advance, assert_same_bits, campaign, client_of
from tests.service import Service, until


@pytest.fixture(scope="module")
def team(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("team"), env={"PYTHONPATH": PLUGIN}) as service:
        yield service


def log_of(service):
    return "".join(path.read_text() for path in (service.home / "logs").glob("*.log"))


def test_a_small_study_starts_within_two_shards_of_another_users_ten_thousand(team):
    large = client_of(team, "patient").submit(campaign(10_000, pause=0.5))
    assert large.status().total == 10_000
    advance(large, 4)
    assert large.status().seconds_left > 0 and large.status().shards_per_second > 0
    small = client_of(team, "hurried").submit({"model": "fragile"})
    before = large.status().done
    small.wait(60)
    large.cancel()
    # Counted in shards, not seconds: two shards' time on two slots lets four of the campaign's end.
    ended = re.findall(r"study (\w+) shard \d+ attempt", log_of(team))
    assert ended.index(small.id) - before <= 4
    large.delete()
    until(lambda: not (team.home / "studies" / large.id).exists())


def test_twenty_users_with_ten_studies_each_all_get_their_own_results(team):
    def one_user(user):
        client = client_of_user[user]
        studies = [
            client.submit({"model": "formula", "inputs": {"x": 10 * user + n}, "outputs": {"y": "2*x"}})
            for n in range(10)
        ]
        return [study.wait(280)["y"].values.item() for study in studies]

    client_of_user = [client_of(team, f"user{user}") for user in range(20)]
    with ThreadPoolExecutor(20) as pool:
        answers = [answer for own in pool.map(one_user, range(20)) for answer in own]
    assert answers == list(range(0, 400, 2))
    assert "locked" not in log_of(team)


def test_a_paused_campaign_shows_what_is_done_and_extends_without_repeating_work(team):
    client = client_of(team)
    study = client.submit(campaign(20, pause=0.2))
    advance(study, 4)
    study.pause()
    until(lambda: not any(worker.busy for worker in client.overview().workers))
    partial, done = study.result(partial=True), study.status().done
    assert not partial["done"].any() and (partial["status"] == "pending").all() and not partial.attrs["complete"]
    assert partial["evaluations"].sum() == 2000 * done and (partial["pf_upper"] > partial["pf"]).all()
    with pytest.raises(betagrid.BetagridError, match="paused"):
        study.result()
    study.resume()
    first = study.wait(60)
    study.extend(samples=30_000)
    view = study.result(partial=True)
    assert (view["done"] == (view["evaluations"] == 30_000)).all()
    assert_same_bits(study.wait(60), client.submit(campaign(30, pause=0)).wait(60).load())
    assert len(re.findall(rf"study {study.id} shard \d+ attempt", log_of(team))) == 30
    assert (first["evaluations"] == 20_000).all()


def test_auto_extends_to_a_tighter_target_from_the_work_that_is_done(team):
    study = client_of(team).submit(betagrid.example("formula-beam"))
    first = study.wait(60).load()
    study.extend(target_cov=0.01)
    second = study.wait(120)
    assert (second["pf_cov"] <= 0.01).all() and (abs(first["pf"] / second["pf"] - 1) < 4 * first["pf_cov"]).all()
    xr.testing.assert_equal(first["design_point"], second["design_point"])
    assert len(re.findall(rf"study {study.id} shard 0 attempt", log_of(team))) == 1
    with pytest.raises(betagrid.InputError, match="already aims"):
        study.extend(target_cov=0.02)


def test_cancelling_frees_a_worker_from_a_long_shard(team):
    client = client_of(team)
    study = client.submit(campaign(2, pause=3000))
    until(lambda: sum(worker.busy for worker in client.overview().workers) == 2)
    study.cancel()
    assert client.submit({"model": "fragile", "inputs": {"x": 0}}).wait(60)["y"] == 1
