"""A result as a workbook, whose first sheet is the conclusion."""

from pathlib import Path
from typing import Any

import xarray as xr
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font

from betagrid.judgements.conclusion import conclude
from betagrid.judgements.judging import beta_verdicts
from betagrid.judgements.reached import reached
from betagrid.reports.answer_table import answer_table
from betagrid.reports.markup import MOST_ROWS, for_readers
from betagrid.results.glossary import Glossary, study_of
from betagrid.results.tables import add_sheets, append_row, check_workbook_size, sheet_cell

_COLUMN_WIDTH = 16
"""In characters. A long sentence spills over the empty cells beside it."""


def write_workbook(result: xr.Dataset, path: Path, *, whole: xr.Dataset) -> None:
    """Write the variables of `result`, and the conclusion of the `whole` result that they are part of."""
    check_workbook_size(result)
    workbook = Workbook(write_only=True)
    _add_conclusion(workbook.create_sheet("conclusion"), whole)
    if Glossary(result).is_methods("beta") and "verdict" not in result.variables:
        result = result.assign(beta_verdicts(whole))
    add_sheets(workbook, result)
    workbook.save(path)


def _add_conclusion(sheet: Any, result: xr.Dataset) -> None:
    def add_bold(*texts: str) -> None:
        cells: list[WriteOnlyCell] = [sheet_cell(sheet, text) for text in texts]
        for cell in cells:
            cell.font = Font(bold=True)
        sheet.append(cells)

    conclusion, table, study = conclude(result), answer_table(result, MOST_ROWS), study_of(result)
    shown = for_readers(table)
    for letter in "ABCDEFGHIJKLMNOP":
        sheet.column_dimensions[letter].width = _COLUMN_WIDTH
    add_bold(result.attrs["name"])
    for key in (key for key in ("project", "author") if study.get(key)):
        append_row(sheet, [key.capitalize(), str(study[key])])
    for row in ([], *([sentence] for sentence in (*conclusion.sentences, reached(result)) if sentence), []):
        append_row(sheet, row)
    if where := table.attrs.get("where"):
        append_row(sheet, [" · ".join(where)])
    add_bold(*shown.columns)
    for cells in shown.round(dict.fromkeys(table.attrs["indices"], 2)).itertuples(index=False):
        append_row(sheet, cells)
    if (points := table.attrs["rows"]) > len(table):
        append_row(sheet, [f"The first {len(table)} of {points:,} points. The other sheets have them all."])
    if conclusion.cautions:
        append_row(sheet, [])
        add_bold("Cautions, the most serious first")
    for caution in conclusion.cautions:
        append_row(sheet, [f"{caution.title}: {caution.text}" if caution.title else caution.text])
