"""How busy a slow solver keeps the workers."""

from tests.benchmarks.timing import numbers, running, timed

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
