"""One call at a time, in real child processes."""

import os
import signal
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from betagrid.models.external import SolverUnavailableError
from betagrid.solvers.declaration import SolverEntry, read_solver
from betagrid.solvers.runner import Runner
from betagrid_workers.supervisor import is_alive
from tests.service import until
from tests.solvers.samples import AS_A_COMMAND, FILES, script


def runner(files, /, time_limit=30, **entry):
    entry = {"outputs": ["y"], **({} if "command" in entry else {"python": "beam.py:solve"}), **entry}
    return closing(Runner(read_solver(SolverEntry(**entry), files.__getitem__), time_limit))


def has_ended(process_id):
    return not psutil.pid_exists(process_id) or not is_alive(psutil.Process(process_id))


def test_a_function_stays_loaded_and_its_printing_disturbs_nothing():
    files = script("print('{}'); os.write(1, b'raw'); assert not sys.stdin.read(); return {'y': os.getpid()}", "x")
    with runner(files) as own:
        first, second = own.call({"x": 1}), own.call({"x": 2})
    assert first.outputs == second.outputs != {"y": os.getpid()}
    assert second.printed == "{}\nraw" and has_ended(int(first.outputs["y"]))


@pytest.mark.parametrize(
    ("trouble", "fault"),
    [
        ("raise ValueError('singular')", "raised ValueError: singular"),
        ("sys.exit(0)", "raised SystemExit"),
        ("os._exit(0)", "exit status 0"),
        ("os.abort()", "signal 6"),
        ("time.sleep(60)", "stopped after 1 s"),
        ("return {'y': math.nan}", "y = nan"),
        ("return {'y': -math.inf}", "y = -inf"),
        ("return {'y': '3'}", "not one number"),
        ("return {'y': [1, 2]}", "not one number"),
        ("return {'y': 1j}", "not one number"),
        ("return {'z': 1}", "no 'y'"),
        ("return None", "Return a dict"),
    ],
)
def test_any_trouble_costs_that_one_call_and_keeps_the_last_output(trouble, fault):
    with runner(script(f"print('step', x)\nif x == 2:\n    {trouble}\nreturn {{'y': x}}", "x"), time_limit=1) as own:
        before, failed, after = (own.call({"x": x}) for x in (1, 2, 3))
    assert (before.outputs, failed.outputs, after.outputs) == ({"y": 1}, None, {"y": 3})
    assert fault in failed.fault and failed.printed.startswith("step 2")


def test_a_call_that_is_killed_from_outside_is_made_again(outside):
    mark = str(outside / "killed")
    body = f"if not os.path.exists({mark!r}):\n    os.mkdir({mark!r})\n    os.kill(os.getpid(), 9)\nreturn x"
    with runner(script(body, "x")) as own:
        assert own.call_until_it_works({"x": 5}, seconds=0).outputs == {"y": 5}


def test_endless_output_is_cut_to_its_end():
    with runner(script("print('x' * 3_000_000, 'the end'); raise SystemExit", "x")) as own:
        printed = own.call({"x": 1}).printed
    assert len(printed) <= 4000 and "the end" in printed


def test_no_call_sees_the_files_of_an_earlier_one():
    body = """
        seen = os.path.exists('out/recorder.txt') + (open('mesh.txt').read() != 'nodes')
        os.makedirs('out'); open('out/recorder.txt', 'w').close(); open('mesh.txt', 'w').write('NODES'); os.chdir('out')
        return seen
    """
    with runner(script(body, "x") | {"mesh.txt": b"nodes"}, files=["mesh.txt"]) as own:
        assert [own.call({"x": x}).outputs for x in range(3)] == [{"y": 0}] * 3


def test_a_solver_has_its_own_interpreter_and_imports_its_own_modules():
    files = script("import templates\nreturn templates.SCALE * sys.flags.no_site", "x") | {"templates.py": b"SCALE = 7"}
    with runner(files, files=["templates.py"], interpreter=[sys.executable, "-S"]) as own:
        assert own.call({"x": 1}).outputs == {"y": 7}


@pytest.mark.parametrize(
    ("entry", "files", "words"),
    [
        ({}, {"beam.py": b"import no_such_library"}, "No module named 'no_such_library'"),
        ({}, {"beam.py": b"def other(): pass"}, "no attribute 'solve'"),
        ({"interpreter": "/no/python"}, script("return 1"), "'/no/python' cannot be started"),
        ({"command": ["no-such-program"], "results": "out"}, {}, "'no-such-program' cannot be started"),
    ],
)
def test_a_solver_that_cannot_start_is_no_failed_sample(entry, files, words):
    with runner(files, **entry) as own, pytest.raises(SolverUnavailableError, match=words):
        own.call({})


def test_a_command_gets_every_digit_and_its_files_can_be_kept(tmp_path):
    inputs = {"load": 10 / 3, "modulus": 2.1e8, "length": 4}
    with runner(FILES, **AS_A_COMMAND) as own:
        call = own.call(inputs, tmp_path / "kept")
    assert call.outputs == {"sag": 10 / 3 * 4**3 / (3 * 2.1e8 * 1e-4)}
    deck = (tmp_path / "kept" / "beam.in").read_bytes()
    assert deck == b"LOAD 3.3333333333333335\r\nMODULUS 210000000.0\r\nLENGTH 4\r\n"


def test_values_reach_a_command_as_text_and_never_a_shell(outside):
    text = f"a b; touch {outside}/x $(touch {outside}/y) {{{{other}}}}"
    files = {"count": f"#!{sys.executable} -S\nimport sys\nopen('out', 'w').write(str(len(sys.argv[1])))".encode()}
    with runner(files, command=["count", "{{word}}"], files=["count"], results="out") as own:
        assert own.call({"word": text}).outputs == {"y": len(text)}
    assert not list(outside.iterdir())


@pytest.mark.parametrize(
    ("line", "fault"),
    [("echo 1 > out; exit 3", "exit status 3"), ("true", "without writing out"), ("mkfifo out", "without writing out")],
)
def test_a_command_must_end_well_and_write_its_results(line, fault):
    with runner({}, command=["sh", "-c", line], results="out") as own:
        assert fault in own.call({}).fault


def test_a_command_leaves_neither_files_nor_processes_to_the_next():
    line = "test ! -e out -a ! -e $TMPDIR/left || exit 1; touch $TMPDIR/left; setsid sleep 300 & echo $! > out"
    with runner({}, command=["sh", "-c", line], results="out") as own:
        assert all(has_ended(int(own.call({}).outputs["y"])) for _ in range(2))


@pytest.mark.parametrize(
    ("returned", "outputs"),
    [("{'collapsed': True}", {}), ("{'collapsed': 1, 'y': math.nan}", {}), ("{'collapsed': False, 'y': 2}", {"y": 2}),
     ("{'collapsed': 'no', 'y': 2}", None), ("{'collapsed': math.nan, 'y': 2}", None)],
)  # fmt: skip
def test_a_function_can_report_a_collapse(returned, outputs):
    with runner(script(f"return {returned}", "")) as own:
        assert own.call({}).outputs == outputs


def test_an_output_that_is_itself_named_collapsed_stays_an_output():
    with runner(script("return {'collapsed': True}", ""), outputs=["collapsed"]) as own:
        assert own.call({}).outputs == {"collapsed": 1}


def test_a_value_that_overflows_its_columns_fails_the_call():
    with runner({"deck": b"{{x:6.2f}}"}, command=["cp", "deck", "out"], templates=["deck"], results="out") as own:
        assert own.call({"x": 123.456}).outputs == {"y": 123.46}
        assert "wider than the 6 columns" in own.call({"x": 1234.56}).fault


def test_a_solver_gets_only_the_listed_environment(monkeypatch):
    secrets = {"BETAGRID_BROKER_URL": "redis://:secret@here", "PGPASSWORD": "secret", "ANY_TOKEN": "secret"}
    for name, value in (
        secrets | {"LICENCE": "27000", "BETAGRID_SOLVER_ENVIRONMENT": "LICENCE,BETAGRID_BROKER_URL"}
    ).items():
        monkeypatch.setenv(name, value)
    with runner(script("print(dict(os.environ)); return 1", ""), environment={"THREADS": "2"}) as own:
        printed = own.call({}).printed
    assert "'LICENCE': '27000'" in printed and "'THREADS': '2'" in printed
    assert "secret" not in printed and "BETAGRID" not in printed


def daemonising(report):
    """It starts a process that leaves both its parent and its session, and then hangs."""
    line = f"setsid sleep 300 & echo $! $PWD > {report}.part; mv {report}.part {report}"
    return script(f"subprocess.run(['sh', '-c', {line!r}])\ntime.sleep(300)", "")


def test_the_time_limit_ends_the_whole_tree(outside):
    with runner(daemonising(outside / "child"), time_limit=1) as own:
        assert "stopped" in own.call({}).fault
        child, folder = (outside / "child").read_text().split()
        assert has_ended(int(child)) and not Path(folder).exists()


def test_a_solver_does_not_outlive_a_worker_that_is_killed(outside):
    (outside / "beam.py").write_bytes(daemonising(outside / "child")["beam.py"])
    program = """
from pathlib import Path
from betagrid.solvers.declaration import SolverEntry, read_solver
from betagrid.solvers.runner import Runner
solver = read_solver(SolverEntry(python="beam.py:solve", outputs=["y"]), lambda name: Path(name).read_bytes())
Runner(solver, 60).call({})
"""
    with subprocess.Popen([sys.executable, "-c", program], cwd=outside, start_new_session=True) as worker:
        until((outside / "child").exists)
        os.killpg(worker.pid, signal.SIGKILL)
    child, folder = (outside / "child").read_text().split()
    until(lambda: has_ended(int(child)) and not Path(folder).exists(), 20)
