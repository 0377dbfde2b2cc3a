"""How the two sides of a measure are run and timed."""

import os
import statistics
import tempfile
import time
from contextlib import contextmanager
from itertools import count

import betagrid
from betagrid.studies.planning import Planner
from betagrid.studies.running import run_shard
from tests.bare import checked
from tests.models.bridge.harness import PAPERS_CHOICES
from tests.real_size import PAPER
from tests.service import Service

numbers = count()


def sampled(study, samples):
    return study | {"analysis": {"method": "monte_carlo", "samples": samples}}


def monte_carlo(samples, **inputs):
    """Of the paper's bridge."""
    inputs = PAPERS_CHOICES | {"layout": "harp"} | inputs
    return sampled({"model": "bridge", "inputs": inputs, "random": PAPER["random"]}, samples)


def timed(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def in_turns(first, second, rounds=3):
    """The median of second over first, and the median of each."""
    pairs = [(first(), second()) for _ in range(rounds)]
    return statistics.median(b / a for a, b in pairs), *map(statistics.median, zip(*pairs, strict=True))


@contextmanager
def one_core():
    """For this process and all that it starts, broker and dispatcher included."""
    if not hasattr(os, "sched_getaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


class Running:
    """A warm service. Calling it gives the seconds from submission to an opened result."""

    def __init__(self, service):
        self.service, self.client = service, betagrid.Client(service.home)
        self(monte_carlo(100_000))

    def __call__(self, study):
        began = time.perf_counter()
        self.result = self.client.submit(study | {"name": f"run {next(numbers)}"}).wait()
        return time.perf_counter() - began


@contextmanager
def running(workers, env=None):
    with tempfile.TemporaryDirectory() as home, Service(home, workers=workers, env=env) as service:
        yield Running(service)


def bare_seconds(study):
    ready = checked(study)
    return timed(lambda: [run_shard(ready, shard) and None for shard in Planner(ready).first_round()])
