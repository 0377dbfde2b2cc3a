"""A fault of the machine is never taken for a sample's answer. No sample of these studies fails, so pf is 0."""

import shutil

import pytest

from tests.bare import compute
from tests.faults.campaign import LEASE, assert_same_bits, client_of
from tests.service import Receiver, Service, until
from tests.solvers.samples import script

SAFE = {
    "model": "external",
    "solver": {"python": "beam.py:solve", "outputs": ["use"]},
    "random": {"x": {"distribution": "uniform", "lower": 0, "upper": 0.5}},
    "limit_states": {"g": "1 - use"},
    "analysis": {"method": "monte_carlo", "samples": 100},
}


@pytest.fixture(scope="module")
def lab(tmp_path_factory, open_to_solvers):
    with Receiver() as receiver:
        env = open_to_solvers | receiver.env | {"BETAGRID_LEASE_SECONDS": LEASE}
        with Service(tmp_path_factory.mktemp("lab"), workers=1, env=env) as service:
            service.posted = receiver.posted
            yield service


def failing_when(condition, outside):
    """`n` counts the calls."""
    return script(
        f"""
        with open('{outside}/tally', 'a') as tally:
            n = tally.tell()
            tally.write('.')
        if {condition}:
            raise RuntimeError('no licence')
        return x
        """,
        "x",
    )


@pytest.mark.parametrize(
    "condition",
    ["30 <= n < 60", "n < 3", "x == 0.25", "n and __import__('random').Random(n).random() < 0.3"],
    ids=["for 30 calls", "at the trial", "at the medians", "for 3 calls in 10"],
)
def test_a_licence_that_is_away_for_a_while_costs_no_sample(condition, outside):
    result = compute(SAFE, failing_when(condition, outside))
    assert result["pf"] == result["unevaluated"] == 0


def test_a_program_that_is_killed_under_a_wrapper_script_is_run_again(outside):
    wrapper = (
        f"echo >> {outside}/tally; if [ $(($(wc -l < {outside}/tally) % 4)) = 0 ]; then sh -c 'kill -9 $$'; exit; fi"
    )
    solver = {"command": ["sh", "-c", wrapper + "; echo {{x}} > out"], "results": "out", "outputs": ["use"]}
    assert compute(SAFE | {"solver": solver}, {})["pf"] == 0


def test_what_a_loaded_solver_leaves_in_tmpdir_does_not_fill_the_disk(small_disk, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(small_disk))
    files = script("open(f\"{os.environ['TMPDIR']}/{x}\", 'wb').write(bytes(500_000))\nreturn x", "x")
    assert compute(SAFE, files)["pf"] == 0


def test_a_solver_that_is_spoilt_by_a_failed_call_is_loaded_again():
    body = """
        if getattr(solve, 'spoilt', False) or x > 0.45:
            solve.spoilt = True
            raise RuntimeError('singular')
        return x
    """
    lost = compute(SAFE, script(body, "x"))["unevaluated"]
    assert 0 < lost == compute(SAFE, script("return 1 / (x <= 0.45) - 1", "x"))["unevaluated"]


def test_a_long_outage_pauses_the_study_and_tells_of_it_and_it_ends_the_same(lab, outside):
    expected = client_of(lab).submit(SAFE, files=script("return x", "x")).wait(60)
    study = client_of(lab).submit(SAFE, files=failing_when(f"n > 50 and not os.path.exists('{outside}/back')", outside))
    until(lambda: study.status().state != "running", 120)
    assert study.status().state == "paused" and "no licence" in study.status().message
    until(lambda: [post["state"] for post in lab.posted if post["id"] == study.id] == ["paused"])
    (outside / "back").touch()
    study.resume()
    assert_same_bits(study.wait(60), expected)


@pytest.mark.parametrize("pause", [0, 0.02], ids=["quick", "slow"])
def test_retry_makes_the_failed_calls_again_and_no_others(lab, outside, pause):
    condition = f"time.sleep({pause}) or x > 0.48 and not os.path.exists('{outside}/mended')"
    study = client_of(lab).submit(SAFE, files=failing_when(condition, outside))
    failed, calls = int(study.wait(120)["unevaluated"]), (outside / "tally").stat().st_size
    assert failed > 0
    (outside / "mended").touch()
    study.retry()
    result = study.wait(60)
    assert result["pf"] == 0 and "failed" not in result.attrs["notes"] and not any(study.calls()["why it failed"])
    assert (outside / "tally").stat().st_size == calls + failed


def test_a_collapse_is_an_answer_that_is_kept_and_listed(lab):
    sweep = {"model": "external", "solver": SAFE["solver"], "sweep": {"x": [0.5, 2]}}
    study = client_of(lab).submit(sweep, files=script("return {'collapsed': x > 1, 'use': x}", "x"))
    assert study.wait(60)["status"].values.tolist() == ["ok", "collapsed"]
    calls = study.calls().sort_values("x")
    assert calls["has collapsed"].tolist() == [False, True] and not any(calls["why it failed"])


def test_a_full_scratch_disk_is_named_and_costs_no_sample(tmp_path, small_disk):
    files = script("time.sleep(0.05)\nreturn x", "x") | {"mesh": bytes(100_000)}
    study = SAFE | {"solver": SAFE["solver"] | {"files": ["mesh"]}}
    with Service(tmp_path / "home", workers=1, env={"TMPDIR": small_disk}) as service:
        study = client_of(service).submit(study, files=files)
        until(lambda: len(study.calls()) > 5)
        study.cancel()
        until(lambda: not list(small_disk.glob("betagrid-solver-*")))
        (small_disk / "filler").write_bytes(bytes(shutil.disk_usage(small_disk).free - 50_000))
        study.resume()
        until(lambda: study.status().state != "running", 120)
        assert study.status().state == "paused" and "scratch disk" in study.status().message
        (small_disk / "filler").unlink()
        study.resume()
        assert study.wait(60)["pf"] == 0


def test_many_studies_on_one_slot_each_load_their_solver_once(lab, outside):
    """The trial call, at the median, is slow, so that each study is split into many shards."""
    files = script("time.sleep(0.25 if x == 0.25 else 0.02)\nreturn x", "x")
    files["beam.py"] += f"print(file=open('{outside}/loads', 'a'), flush=True)".encode()
    few = SAFE | {"analysis": {"method": "monte_carlo", "samples": 70}}
    for study in [client_of(lab).submit(few | {"seed": seed}, files=files) for seed in range(5)]:
        study.wait(120)
        assert study.status().total > 3, "the studies did not take turns"
    assert (outside / "loads").stat().st_size == 5 * 2  # the trial has a process of its own
