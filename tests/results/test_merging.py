"""Shards that are merged as a campaign goes give the bits of those that are merged at its end."""

import pytest

import betagrid
from betagrid.results import folding
from betagrid.studies import planning
from tests.bare import compute
from tests.faults.campaign import QUICK_RECOVERY, assert_same_bits, campaign, client_of, narrowing, plugin_installed
from tests.service import Service, until

FORMULA = {
    "model": "formula",
    "random": {"r": {"distribution": "lognormal", "mean": 5, "cov": 0.2}, "s": {"mean": 2, "std": 0.5}},
    "outputs": {"ratio": "s / r"},
    "limit_states": {"g": "r - s"},
    "sweep": {"random.r.cov": [0.1, 0.15, 0.2]},
}
STUDIES = {
    "monte_carlo": FORMULA | {"analysis": {"method": "monte_carlo", "target_cov": 0.1, "samples": 300_000}},
    "auto": FORMULA | {"analysis": {"method": "auto", "target_cov": 0.02}},
    "subset": FORMULA | {"analysis": "subset"},
    "sobol": FORMULA | {"analysis": {"method": "sobol", "samples": 16_384}},
    "solve": FORMULA | {"solve": {"for": "random.r.mean", "between": [3, 9], "beta": 3}},
    "observed": FORMULA | {"observed": [{"holds": "g", "at": {"s": 3.5}}]},
    "several methods": FORMULA
    | {"sweep": {"analysis": ["deterministic", "form", "perturbation"], "random.s.std": [0.4, 0.5]}},
    "members that differ": {"model": "bridge", "sweep": {"stays_per_side": [2, 3, 4], "live_uniform": [10, 20]}},
    "rounds of points": narrowing(pause=0, limits=(8, 9)),
}


@pytest.fixture(autouse=True, scope="module")
def fragile_model():
    with plugin_installed():
        yield


@pytest.mark.parametrize("name", STUDIES)
def test_merging_on_the_way_changes_no_bit(name, monkeypatch):
    if STUDIES[name]["model"] != "fragile":
        monkeypatch.setattr(planning, "_SHARD_SECONDS", 1e-3)
    monkeypatch.setattr(planning, "_MERGED_GROUPS", 2)
    rounds = []
    expected = compute(STUDIES[name], rounds=rounds)
    assert sum(map(len, rounds)) >= 3 and (expected["status"] == "ok").all()
    for every in (1, 4):
        merged = compute(STUDIES[name], merge_every=every)
        assert_same_bits(merged, expected)
        assert merged.attrs == expected.attrs


def test_a_view_of_a_large_campaign_reads_only_what_is_not_merged_and_outlasts_damage(tmp_path, monkeypatch):
    with Service(tmp_path, env=QUICK_RECOVERY) as service:
        client = client_of(service)
        study = client.submit(campaign(100_000, pause=0))
        until(lambda: study.status().done > 600, 120)
        study.pause()
        until(lambda: not any(worker.busy for worker in client.overview().workers))
    read, read_shard = [], folding.read_shard
    monkeypatch.setattr(folding, "read_shard", lambda *given: read.append(given) or read_shard(*given))
    view = study.result(partial=True)
    assert len(read) < 300 and view["evaluations"].sum() == 2000 * study.status().done and not view["done"].any()
    merged = list((tmp_path / "studies" / study.id).glob("shards/merged.*/*"))
    assert len(merged) == 2, "each merge must replace the last"
    merged[0].unlink()
    assert_same_bits(study.result(partial=True), view)


def test_points_that_have_no_shard_in_the_ledger_yet_are_pending():
    study = betagrid.submit({"model": "fragile", "sweep": {"pause": {"from": 0, "to": 1, "count": 2000}}})
    assert study.status().total == 2000 and (study.result(partial=True)["status"] == "pending").all()
