"""The rows of docs/verification.md that need no other program. Each row names its own source."""

import os
from dataclasses import replace
from math import nan

import pytest

from tests.docs.generated import ROOT, markdown_table
from tests.verification import calibration
from tests.verification.rows import AT_LEAST, EXACT, Row, amount, factor, percent
from tests.verification.table import HEADINGS, QUICK, cells


@pytest.mark.parametrize("part", QUICK, ids=lambda part: part.__name__)
def test_each_row_is_within_its_tolerance_and_stands_in_the_manual(part):
    if part is calibration.public_files and not os.environ.get("BETAGRID_PUBLIC_DATA"):
        pytest.skip("BETAGRID_PUBLIC_DATA is not set")
    rows, page = list(part()), (ROOT / "docs" / "verification.md").read_text()
    assert rows and [row for row in rows if row.verdict == "FAILS"] == []
    assert [row.claim for row in rows if f"| {row.claim} | {row.source} |" not in page] == []


@pytest.mark.parametrize(
    ("tolerance", "reference", "inside", "outside"),
    [
        (percent(1), -200, (-201.9, -198.1), (-202.1, -197.9, 200)),
        (amount(0.1), 0, (-0.1, 0.1), (-0.11, 0.11)),
        (factor(1.5), 3, (2.01, 4.49), (1.99, 4.51)),
        (AT_LEAST, 50, (50, 1e9), (49.9,)),
        (EXACT, 14, (14,), (13, 15)),
    ],
)
def test_a_row_fails_beyond_its_tolerance_or_without_a_number(tolerance, reference, inside, outside):
    verdicts = [Row("", "", reference, value, "", tolerance).verdict for value in (*inside, *outside, nan)]
    assert verdicts == ["holds"] * len(inside) + ["FAILS"] * (len(outside) + 1)


def test_a_known_disagreement_fails_once_it_changes_or_has_no_reason():
    row = Row("A claim", "A paper", 100, 150.2, "kN", percent(10), "The reason.", known=150)
    assert "| 10 % | differs | The reason. |" in markdown_table(HEADINGS, [cells("G1", row)])
    changed = replace(row, value=160), replace(row, value=105, known=105), replace(row, remark="")
    assert [each.verdict for each in changed] == ["FAILS"] * 3
