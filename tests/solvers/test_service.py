"""Own solvers on a real service."""

import csv
import json

import psutil
import pytest
from scipy.special import ndtr

import betagrid
from betagrid.examples import solver_example
from betagrid_workers.supervisor import is_alive
from tests.faults.campaign import (
    LEASE,
    assert_same_bits,
    client_of,
    kill_a_pool_process,
    kill_the_whole_service,
    kill_the_worker,
)
from tests.service import Service, command, until
from tests.solvers.samples import AS_A_COMMAND, BEAM, FILES, counting, exact_beta, script


@pytest.fixture(scope="module")
def lab(tmp_path_factory, open_to_solvers):
    with Service(tmp_path_factory.mktemp("lab"), env=open_to_solvers | {"BETAGRID_LEASE_SECONDS": LEASE}) as service:
        yield service


def lines(path):
    return path.read_text().splitlines() if path.exists() else []


def test_a_command_runs_from_its_snapshot_and_its_calls_are_a_table(lab, tmp_path):
    study = BEAM | {"solver": AS_A_COMMAND, "inputs": {}, "sweep": {"length": [3, 4]}}
    for name, data in (FILES | {"study.yaml": json.dumps(study).encode()}).items():
        (tmp_path / name).write_bytes(data)
    submitted = client_of(lab).submit(tmp_path / "study.yaml")
    for name in FILES:
        (tmp_path / name).unlink()
    result, calls = submitted.wait(120), submitted.calls(tmp_path / "calls.xlsx")
    assert result["beta"].values.ravel() == pytest.approx([exact_beta(3), exact_beta(4)], abs=1e-3)
    assert len(calls) == result["evaluations"].sum() and (tmp_path / "calls.xlsx").exists()
    assert calls["sag"].values == pytest.approx(calls["load"] * calls["length"] ** 3 / (3e-4 * calls["modulus"]))


def test_a_broken_solver_is_reported_by_its_trial_call_and_can_be_tried_again(lab, outside):
    licence = str(outside / "licence")
    files = script(f"print('asking for a licence')\nopen({licence!r})\nreturn 1")
    study = client_of(lab).submit(BEAM | {"analysis": "deterministic"}, files=files)
    with pytest.raises(
        betagrid.StudyFailedError, match=r"(?s)trial call failed.*FileNotFoundError.*asking for a licence"
    ):
        study.wait(60)
    assert study.status().total == 0 and study.result(partial=True)["status"] == "pending"
    (outside / "licence").touch()
    study.retry()
    result = study.wait(60)
    assert result["sag"] == 1 and "failed" not in result.attrs["notes"]


def test_a_failed_call_is_listed_exported_as_text_and_replayed(lab, tmp_path):
    files = script(
        "if length == 5:\n    print('=1+1 singular')\n    open('log', 'w')\n    os._exit(3)\nreturn 1", "length"
    )
    sweep = {"model": "external", "solver": BEAM["solver"], "sweep": {"length": [4, 5, 6]}}
    study = client_of(lab).submit(sweep, files=files)
    assert study.wait(60)["status"].values.tolist() == ["ok", "solver_failed", "ok"]
    assert "3 calls, of which 1 failed" in command(lab.home, "calls", study.id, tmp_path / "calls.csv").stdout
    with (tmp_path / "calls.csv").open(encoding="utf-8-sig") as file:
        (failed,) = (row for row in csv.DictReader(file) if row["why it failed"])
    assert (failed["length"], failed["sag"], failed["last output"]) == ("5", "", "'=1+1 singular")
    done = command(lab.home, "replay", study.id, "--keep", tmp_path / "kept")
    assert done.returncode == 1 and "singular" in done.stdout and "exit status 3" in done.stdout
    assert failed["call id"] in done.stdout and (tmp_path / "kept" / "log").exists()


def test_cancelling_ends_the_whole_process_tree(lab, outside):
    body = f"""
        if length > 4:
            child = subprocess.Popen(['sleep', '300'], start_new_session=True)
            print(os.getpid(), child.pid, file=open({str(outside / "ids")!r}, 'a'), flush=True)
            time.sleep(300)
        return 1
    """
    sweep = {"model": "external", "solver": BEAM["solver"], "sweep": {"length": [4, 5]}}
    study = client_of(lab).submit(sweep, files=script(body, "length"))
    tree = [psutil.Process(int(word)) for word in until(lambda: lines(outside / "ids"))[0].split()]
    study.cancel()
    until(lambda: not any(map(is_alive, tree)), 30)
    assert len(study.calls()) == 1


def test_a_surrogate_that_runs_out_says_so_and_goes_on_without_paying_twice(lab, outside):
    body = f"""
        print(a, b, file=open({str(outside / "tally")!r}, "a"))
        time.sleep(0.02)
        return min(3 - a, 3 + (a + b) / math.sqrt(2))
    """
    normals = {name: {"mean": 0, "std": 1} for name in "ab"}
    two_modes = {"model": "external", "solver": BEAM["solver"], "random": normals, "limit_states": {"g": "sag"}}
    analysis = {"method": "auto", "surrogate": {"evaluations": 32}}
    study = client_of(lab).submit(two_modes | {"analysis": analysis}, files=script(body, "a, b"))
    first = study.wait(120)
    assert first["flags"].sel(flag="surrogate_unsettled").values and first["evaluations"].values == 32
    study.extend(evaluations=200)
    result, calls = study.wait(120).compute(), lines(outside / "tally")
    # The two half-planes overlap by less than 1e-15.
    assert result["pf_lower"] < 2 * ndtr(-3) < result["pf_upper"]
    assert not result["flags"].sel(flag="surrogate_unsettled")
    assert 32 < result["evaluations"] == len(calls) == len(set(calls))


def test_a_campaign_killed_three_times_ends_alike_and_repeats_only_the_calls_under_way(lab, outside):
    campaign = BEAM | {"limit_states": {"g": "0.012 - sag"}, "analysis": {"method": "monte_carlo", "samples": 160}}
    expected = client_of(lab).submit(campaign, files=counting(outside / "calm", 0.06)).wait(120)
    tally = outside / "tally"
    study = client_of(lab).submit(campaign, files=counting(tally, 0.06))
    for fault, after in ((kill_a_pool_process, 20), (kill_the_worker, 70), (kill_the_whole_service, 120)):
        until(lambda after=after: len(lines(tally)) >= after)
        fault(lab, study)
    result, calls = study.wait(200), lines(tally)
    assert_same_bits(result, expected)
    under_way = 1 + 2 + 2
    assert len(set(calls)) == 160 + 1 and len(calls) <= 160 + 1 + under_way


def test_the_example_is_short_and_valid():
    files = solver_example()
    assert len(files["frame.py"].splitlines()) < 40
    assert betagrid.check(files["study.yaml"].decode(), files=files).method == "auto"
