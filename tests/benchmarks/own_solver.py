"""How busy a slow solver keeps the workers, and what confining it costs."""

import os
from contextlib import closing
from functools import partial
from unittest import mock

from betagrid.solvers.confinement import why_unconfined
from betagrid.solvers.declaration import SolverEntry, read_solver
from betagrid.solvers.runner import Runner
from tests.benchmarks.timing import in_turns, numbers, running, timed

SLOTS = 8
_SLEEPER = b"""
import math, time

def solve(a, b):
    time.sleep(1)
    along, across = (a + b) / math.sqrt(2), a - b
    bowl, ridge = 3 + 0.1 * across**2, 7 / math.sqrt(2)
    return {"margin": min(bowl - along, bowl + along, ridge + across, ridge - across)}
"""
_STANDARD = {"mean": 0, "std": 1}
_FOUR_BRANCH = {
    "model": "external",
    "solver": {"python": "sleeper.py:solve", "outputs": ["margin"]},
    "random": {"a": _STANDARD, "b": _STANDARD},
    "limit_states": {"holds": "margin"},
}


def busy_slots():
    """The solver's sleep over the slots' time, from submission to the opened result, with the trial call in it."""
    analyses = {
        "Monte Carlo": {"method": "monte_carlo", "samples": 1000},
        "a surrogate": {"method": "auto", "surrogate": True},
    }
    with running(SLOTS) as run:
        for name, analysis in analyses.items():
            measured = []
            for seed in (1, 2, 3):
                study = _FOUR_BRANCH | {"name": f"run {next(numbers)}", "analysis": analysis, "seed": seed}
                submitted = run.client.submit(study, files={"sleeper.py": _SLEEPER})
                seconds, calls = timed(submitted.wait), len(submitted.calls())
                measured.append((calls / (SLOTS * seconds), calls, seconds))
            share, calls, seconds = sorted(measured)[1]
            yield (
                f"Eight slots kept busy by a solver that sleeps 1 s: {name}",
                f"{share:.0%}",
                f"{calls:,} calls in {seconds:.0f} s",
            )


def confinement():
    """Calls of solvers that do nothing, confined and not, in turns. A solver's start is timed apart."""
    kinds = {
        "a command's call": ({"command": ["sh", "-c", "echo 1 > out"], "results": "out"}, 100),
        "a loaded function's call": ({"python": "one.py:solve"}, 2000),
    }
    for name, (entry, calls) in kinds.items():
        solver = read_solver(SolverEntry(outputs=["y"], **entry), lambda _: b"def solve(): return 1")
        with closing(_runner(solver, "no")) as free, closing(_runner(solver, "yes")) as confined:
            assert not why_unconfined(confined._settings)
            sides = [partial(_seconds_a_call, runner, calls) for runner in (free, confined)]
            yield _added(name, *in_turns(*sides, rounds=21))
            if "command" in entry:
                yield _added(
                    "a solver's start", *in_turns(*(partial(_start, each) for each in (free, confined)), rounds=21)
                )


def _runner(solver, is_confined):
    """With a broker's port to close, as a service has one or its page's."""
    with mock.patch.dict(os.environ, BETAGRID_CONFINE_SOLVERS=is_confined, BETAGRID_BROKER_URL="redis://localhost"):
        return Runner(solver, 60)


def _seconds_a_call(runner, calls):
    assert runner.call({}).outputs == {"y": 1}
    return timed(lambda: [runner.call({}) for _ in range(calls)]) / calls


def _start(runner):
    runner.close()
    return timed(lambda: runner.call({}))


def _added(name, ratio, free, confined):
    figure = f"{1000 * (confined - free):+.2f} ms, {ratio:.2f}×"
    return f"What confinement adds to {name}", figure, f"{1000 * confined:.2f} ms against {1000 * free:.2f} ms"
