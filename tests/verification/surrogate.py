"""Recomputes the surrogate's tables in docs/accuracy.md: benchmarks beside UQpy, and modes hidden in a tail."""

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
from tests.verification.hidden_modes import HIDDEN_MODES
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
    return judged(result, problem.pf)


def hidden(name, seed):
    mode = HIDDEN_MODES[name]
    return judged(compute(*mode.study(seed, evaluations=BUDGET), call_seconds=1.0), mode.pf())


def judged(result, pf):
    is_covered = result["pf_lower"].item() <= pf <= result["pf_upper"].item()
    return Run(result["pf"].item() / pf, int(result["evaluations"]), bool(raised(result) & _DOUBTS), is_covered)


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


def verdict(what, runs, most_calls=150):
    silent = sum(not 0.5 < run.ratio < 2 and not run.is_flagged for run in runs)
    calls = np.median([run.calls for run in runs])
    print(f"{what}:", [run for run in runs if not 0.5 < run.ratio < 2])
    close, covered = within(runs) / len(runs), np.mean([run.is_covered for run in runs])
    words = (
        f"{what}, {100 * close:.1f} % of {len(runs)} runs are within 20 %, with a median of {calls:.0f} calls. "
        f"{sum(run.is_flagged for run in runs)} are flagged, and {silent} are off by a factor of 2 without a flag. "
        f"The interval holds the exact pf in {100 * covered:.1f} %."
    )
    return words, close >= 0.9 and calls <= most_calls and not silent


def write_hidden_modes(pool, seeds):
    """Returns the summary, and whether it meets the aims."""
    started = {name: [pool.submit(hidden, name, seed) for seed in seeds] for name in HIDDEN_MODES}
    rows, total = [], []
    for name, mode in HIDDEN_MODES.items():
        total += (runs := [each.result() for each in started[name]])
        flagged = str(sum(run.is_flagged for run in runs))
        rows.append([name.capitalize(), str(mode.variables), f"{mode.pf():.1e}", *cells(runs), flagged])
        print(*rows[-1], [f"{run.ratio:.2f}{'!' * run.is_flagged}" for run in runs], flush=True)
    words, is_met = verdict("In all", total, BUDGET)
    table = markdown_table(["Hidden mode", "Variables", "pf", "Within 20 %", "Calls", "Flagged"], rows)
    write_block("accuracy.md", "hidden modes", f"{table}\n\n{words}")
    return words, is_met


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("uqpy", help="a Python that has UQpy")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--peer-seeds", type=int, default=3)
    parser.add_argument("--hidden-seeds", type=int, default=10)
    asked = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    seeds, rows, totals, of_both = range(1, asked.seeds + 1), [], ([], [], []), ([], [], [])
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        of_hidden, started = write_hidden_modes(pool, range(1, asked.hidden_seeds + 1)), {}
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
    print(*words, of_hidden[0], sep="\n")
    sys.exit(int(not (all(met) and of_hidden[1])))


if __name__ == "__main__":
    main()
