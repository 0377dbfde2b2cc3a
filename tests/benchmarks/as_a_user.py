"""A program that any release can run. It prints its findings as JSON: `check STUDY`, or `run STUDY HOME SECONDS`."""

import json
import sys
import time

import betagrid

_LOOK_EVERY = 15


def check(study):
    betagrid.check({"model": "bridge"})
    began = time.perf_counter()
    betagrid.check(study)
    return {"seconds": time.perf_counter() - began}


def run(study, home, longest):
    """A study that is not done after the `longest` time is cancelled. `looks` are the seconds and its calls by then."""
    client = betagrid.Client(home)
    client.submit({"model": "bridge", "name": str(time.time())}).wait()
    began, looks = time.perf_counter(), []
    handle = client.submit(study | {"name": str(time.time())})
    while True:
        try:
            result, is_whole = handle.wait(_LOOK_EVERY), True
        except TimeoutError:
            result, is_whole = handle.result(partial=True), False
        looks.append((time.perf_counter() - began, float(result["evaluations"])))
        if is_whole or looks[-1][0] > float(longest):
            break
    if not is_whole:
        handle.cancel()
    names = ("beta", "pf", "pf_lower", "pf_upper", "pf_cov", "cable_beta")
    return {
        "looks": looks,
        "is_whole": is_whole,
        **{name: result[name].values.tolist() for name in names if name in result},
    }


if __name__ == "__main__":
    action, study, *more = sys.argv[1:]
    print(json.dumps({"check": check, "run": run}[action](json.loads(study), *more)))
