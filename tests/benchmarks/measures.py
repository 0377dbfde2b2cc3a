"""Each measure gives rows of (what, figure, its basis). The two sides take turns, and the median ratio stands."""

import json
import statistics
import subprocess
import tempfile
import threading
import time
import tracemalloc
from contextlib import contextmanager, suppress
from itertools import product
from pathlib import Path
from unittest import mock

import numpy as np
import psutil

import betagrid
from betagrid.models.frame.analysis import Wanted
from betagrid.models.frame.kernel import solver
from betagrid.probability.streams import STRIDE
from betagrid.shards import ShardSpec
from betagrid.studies.running import run_shard
from tests.bare import checked, compute
from tests.benchmarks import pile as pile_sides
from tests.benchmarks import slicing as slicing_sides
from tests.benchmarks.arithmetic import operations_a_sample, peak_operations_a_second
from tests.benchmarks.large_campaign import large_campaign
from tests.benchmarks.opensees_bridge import COVS, MEANS, OpenSeesBridge
from tests.benchmarks.opensees_samples import OpenSeesSamples
from tests.benchmarks.own_solver import busy_slots, confinement
from tests.benchmarks.queue_scale import shard_rate
from tests.benchmarks.real_size import real_life, real_size
from tests.benchmarks.regression import regression
from tests.benchmarks.timing import bare_seconds, in_turns, monte_carlo, numbers, one_core, running, sampled, timed
from tests.models.bridge.harness import DEFAULTS, PAPERS_CHOICES
from tests.models.bridge.harness import bridge as our_bridge
from tests.models.frame.cases import STEEL, frame, member, node
from tests.models.micropile.reference import CASED
from tests.real_size import EACH_STAY_RANDOM, PAPER, SIXTY_FOUR_STAYS, five_storeys, with_inputs
from tests.service import BETAGRID, environment

_PEER_SAMPLES = 4000
_READ_BY_THE_PEER = [
    "ux",
    "uy",
    "rotation",
    "reaction_x",
    "reaction_y",
    "reaction_moment",
    "axial_force",
    "peak_moment",
]
_AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}


def _on_the_papers_bridge():
    """The peer's analysis of one sample, once it has been held against ours."""
    peer = OpenSeesBridge("harp", True, system="BandGeneral", algorithm="ModifiedNewton")
    rng = np.random.default_rng(0)
    factors = {name: 1 + cov * rng.standard_normal(10_000) for name, cov in COVS.items()}

    def analysed(sample):
        return peer.analyse({name: MEANS[name] * factors[name][sample] for name in MEANS})

    ours = our_bridge({name: DEFAULTS[name] * values[:100] for name, values in factors.items()}, layout="harp").outputs
    theirs = [analysed(sample) for sample in range(100)]
    np.testing.assert_allclose([each[0][0] for each in theirs], ours["cable_tension"][0], rtol=0.01)
    np.testing.assert_allclose([each[3] for each in theirs], ours["midspan_deflection"], atol=0.03)
    return analysed


def _on_a_study(study, tolerance):
    """As `_on_the_papers_bridge`. Half of the samples must agree within this share of the largest value."""
    peer = OpenSeesSamples(checked(study).problem(0), _PEER_SAMPLES)
    ours, theirs = peer.analysis.solve(peer.batch, Wanted()), [peer.analyse(sample) for sample in range(100)]
    moved = [np.ravel(each[0]) for each in theirs]
    axial = [peer.mean_axial_forces(sample, each[1]) for sample, each in enumerate(theirs)]
    for found, expected in ((ours.displacement, moved), (ours.mean_axial, axial)):
        apart = abs(found.high[:, :100].T - expected).max(axis=1) / np.abs(expected).max(axis=1)
        assert np.median(apart) < tolerance, np.median(apart)
    return peer.analyse


def samples():
    """The peer runs for some seconds, and Betagrid for about twenty. The host's speed drifts within that time."""
    structures = {
        "the paper's bridge": (monte_carlo(5_000_000), _on_the_papers_bridge(), _PEER_SAMPLES),
        "64 stays": (sampled(SIXTY_FOUR_STAYS, 500_000), _on_a_study(SIXTY_FOUR_STAYS, 0.01), _PEER_SAMPLES // 4),
        "the five-storey frame": (
            sampled(five_storeys(), 4_000_000) | {"keep": _READ_BY_THE_PEER},
            _on_a_study(five_storeys(), 1e-9),
            _PEER_SAMPLES,
        ),
    }

    def row(run, name, remark=""):
        study, analysed, count = structures[name]
        ratio, slow, fast = in_turns(
            lambda: count / timed(lambda: [analysed(sample) and None for sample in range(count)]),
            lambda: study["analysis"]["samples"] / run(study),
            rounds=7,
        )
        return (
            f"Samples a second against OpenSeesPy: {name}{remark}",
            f"{ratio:.0f}×",
            f"{fast:,.0f} against {slow:,.0f}",
        )

    with one_core(), running(1) as run:
        yield from (row(run, name) for name in structures)
    with one_core(), running(1, _AVX2) as run:
        yield row(run, "the paper's bridge", ", compiled for AVX2")


def _microseconds(study):
    """Of a further sample, once the design has been made ready."""
    ready = checked(study)
    problem, method, count = ready.problem(0), ready.grid.base.method, study["analysis"]["samples"]
    method.run(problem, range(1, 100), None)
    return 1e6 * timed(lambda: method.run(problem, range(STRIDE, STRIDE + count), None)) / count


def _cost_against(title, plain, costly):
    with one_core():
        for study in (plain, costly):
            assert compute(sampled(study, 200))["unevaluated"] == 0
        ratio, cheap, dear = in_turns(lambda: _microseconds(plain), lambda: _microseconds(costly), rounds=5)
    return title, f"{ratio:.1f}×", f"{dear:.1f} µs against {cheap:.1f} µs"


def traffic():
    example = betagrid.parse_study(betagrid.example("bridge-worst-traffic"))
    bridges = {
        "the paper's bridge": (monte_carlo(2), 200_000),
        "64 stays": (SIXTY_FOUR_STAYS, 40_000),
        "the example `bridge-worst-traffic`": (SIXTY_FOUR_STAYS | {"inputs": example["inputs"] | {"bow": 0}}, 40_000),
    }
    for name, (study, count) in bridges.items():
        yield _cost_against(
            f"A sample under worst traffic, against a fixed load: {name}",
            sampled(with_inputs(study, traffic="fixed"), count),
            sampled(with_inputs(study, traffic="worst"), count // 8),
        )


def sand():
    """Both piles are 14 m long, and carry the same share of their capacity."""
    grounds = (
        {"spt_n": 25, "spt_model_factor": 1},
        {"relative_density": 60, "silt_content": 10, "unit_weight": 19, "water_table": 3, "sand_model_factor": 1},
    )
    for share in (0.5, 0.8):
        studies = []
        for ground, count in zip(grounds, (400_000, 48_000), strict=True):
            pile = {"model": "micropile", "inputs": {"length": 14, **CASED, **ground}}
            load = share * compute(pile)["ultimate_capacity"].item()
            random = {name: {"cov": 0.1} for name in ("load", next(iter(ground)))}
            studies.append(sampled(with_inputs(pile, load=load), count) | {"random": random, "keep": ["settlement"]})
        yield _cost_against(f"A pile in sand, against one on the SPT rule, at {share:.0%} of capacity", *studies)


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
    assert np.max(apart) < 0.1, apart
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
        keep = ["settlement", "ultimate_capacity", "davisson_load"]
        return {"model": "micropile", "inputs": CASED, "sweep": sweep, "keep": keep}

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


def _bays(count):
    """A frame of five storeys under gravity and wind, by nonlinear theory."""
    nodes = [node(f"n{i}_{j}", 6 * j, 3.5 * i, None if i else "fixed") for i in range(6) for j in range(count + 1)]
    columns = [member(f"n{i}_{j}", f"n{i + 1}_{j}") for i in range(5) for j in range(count + 1)]
    beams = [member(f"n{i}_{j}", f"n{i}_{j + 1}") for i in range(1, 6) for j in range(count)]
    loads = [{"member": beam["name"], "wy": "= -weight"} for beam in beams]
    loads += [{"node": f"n{i}_0", "fx": "= wind"} for i in range(1, 6)]
    study = frame(nodes, columns + beams, loads, [STEEL | {"strength": 355}], bow=0, weight=10, wind=2.5 * count)
    names = ("weight", "wind", "sections.steel.modulus", "sections.steel.inertia")
    return sampled(study | {"random": {name: {"cov": 0.1} for name in names}}, 400_000 // count)


def _bytes_a_sample(study):
    ready = checked(study)
    tracemalloc.start()
    run_shard(ready, ShardSpec(range(1), range(ready.spec.batch_size), 0))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / ready.spec.batch_size


def members():
    bridges = (
        monte_carlo(400_000 // stays, stays_per_side=stays, cable_area=0.18 / stays, tensioning="least_bending")
        for stays in (3, 33)
    )
    for name, (few, many) in {"a frame of 35 to 355": map(_bays, (3, 35)), "a bridge of 34 to 334": bridges}.items():
        title, figure, how = _cost_against(f"Ten times the members, time and memory a sample: {name}", few, many)
        small, large = _bytes_a_sample(few) / 1000, _bytes_a_sample(many) / 1000
        yield title, f"{figure} and {large / small:.1f}×", f"{how}; {large:.1f} kB against {small:.1f} kB"


def one_point():
    """Under a fixed load it is done before a second worker could help."""
    study = with_inputs(EACH_STAY_RANDOM, traffic="worst")
    with running(2) as on_two, running(1) as on_one:
        ratio, two, one = in_turns(lambda: on_two(study), lambda: on_one(study), rounds=1)
        np.testing.assert_array_equal(on_two.result["beta"], on_one.result["beta"])
    title = "One FORM point with 141 variables under worst traffic, two workers against one"
    yield title, f"{ratio:.2f}×", f"{two:.0f} s against {one:.0f} s"


def kernel():
    original, spent, counts, ready = solver.equilibrate, [], [], checked(monte_carlo(1_000_000))

    def counting(*arguments):
        if arguments[2].samples == STRIDE:
            counts.append(operations_a_sample(*arguments[:4]))
        original(*arguments)

    with mock.patch.object(solver, "equilibrate", counting):
        assert not run_shard(ready, ShardSpec(range(1), range(5 * STRIDE), 0)).reasons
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
    study = {"model": "bridge", "inputs": PAPERS_CHOICES}
    with running(2) as run, tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "study.yaml"

        def command(*words):
            path.write_text(json.dumps(study | {"name": f"run {next(numbers)}"}))
            return timed(
                lambda: subprocess.run(
                    [BETAGRID, *words], env=environment(run.service.home), capture_output=True, check=True
                )
            )

        for what, work in {
            "A one-point study on a running service, from Python": lambda: run(study),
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


_OF_THE_SOLVERS = (samples, pile, traffic, sand, members, kernel)
_OF_THE_METHODS = (form, real_size, real_life, one_point, regression)
_OF_THE_SERVICE = (queue, workers, busy_slots, confinement, scaling, waiting, slicing, shard_rate, large_campaign)
MEASURES = {each.__name__: each for each in (*_OF_THE_SOLVERS, *_OF_THE_METHODS, *_OF_THE_SERVICE)}
