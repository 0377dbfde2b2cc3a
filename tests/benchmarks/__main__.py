"""Prints the table of docs/performance.md. Name measures to run only those."""

import os
import sys

from betagrid_workers.service import PROCESS_TUNING

# The bare loops and the peers get the settings that a worker has. They are read when a process starts.
if not PROCESS_TUNING.items() <= os.environ.items():
    os.execve(sys.executable, sys.orig_argv, os.environ | PROCESS_TUNING)

from tests.benchmarks.measures import MEASURES

if unknown := set(sys.argv[1:]) - MEASURES.keys():
    sys.exit(f"There is no measure {', '.join(unknown)}. Choose from: {', '.join(MEASURES)}.")
print("| Measure | Figure | From |\n| --- | --- | --- |")
for name in sys.argv[1:] or MEASURES:
    for row in MEASURES[name]():
        print("|", " | ".join(row), "|", flush=True)
