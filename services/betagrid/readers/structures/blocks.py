"""Finds the tables in a file: each with its title, its headings and units, and its rows still as text."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from betagrid.errors import InputError
from betagrid.readers.data import listed
from betagrid.readers.delimited import Row, ways_to_part
from betagrid.readers.files import is_workbook
from betagrid.readers.measures import measure
from betagrid.readers.structures.headings import Heading, Vocabulary, heading_of, key_of, stacked
from betagrid.readers.structures.reading import Reading
from betagrid.readers.structures.vocabulary import CHANGES_THE_FRAME, NOT_INPUT, RESULT_HEADINGS
from betagrid.readers.text import decode_text
from betagrid.readers.workbook import read_sheets

_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,eE+-]*")
_COMMENT = re.compile(r"#(?![\d#]|N/A|[A-Z/0]+[!?])")
"""Not a number such as #3, nor a spreadsheet's error."""
_CSI_TITLE = re.compile(r"table:", re.IGNORECASE)


@dataclass(eq=False)
class Block:
    sheet: str
    """The file, and the sheet if it has any."""
    line: int
    title: str
    """The sheet's name and the lines above the headings, in lower case."""
    subject: str
    headings: list[Heading]
    columns: dict[str, list[int]]
    separator: str
    is_stacked: bool
    remarks: list[Row]
    """The sheet's lines that are in no table. They may speak of units."""
    rows: list[Row] = field(default_factory=list)
    is_own: bool = False
    """Whether every column that is read has Betagrid's own name, and so its axes."""

    def place(self, line: int | None = None) -> str:
        return f"{self.sheet}, line {line or self.line}"

    def heading(self, name: str) -> Heading:
        return self.headings[self.columns[name][0]]


def find_blocks(name: str, data: bytes, reading: Reading) -> list[Block]:
    vocabulary = Vocabulary(reading.tables)
    try:
        sheets, notes = _sheets(name, data, vocabulary, reading.options.encoding)
    except InputError as error:
        raise InputError(", ".join(dict.fromkeys(filter(None, (name, error.place)))), error.reason) from None
    reading.notes += [f"{name}: {note}" for note in notes]
    blocks = []
    for place, sheet_name, rows, separator in sheets:
        for title, part in _parts(rows, sheet_name):
            found, skipped = _scan(part, place, title, separator, vocabulary)
            inputs = [block for block in found if not _is_result(block)]
            if not found:
                _refuse_if_needed(part, place, title)
            if not inputs:
                reading.lists[f"Not read from {name}"].append(f"table '{title}'")
            elif skipped := sorted(skipped + [row.line for one in found if one not in inputs for row in one.rows]):
                reading.lists[f"Not read from {name}"].append(f"{listed('line', skipped)} of '{title}'")
            blocks += inputs
    if not any(block.rows for block in blocks):
        reason = "no table of a frame's input was found. Export the model's tables as XLSX or CSV, or give headings"
        raise InputError(name, f"{reason} such as name, x, y for nodes and name, from, to, section for members.")
    return blocks


def _sheets(
    name: str, data: bytes, vocabulary: Vocabulary, encoding: str | None
) -> tuple[list[tuple[str, str, list[Row], str]], list[str]]:
    """Each sheet's place, name, rows and separator, and notes."""
    if is_workbook(data):
        sheets, notes = read_sheets(data, None)
        return [(f"{name}, sheet '{title}'", title, rows, "") for title, rows in sheets.items()], notes
    text, notes = decode_text(data, name, encoding)
    stem, fault = re.split(r"[/\\]", name)[-1].rsplit(".", 1)[0], None
    for way in ways_to_part(text):
        if fault and way.separator == " ":
            raise fault
        try:
            rows = list(way.rows)
        except InputError as error:
            fault = error
            continue
        if any(_header(rows, index, stem.casefold(), vocabulary) for index in range(len(rows))):
            return [(name, stem, rows, way.separator)], notes
    return [], notes


def _parts(rows: list[Row], sheet_name: str) -> Iterator[tuple[str, list[Row]]]:
    """SAP2000 starts each table with 'TABLE:' and its title. Otherwise the sheet's name is the title."""
    title, part = sheet_name, list[Row]()
    for row in rows:
        if not _CSI_TITLE.match(row.cells[0]):
            part.append(row)
            continue
        if part:
            yield title, part
        title, part = " ".join(row.cells)[len("table:") :].strip(' "')[:100], []
    if part:
        yield title, part


def _header(
    rows: Sequence[Row], index: int, title: str, vocabulary: Vocabulary
) -> tuple[str, list[Heading], int] | None:
    """If headings start at this row: their subject, themselves, and how many rows they take."""
    cells = rows[index].cells
    below = rows[index + 1].cells if index + 1 < len(rows) else []
    is_numbered = any(cell.casefold() == "no." for cell in below)  # as the lower row of RFEM's headings always is
    if (len(cells) < 2 and not is_numbered) or any(map(_NUMBER.fullmatch, cells)):
        return None
    ways = [([heading_of(cell) for cell in cells], 1)]
    if len(below) > 1 and not any(map(_NUMBER.fullmatch, below)):
        # A table whose own headings are all in the lower row still needs the upper one for their units.
        joined = stacked(cells, below)
        gains_units = sum(bool(measure(one.unit)) for one in joined) > sum(bool(heading_of(one).unit) for one in below)
        if gains_units or not vocabulary.subject([heading_of(cell) for cell in below], title) or is_numbered:
            ways.append((joined, 2))
    found = [(subject, *way) for way in ways if (subject := vocabulary.subject(way[0], title))]
    if len(cells) < 2 and vocabulary.subject([heading_of(cell) for cell in below], title):
        return None  # a title, above headings that are whole
    return max(found, key=lambda way: len(vocabulary.columns(way[1], way[0])), default=None)


def _scan(
    rows: list[Row], place: str, name: str, separator: str, vocabulary: Vocabulary
) -> tuple[list[Block], list[int]]:
    """The tables in these rows, and the lines that belong to none and are no title."""
    blocks, skipped, above = list[Block](), list[int](), list[Row]()
    remarks: list[Row] = []
    index, name = 0, name.replace("_", " ").casefold()
    while index < len(rows):
        row, header, title = rows[index], None, name
        filled = [cell for cell in row.cells if cell]
        is_remark = len(filled) == 1 or bool(_COMMENT.match(filled[0]))
        if not blocks or above or heading_of(filled[0]).keys[0] in vocabulary.keys:
            title = " ".join([name, *(" ".join(line.cells) for line in above[-5:])]).casefold()
            header = _header(rows, index, title, vocabulary)
        if header:
            subject, headings, height = header
            is_repeated = bool(blocks) and [one.text for one in headings] == [one.text for one in blocks[-1].headings]
            title = blocks[-1].title if is_repeated and not above else title
            columns = vocabulary.columns(headings, subject)
            blocks.append(Block(place, row.line, title, subject, headings, columns, separator, height > 1, remarks))
            if index + height < len(rows) and _take_units(blocks[-1], rows[index + height].cells):
                height += 1
            elif is_repeated:
                blocks[-1].headings = blocks[-2].headings  # after a page break, they may lack their units
            skipped += [line.line for line in above[:-5]] + [line.line for line in above[-5:] if len(line.cells) > 2]
            index, above = index + height, []
            continue
        if is_remark or not blocks:
            above.append(row)
            remarks.append(row)
        else:
            skipped += [line.line for line in above]
            blocks[-1].rows.append(row)
            above = []
        index += 1
    return blocks, skipped + [line.line for line in above]


def _take_units(block: Block, cells: list[str]) -> bool:
    """Whether this row below the headings holds their units. If so, it puts them there."""
    names = {
        index for name in ("name", "from", "to", "section", "node", "member") for index in block.columns.get(name, ())
    }
    has_unit = any(measure(cell) or cell.strip("[]()") == "%" for index, cell in enumerate(cells) if index not in names)
    is_named = any(
        key_of(cell) not in ("", "text", "unit", "units") for index, cell in enumerate(cells) if index in names
    )
    if any(map(_NUMBER.fullmatch, cells)) or is_named or not (has_unit or key_of(cells[0]) == "text"):
        return False
    for index, (heading, cell) in enumerate(zip(block.headings, cells, strict=False)):
        if key_of(cell) not in ("", "text", "yesno", "unitless") or "%" in cell:
            if heading.unit and measure(heading.unit) != measure(cell):
                raise InputError(block.place(), f"'{heading.text}' has another unit below it, {cell:.30}. Keep one.")
            block.headings[index] = heading._replace(unit=cell.strip("[]()"))
    return True


def _is_result(block: Block) -> bool:
    keys = [heading.keys[0] for heading in block.headings]
    if RESULT_HEADINGS.intersection(keys) or ("x" in block.columns and "aboutz" in keys):  # the last are axes
        return True
    if NOT_INPUT.search(block.title) and not {"x", "from"} & set(block.columns):
        return not ("pattern" in block.columns and re.search(r"\bloads\b|specified", block.title))
    if keys[:2] == ["node", "load"]:
        reason = "'Node' and then 'Load' head midas's results. Remove the table, or if it is input write 'Load Case'."
        raise InputError(block.place(), reason)
    return False


def _refuse_if_needed(rows: list[Row], place: str, title: str) -> None:
    """A table that is not understood is passed over only if its title gives no cause for worry."""
    words = title.replace("_", " ").casefold()
    has_data = len(rows) > 2 or any(_NUMBER.fullmatch(cell) for row in rows for cell in row.cells)
    if has_data and CHANGES_THE_FRAME.search(words) and not NOT_INPUT.search(words) and "definitions" not in words:
        reason = f"the table '{title}' seems to change the frame, but cannot be read. Give what it holds in"
        raise InputError(f"{place}, line {rows[0].line}", f"{reason} Betagrid's columns, or delete it to go without.")
