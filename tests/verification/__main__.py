"""Recomputes docs/verification.md, and fails if a row does."""

import os
import sys
from collections import Counter
from importlib.metadata import version
from pathlib import Path

from tests.docs.generated import markdown_table, write_block
from tests.verification import load_test_report
from tests.verification.table import HEADINGS, cells, numbered_rows


def main():
    rows = dict(numbered_rows())
    verdicts = Counter(row.verdict for row in rows.values())
    count = f"Of {len(rows)} rows, {verdicts['holds']} hold, {verdicts['differs']} differ and {verdicts['FAILS']} fail."
    programs = ", ".join(f"{name} {version(name)}" for name in ("Betagrid", "OpenSeesPy", "OpenTURNS", "SciPy"))
    table = markdown_table(HEADINGS, [cells(*each) for each in rows.items()])
    if folder := os.environ.get("BETAGRID_PUBLIC_DATA"):
        write_block("verification.md", "verification", f"Computed with {programs}. {count}\n\n{table}")
        load_test_report.write(Path(folder) / "piles")
    else:
        print("BETAGRID_PUBLIC_DATA is not set, so the public files' rows are left out, and the page stays as it is.")
    for number, row in rows.items():
        if row.verdict == "FAILS":
            print(*cells(number, row), sep=" | ")
    print(count)
    sys.exit(bool(verdicts["FAILS"]))


main()
