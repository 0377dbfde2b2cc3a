"""Solvers as users write them."""

import math
import sys
import textwrap

from scipy.special import ndtr

CANTILEVER = b"""
import json, sys

def solve(load, modulus, length):
    print("chatter")
    return {"sag": load * length**3 / (3 * modulus * 1e-4)}

if __name__ == "__main__":
    with open(sys.argv[1]) as deck, open(sys.argv[2], "w") as results:
        json.dump(solve(*(float(line.split()[1]) for line in deck)), results)
"""
FILES = {"beam.py": CANTILEVER, "beam.in": b"LOAD {{load}}\r\nMODULUS {{ modulus }}\r\nLENGTH {{length}}\r\n"}
AS_A_FUNCTION = {"python": "beam.py:solve", "outputs": ["sag"]}
AS_A_COMMAND = {
    "command": [sys.executable, "-S", "beam.py", "beam.in", "out.json"],
    "files": ["beam.py"],
    "templates": ["beam.in"],
    "results": "out.json",
    "outputs": ["sag"],
}
BEAM = {
    "model": "external",
    "solver": AS_A_FUNCTION,
    "inputs": {"length": 4},
    "random": {
        "load": {"distribution": "lognormal", "mean": 10, "cov": 0.2},
        "modulus": {"distribution": "lognormal", "mean": 2.1e8, "cov": 0.05},
    },
    "limit_states": {"stiff": "0.02 - sag"},
    "analysis": {"method": "form"},
}


def exact_beta(length=4, limit=0.02):
    """The sag is a ratio of lognormals, and so lognormal."""
    load, modulus = math.log(1 + 0.2**2), math.log(1 + 0.05**2)
    median = 10 * length**3 / (3 * 2.1e8 * 1e-4) * math.exp((modulus - load) / 2)
    return math.log(limit / median) / math.sqrt(load + modulus)


def exact_pf(length=4, limit=0.02):
    return ndtr(-exact_beta(length, limit))


def script(body, arguments="load, modulus, length"):
    """The files of a Python solver whose function has this body."""
    lines = textwrap.indent(textwrap.dedent(body).strip(), "    ")
    return {"beam.py": f"import math, os, subprocess, sys, time\n\ndef solve({arguments}):\n{lines}\n".encode()}


def counting(tally, pause=0.0):
    """The cantilever, which adds a line with its inputs to the file `tally` as each call begins."""
    return script(f"""
        with open({str(tally)!r}, "a") as file:
            file.write(f"{{load!r}} {{modulus!r}} {{length!r}}\\n")
        time.sleep({pause})
        return {{"sag": load * length**3 / (3 * modulus * 1e-4)}}
    """)
