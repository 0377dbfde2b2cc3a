"""Recomputes the table of docs/accuracy.md: the surrogate on every benchmark of up to ten variables, beside UQpy."""

import argparse
import json
import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np

from betagrid.methods.surrogate import pieces
from tests.bare import checked, compute, raised
from tests.docs.generated import markdown_table, write_block
from tests.verification.problems import PROBLEMS

BUDGET = 300
NAMES = [name for name, problem in PROBLEMS.items() if len(problem.variables) <= 10]
_WITHIN_UQPYS_REACH = 1e-3
"""It chooses its calls among plain samples, which must hold some failures."""
_DOUBTS = {"surrogate_unsettled", "surrogate_contradicted"}


class Run(NamedTuple):
    ratio: float
    calls: int
    is_flagged: bool = False
    is_covered: bool = False


def ours(name, seed, as_a_black_box):
    """A solver shows only its answer. A formula also shows the terms of its min and max, which are fitted apart."""
    problem = PROBLEMS[name]
    with mock.patch.object(
        pieces, "_MOST_PIECES_OF_A_FORMULA", 0 if as_a_black_box else pieces._MOST_PIECES_OF_A_FORMULA
    ):
        result = compute(problem.study(seed, method="auto", surrogate={"evaluations": BUDGET}))
    is_covered = result["pf_lower"].item() <= problem.pf <= result["pf_upper"].item()
    return Run(result["pf"].item() / problem.pf, int(result["evaluations"]), bool(raised(result) & _DOUBTS), is_covered)


def uqpy(python, name, seed):
    """It works in standard normal space, and asks here for each margin."""
    problem = checked(PROBLEMS[name].study(seed, method="auto")).problem(0)
    words = [python, Path(__file__).with_name("uqpy_side.py"), problem.dimension, seed, BUDGET]
    with subprocess.Popen(list(map(str, words)), stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as peer:
        for line in peer.stdout:
            if "pf" in (said := json.loads(line)):
                return Run(said["pf"] / PROBLEMS[name].pf, problem.evaluations)
            print(problem.margins(np.array(said["u"])[:, None]).item(), file=peer.stdin, flush=True)
    return Run(np.nan, problem.evaluations)


def has_pieces(name):
    return any(word in PROBLEMS[name].margin for word in ("min", "max", "abs", "where", "floor", "<", ">"))


def within(runs):
    return sum(abs(run.ratio - 1) <= 0.2 for run in runs)


def cells(runs):
    return [f"{within(runs)} of {len(runs)}", f"{np.median([run.calls for run in runs]):.0f}"] if runs else ["", ""]


def verdict(what, runs):
    silent = sum(not 0.5 < run.ratio < 2 and not run.is_flagged for run in runs)
    calls = np.median([run.calls for run in runs])
    print(f"{what}:", [run for run in runs if not 0.5 < run.ratio < 2])
    close, covered = within(runs) / len(runs), np.mean([run.is_covered for run in runs])
    words = (
        f"{what}, {100 * close:.1f} % of {len(runs)} runs are within 20 %, with a median of {calls:.0f} calls. "
        f"{sum(run.is_flagged for run in runs)} are flagged, and {silent} are off by a factor of 2 without a flag. "
        f"The interval holds the exact pf in {100 * covered:.1f} %."
    )
    return words, close >= 0.9 and calls <= 150 and not silent


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("uqpy", help="a Python that has UQpy")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--peer-seeds", type=int, default=3)
    asked = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    seeds, rows, totals, of_both = range(1, asked.seeds + 1), [], ([], [], []), ([], [], [])
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        started = {}
        for name in NAMES:
            opaque = [pool.submit(ours, name, seed, True) for seed in seeds]
            written = [pool.submit(ours, name, seed, False) for seed in seeds] if has_pieces(name) else opaque
            peer_seeds = range(1, 1 + asked.peer_seeds * (PROBLEMS[name].pf >= _WITHIN_UQPYS_REACH))
            started[name] = opaque, written, [pool.submit(uqpy, asked.uqpy, name, seed) for seed in peer_seeds]
        for name, sides in started.items():
            runs = [[each.result() for each in side] for side in sides]
            for total, shared, own in zip(totals, of_both, runs, strict=True):
                total += own
                shared += own if runs[-1] else []
            problem = PROBLEMS[name]
            rows.append(
                [name, str(len(problem.variables)), f"{problem.pf:.1e}", *(c for own in runs for c in cells(own))]
            )
            print(*rows[-1], [f"{run.ratio:.2f}{'!' * run.is_flagged}" for run in runs[0]], flush=True)
    rows.append(["Those that UQpy runs", "", "", *(cell for runs in of_both for cell in cells(runs))])
    rows.append(["All", "", "", *cells(totals[0]), *cells(totals[1]), "", ""])
    sides = [text for side in ("As a solver", "As a formula", "UQpy") for text in (f"{side}: within 20 %", "Calls")]
    words, met = zip(verdict("As a solver", totals[0]), verdict("As a formula", totals[1]), strict=True)
    table = markdown_table(["Problem", "Variables", "pf", *sides], rows)
    write_block("accuracy.md", "benchmarks", "\n\n".join([table, *words]))
    print(*words, sep="\n")
    sys.exit(int(not all(met)))


if __name__ == "__main__":
    main()
