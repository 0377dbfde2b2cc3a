"""Reads a plane frame's tables from workbooks and CSV files, as programs export them or engineers type them.

`blocks` finds the tables in a file and `records` reads their cells. `nodes`, `members` and `loads` then put those
into Betagrid's columns. Whatever changes the structure is converted exactly, refused, or named in a note.
"""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

from betagrid.errors import InputError
from betagrid.models.contract import Table
from betagrid.readers.structures.blocks import find_blocks
from betagrid.readers.structures.loads import load_rows
from betagrid.readers.structures.members import member_and_section_rows
from betagrid.readers.structures.names import clean_names
from betagrid.readers.structures.nodes import node_rows
from betagrid.readers.structures.plane import find_plane
from betagrid.readers.structures.reading import Reading, checked_options
from betagrid.readers.structures.records import Record, read_records
from betagrid.readers.structures.vocabulary import FIELDS


class StructureTables(NamedTuple):
    rows: dict[str, list[dict[str, Any]]]
    """The tables that the files hold, as they would stand under a study's inputs."""
    notes: list[str]
    """All that was inferred, changed or left out."""


def read_structure(
    files: Mapping[str, bytes], tables: Sequence[Table], options: Mapping[str, Any] = MappingProxyType({})
) -> StructureTables:
    """The frame that some files describe.

    Args:
        files: The bytes of each workbook or CSV file, by its name.
        tables: The declarations of nodes, sections, members and loads.
        options: Any of decimal, encoding, units, plane and cases.

    Raises:
        InputError: If a file cannot be read with certainty, or holds what the tables cannot.
    """
    if not files:
        raise InputError("files", "no file is named. Give a workbook, or CSV files.")
    reading = Reading({table.name: table for table in tables}, checked_options(options))
    records: dict[str, list[Record]] = {subject: [] for subject in FIELDS}
    for name, data in files.items():
        for record in read_records(find_blocks(name, data, reading), reading):
            records[record.block.subject].append(record)
    plane = find_plane(records["nodes"], reading)
    rows = {"nodes": node_rows(records["nodes"], plane)}
    rows["members"], rows["sections"] = member_and_section_rows(records, plane, reading)
    rows["loads"] = load_rows(records["loads"], records["patterns"], plane, reading)
    clean_names(rows, reading)
    declared = {
        table.name: [
            {column.name: row[column.name] for column in table.columns if row.get(column.name) is not None}
            for row in rows[table.name]
        ]
        for table in tables
        if rows.get(table.name)
    }
    return StructureTables(declared, reading.all_notes())
