"""AGS4: standard penetration tests from the ISPT group, and strata from GEOL."""

import csv
import re
from dataclasses import dataclass, field

import pandas as pd

from betagrid.errors import InputError
from betagrid.readers.blows import FULL_DRIVE, REFUSAL_WORD
from betagrid.readers.data import Found, ReadOptions, Source, listed
from betagrid.readers.delimited import trimmed
from betagrid.readers.measures import factor
from betagrid.readers.numbers import decimal_sign, is_void, parse, read_numbers, unit_fault
from betagrid.readers.vocabulary import DEPTH

GROUP_LINE = re.compile(r'^[ \t]*"?GROUP"? *([,;\t]) *"?\w{4}"?[,;\t "]*$', re.MULTILINE | re.IGNORECASE)
AGS3_LINE = re.compile(r'^"\*\*\w{4}"', re.MULTILINE)
_DESCRIPTOR = re.compile(r'\s*"?(GROUP|HEADING|UNIT|TYPE|DATA)"? *[,;\t]', re.IGNORECASE)
_SHORT_DRIVE = re.compile(r"\d ?(?:blows )?(?:for|/) ?(\d{1,3}) ?mm\)?\s*$", re.IGNORECASE)
_WITH_SEATING = 450.0


@dataclass
class _Group:
    headings: list[str] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)
    rows: list[dict[str, str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)

    def source(self, heading: str) -> Source:
        return Source(heading, self.units.get(heading, ""), [row.get(heading, "") for row in self.rows])


def _records(text: str, name: str, separator: str) -> list[tuple[int, str]]:
    """A group's lines. One that starts with no descriptor goes on from a line break inside a quoted field."""
    records: list[tuple[int, list[str]]] = []
    inside = False
    for number, line in enumerate(text.split("\n"), 1):
        start = _DESCRIPTOR.match(line)
        if start and start[1].upper() == "GROUP":
            inside = line[start.end() :].strip(f'" {separator}').upper() == name
        elif inside and start:
            records.append((number, [line.strip(" ")]))
        elif inside and line.strip(f'" \t{separator}'):
            if not records or records[-1][1][0].count('"') % 2 == 0:
                raise InputError(
                    f"line {number}", "a line of AGS4 starts with HEADING, UNIT, TYPE or DATA. Correct it."
                )
            records[-1][1].append(line)
    return [(number, " ".join(parts)) for number, parts in records]


def _group(text: str, name: str) -> _Group:
    start = GROUP_LINE.search(text)
    separator, group = start[1] if start else ",", _Group()
    for number, line in _records(text, name, separator):
        try:
            fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            raise InputError(f"line {number}", "a field is far too long. Shorten it.") from None
        # Inch marks are often left undoubled.
        by_quotes = line.split(f'"{separator}"')
        if group.headings and len(by_quotes) == len(group.headings) + 1 != len(fields):
            fields = [part.strip('"') for part in by_quotes]
        descriptor, *cells = (" ".join(cell.split()) for cell in fields)
        if descriptor.upper() == "HEADING":
            group.headings = [cell.upper() for cell in trimmed(cells)]
            continue
        if len(cells) < len(group.headings) or any(cells[len(group.headings) :]):
            reason = (
                f"there are {len(cells)} fields under the {len(group.headings)} headings of {name}. Correct the line."
            )
            raise InputError(f"line {number}", reason)
        row = dict(zip(group.headings, cells, strict=False))
        if descriptor.upper() == "UNIT":
            if any(group.units.setdefault(heading, unit) != unit for heading, unit in row.items()):
                raise InputError(f"line {number}", f"{name} stands twice, with different units. Split the file.")
        elif descriptor.upper() == "DATA":
            group.rows.append(row)
            group.lines.append(number)
    return group


def read_ags(text: str) -> Found:
    tests = _group(text, "ISPT")
    if not tests.rows:
        raise InputError(
            "", "this AGS4 file has no standard penetration tests (group ISPT). Check that it is the right one."
        )
    for heading in ("LOCA_ID", "ISPT_TOP"):
        if heading not in tests.headings:
            raise InputError("group ISPT", f"the heading {heading} is missing. Add it.")
    counts, refusals, taken = [], [], []
    for line, row in zip(tests.lines, tests.rows, strict=True):
        count, stopped = row.get("ISPT_NVAL", ""), _stopped_short(row, tests.units)
        if is_void(count) and not stopped and (count := _count_elsewhere(row, tests.units)):
            taken.append(line)
        counts.append(count)
        refusals.append("yes" if stopped else "no")
    notes = []
    if taken:
        lines = listed("line", taken)
        notes.append(f"ISPT_NVAL is blank for a full drive, so N is from ISPT_REP or ISPT_MAIN: {lines}.")
    if ratios := sorted(set(tests.source("ISPT_ERAT").cells) - {""}):
        notes.append(f"N is as counted, and not corrected for the hammer's energy ratio ({', '.join(ratios[:8])} %).")
    sources = {"borehole": tests.source("LOCA_ID"), "depth": tests.source("ISPT_TOP")}
    sources |= {"spt_n": Source("ISPT_NVAL", "", counts), "refusal": Source("", "", refusals)}
    return Found("spt", sources, tests.lines, notes)


def _number(row: dict[str, str], heading: str, units: dict[str, str]) -> float | None:
    """A count, or a penetration in mm, which is the dictionary's unit for it."""
    parsed = parse(row.get(heading, "").replace(",", "."), ".")
    return parsed[0] * (factor(units.get(heading, ""), "mm") or 1.0) if parsed else None


def _stopped_short(row: dict[str, str], units: dict[str, str]) -> bool:
    """By the first that the row has of: the reported result, the penetrations, and the blows."""
    report, counted = row.get("ISPT_REP", ""), not is_void(row.get("ISPT_NVAL", ""))
    if drive := _SHORT_DRIVE.search(report):
        return float(drive[1]) < FULL_DRIVE
    if REFUSAL_WORD.search(report if counted else f"{report} {row.get('ISPT_REM', '')}".strip()):
        return True
    whole = _number(row, "ISPT_NPEN", units)
    driven = sum(_number(row, f"ISPT_PEN{step}", units) or 0.0 for step in range(3, 7))
    if counted:  # some leave the seating drive out of the total
        return driven < FULL_DRIVE if driven else bool(whole and whole != FULL_DRIVE and whole < _WITH_SEATING)
    if whole is not None:
        return whole < _WITH_SEATING
    main, seating = (_number(row, heading, {}) or 0.0 for heading in ("ISPT_MAIN", "ISPT_SEAT"))
    at_the_limit = main >= 50 or seating >= 25 or re.match(r"(?:N ?= ?)?>? ?(?:50|100)\b", report)
    return bool(0 < driven < FULL_DRIVE or at_the_limit)


def _count_elsewhere(row: dict[str, str], units: dict[str, str]) -> str:
    if reported := re.match(r"N ?= ?(\d{1,3})(?: ?\(|$)", row.get("ISPT_REP", "")):
        return reported[1]
    return row.get("ISPT_MAIN", "") if _number(row, "ISPT_NPEN", units) == _WITH_SEATING else ""


def read_strata(text: str, notes: list[str]) -> pd.DataFrame | None:
    """The tests are of use without the strata, so a fault in these is only a note."""
    try:
        group = _group(text, "GEOL")
        found, ends = Found("spt", {}, group.lines, notes), [group.source("GEOL_TOP"), group.source("GEOL_BASE")]
        if not group.rows:
            return None
        for fault in filter(None, (unit_fault(end, DEPTH, ReadOptions()) for end in ends)):
            raise InputError("group GEOL", f"{fault.partition('. ')[0]}.")
        decimal = decimal_sign(found, ends, None)
        top, bottom = (read_numbers(found, end, DEPTH, decimal, ReadOptions()) for end in ends)
    except InputError as error:
        notes.append(f"The strata were not read: {error}")
        return None
    holes, soils = (group.source(heading).cells for heading in ("LOCA_ID", "GEOL_DESC"))
    strata = pd.DataFrame({"borehole": holes, "top_m": top, "bottom_m": bottom, "soil": soils})
    if (unbounded := strata.isna().any(axis=1)).any():
        notes.append(f"Strata without a top or a base were left out: {found.places(strata.index[unbounded])}.")
    return strata[~unbounded].sort_values(["borehole", "top_m"], kind="stable", ignore_index=True)


def soil_at_tests(table: pd.DataFrame, strata: pd.DataFrame) -> list[str]:
    """What is logged where each test starts."""
    logs = {hole: list(rows.itertuples()) for hole, rows in strata.groupby("borehole")}
    return [
        next((stratum.soil for stratum in logs.get(hole, ()) if stratum.top_m <= depth < stratum.bottom_m), "")
        for hole, depth in zip(table["borehole"], table["depth_m"], strict=True)
    ]
