"""Studies of a real size, on a service with two workers. Each time is the median of three."""

import json
import statistics
import tempfile
import time
from pathlib import Path

import betagrid
from tests.benchmarks.timing import timed
from tests.real_size import CORRODING_STAYS, EACH_STAY_RANDOM, SIXTY_FOUR_STAYS, THREE_FIELDS
from tests.service import Service, command
from tests.verification.life import last_year_alone


def _median_seconds(action):
    return statistics.median(timed(action) for _ in range(3))


def _run(client, study):
    """The time and the result. Each run has a name of its own, or it would count as sent twice."""
    results = []
    seconds = _median_seconds(lambda: results.append(client.submit(study | {"name": str(time.time())}).wait().load()))
    return f"{seconds:.1f} s", results[-1]


def _listed(betas):
    return ", ".join(f"{beta:.2f}" for beta in betas.values)


def real_size():
    with tempfile.TemporaryDirectory() as home, Service(home):
        client = betagrid.Client(home)
        client.submit({"model": "bridge"}).wait()
        title = "Checking 96 corners of a sweep with 300 correlated variables, as the form does"
        yield title, f"{_median_seconds(lambda: client.check(THREE_FIELDS)):.2f} s", ""
        (path := Path(home) / "study.yaml").write_text(json.dumps(THREE_FIELDS))
        seconds = _median_seconds(lambda: command(home, "check", path, check=True))
        yield "The same by `betagrid check`, with its imports", f"{seconds:.2f} s", ""
        took, result = _run(client, EACH_STAY_RANDOM)
        betas = f"β of stays, girder, towers and system {_listed(result['beta'])}"
        yield "64 stays, FORM with 141 variables", took, betas
        took, result = _run(client, SIXTY_FOUR_STAYS)
        betas = f"β of stays, girder and system {_listed(result['beta'].drop_sel(limit_state='tower'))}"
        towers = f"the towers' pf below {result['pf_upper'].sel(limit_state='tower').item():.0e}"
        yield "64 stays, the default method", took, f"{betas}; {towers}"


def real_life():
    """The life of the 64-stay bridge. It takes minutes, so it is run once."""
    with tempfile.TemporaryDirectory() as home, Service(home):
        client, results = betagrid.Client(home), []
        client.submit({"model": "bridge"}).wait()
        seconds = [
            timed(lambda study=study: results.append(client.submit(study).wait().load()))
            for study in (CORRODING_STAYS, last_year_alone(CORRODING_STAYS))
        ]
        life, year = (result["evaluations"].item() for result in results)
        calls = (
            f"{life:,.0f} calls, {life / year:.0f} times those of its last year alone, which takes {seconds[1]:.0f} s"
        )
        yield "64 stays, corroding, from age 40 to 100", f"{seconds[0]:.0f} s", calls
