"""Each measure gives rows of (what, figure, its basis). The two sides take turns, and the median ratio stands."""

import os
import statistics
import subprocess
import tempfile
import threading
import time
from contextlib import contextmanager, suppress
from itertools import count, product
from pathlib import Path
from unittest import mock

import numpy as np
import psutil

import betagrid
from betagrid.models.frame.kernel import solver
from betagrid.probability.streams import STRIDE
from betagrid.shards import ShardSpec
from betagrid.studies.planning import Planner
from betagrid.studies.running import run_shard
from tests.bare import checked
from tests.benchmarks import pile as pile_sides
from tests.benchmarks import slicing as slicing_sides
from tests.benchmarks.arithmetic import operations_a_sample, peak_operations_a_second
from tests.benchmarks.opensees_bridge import COVS, MEANS, OpenSeesBridge
from tests.models.bridge.harness import DEFAULTS
from tests.models.bridge.harness import bridge as our_bridge
from tests.service import BETAGRID, Service, environment

PAPER = betagrid.parse_study(betagrid.example("bridge-correlation"))
_numbers = count()


def monte_carlo(samples, **inputs):
    analysis = {"method": "monte_carlo", "samples": samples}
    return {"model": "bridge", "inputs": {"layout": "harp", **inputs}, "random": PAPER["random"], "analysis": analysis}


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
        self.result = self.client.submit(study | {"name": f"run {next(_numbers)}"}).wait()
        return time.perf_counter() - began


@contextmanager
def running(workers):
    with tempfile.TemporaryDirectory() as home, Service(home, workers=workers) as service:
        yield Running(service)


def bare_seconds(study):
    ready = checked(study)
    return timed(lambda: [run_shard(ready, shard) and None for shard in Planner(ready).first_round()])


def bridge():
    peer, rng, samples = (
        OpenSeesBridge("harp", True, system="BandGeneral", algorithm="ModifiedNewton"),
        np.random.default_rng(0),
        5_000_000,
    )
    factors = {name: 1 + cov * rng.standard_normal(10_000) for name, cov in COVS.items()}

    def analysed(sample):
        return peer.analyse({name: MEANS[name] * factors[name][sample] for name in MEANS})

    ours = our_bridge({name: DEFAULTS[name] * values[:100] for name, values in factors.items()}, layout="harp").outputs
    theirs = [analysed(sample) for sample in range(100)]
    np.testing.assert_allclose([each[0][0] for each in theirs], ours["cable_tension"][0], rtol=0.01)
    np.testing.assert_allclose([each[3] for each in theirs], ours["midspan_deflection"], atol=0.03)
    with one_core(), running(1) as run:
        ratio, slow, fast = in_turns(
            lambda: 10_000 / timed(lambda: [analysed(sample) and None for sample in range(10_000)]),
            lambda: samples / run(monte_carlo(samples)),
        )
    yield (
        "Nonlinear bridge samples a second through the queue, against OpenSeesPy",
        f"{ratio:.0f}×",
        f"{fast:,.0f} against {slow:,.0f}",
    )


def pile():
    with one_core():
        ratio, slow, fast = in_turns(*pile_sides.sides(), rounds=5)
    yield "Pile solves a second, against OpenSeesPy", f"{ratio:.0f}×", f"{fast:,.0f} against {slow:,.0f}"


def form():
    """The peer would need a quarter of an hour for all 42 cases. It does six, one of each layout and theory."""
    from tests.benchmarks.openturns_form import group_betas

    sweep, ours, theirs, apart = PAPER["sweep"], [], 0.0, []
    with one_core(), running(1) as run:
        for (layout, theory), case in zip(
            product(sweep["layout"], sweep["theory"]), sweep["correlation"], strict=False
        ):
            ours.append(run(PAPER))
            peer = OpenSeesBridge(layout, theory == "nonlinear", system="BandGeneral", algorithm="ModifiedNewton")
            began = time.perf_counter()
            betas = group_betas(peer, sweep["correlation"][case])
            theirs += 7 * (time.perf_counter() - began)
            apart.append(abs(run.result["beta"].sel(layout=layout, theory=theory, correlation=case).values[:3] - betas))
    assert np.max(apart, axis=0)[[0, 2]].max() < 0.1, apart
    seconds, within = statistics.median(ours), ", ".join(f"{each:.2f}" for each in np.max(apart, axis=0))
    how = f"{seconds:.1f} s against {theirs:.0f} s (six cases, times 7); β of stays, girder and towers within {within}"
    yield "The 42-case FORM study, against OpenTURNS driving OpenSeesPy", f"{theirs / seconds:.0f}×", how


def queue():
    study = monte_carlo(10_000_000)
    with one_core(), running(1) as run:
        ratio, queued, bare = in_turns(lambda: run(study), lambda: bare_seconds(study), rounds=5)
    yield "Throughput through the queue, against a bare loop", f"{ratio:.0%}", f"{queued:.1f} s against {bare:.1f} s"


def workers():
    study = monte_carlo(20_000_000)

    def with_workers(number):
        with running(number) as run:
            return run(study)

    ratio, two, one = in_turns(lambda: with_workers(2), lambda: with_workers(1), rounds=5)
    yield "Two workers against one", f"{ratio:.2f}×", f"{two:.1f} s against {one:.1f} s"


@contextmanager
def watching_memory(service):
    peak, ended, watched = [0], threading.Event(), service.processes()

    def watch():
        while not ended.wait(0.05):
            with suppress(psutil.Error):
                peak[0] = max(peak[0], *(process.memory_info().rss for process in watched))

    threading.Thread(target=watch, daemon=True).start()
    yield peak
    ended.set()


def scaling():
    def grid(points):
        ranges = {"spt_n": (15, 35, 100), "length": (8, 20, 100), "load": (50, 500, points // 10_000)}
        sweep = {name: dict(zip(("from", "to", "count"), values, strict=True)) for name, values in ranges.items()}
        return {"model": "micropile", "sweep": sweep, "keep": ["settlement", "ultimate_capacity", "davisson_load"]}

    for what, study, size in (("samples", monte_carlo, 2_000_000), ("grid points", grid, 100_000)):
        with running(1) as run:
            peaks = {}

            def measured(number, run=run, study=study, peaks=peaks):
                with watching_memory(run.service) as peak:
                    seconds = run(study(number))
                peaks.setdefault(number, peak[0] / 1e6)
                return seconds

            ratio, small, large = in_turns(lambda size=size: measured(size), lambda size=size: measured(10 * size))
        how = f"{large:.1f} s against {small:.1f} s; "
        how += f"largest process {peaks[10 * size]:.0f} MB against {peaks[size]:.0f} MB"
        yield f"Ten times the {what}, to {10 * size:,}", f"{ratio:.1f}×", how


def stays():
    def per_sample(number):
        return bare_seconds(monte_carlo(400_000, stays_per_side=number, cable_area=0.18 / number)) / 0.4

    with one_core():
        per_sample(3)
        ratio, few, many = in_turns(lambda: per_sample(3), lambda: per_sample(12))
    yield "Four times the stays, time a sample", f"{ratio:.1f}×", f"{many:.1f} µs against {few:.1f} µs"


def kernel():
    original, spent, counts, ready = solver.equilibrate, [], [], checked(monte_carlo(1_000_000))

    def counting(*arguments):
        if arguments[2].samples == STRIDE:
            counts.append(operations_a_sample(*arguments[:4]))
        original(*arguments)

    with mock.patch.object(solver, "equilibrate", counting):
        run_shard(ready, ShardSpec(range(1), range(5 * STRIDE), 0))
    with (
        one_core(),
        mock.patch.object(solver, "equilibrate", lambda *given: spent.append(timed(lambda: original(*given)))),
    ):
        whole = timed(lambda: run_shard(ready, ShardSpec(range(1), range(1_000_000), 0)))
        peak, reached = peak_operations_a_second(), np.mean(counts) * 1e6 / sum(spent)
    yield (
        "The bridge kernel's time a sample",
        f"{sum(spent):.2f} µs",
        f"of {whole:.2f} µs with sampling and sums",
    )
    how = f"{np.mean(counts):,.0f} operations a sample; {reached / 1e9:.0f} of {peak / 1e9:.0f} billion a second"
    yield "The bridge kernel against the processor's limit", f"{reached / peak:.0%}", how


def waiting():
    with running(2) as run, tempfile.TemporaryDirectory() as scratch:
        (path := Path(scratch) / "study.yaml").write_text("model: bridge")

        def command(*words):
            path.write_text(f"model: bridge\nname: run {next(_numbers)}")
            return timed(
                lambda: subprocess.run(
                    [BETAGRID, *words], env=environment(run.service.home), capture_output=True, check=True
                )
            )

        for what, work in {
            "A one-point study on a running service, from Python": lambda: run({"model": "bridge"}),
            "The same by `betagrid run`": lambda: command("run", path),
            "`betagrid status`": lambda: command("status"),
            "`betagrid --help`": lambda: command("--help"),
        }.items():
            yield what, f"{statistics.median(work() for _ in range(5)):.2f} s", ""


def slicing():
    ratio, small, large = in_turns(*slicing_sides.sides(), rounds=7)
    yield (
        "Changing a slice of 1,000,000 points, against 1,000",
        f"{ratio:.2f}×",
        f"{1000 * large:.0f} ms against {1000 * small:.0f} ms",
    )


MEASURES = {
    each.__name__: each for each in (bridge, pile, form, queue, workers, scaling, stays, kernel, waiting, slicing)
}
