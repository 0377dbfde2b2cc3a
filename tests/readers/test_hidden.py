"""Hidden rows, columns and sheets are asked about wherever they would change what is read."""

import io

import openpyxl
import pytest

from betagrid import InputError, read_data
from tests.readers.samples import CPT, with_hidden, workbook
from tests.readers.test_structures import read as read_frame
from tests.service import command

LOG = [["Depth (m)", "N", "Soil", "Driller"], [1, 16, "SAND", "Kim"], [2, 35, "SAND", "Kim"], [3, 17, "CLAY", "Kim"]]
in_both_formats = pytest.mark.parametrize("suffix", ["xlsx", "xls"])


def counts(book, **options):
    return read_data(book, **options).table["spt_n"].tolist()


@in_both_formats
def test_hidden_rows_are_a_question_that_either_answer_settles(suffix):
    book = with_hidden(suffix, {"Log": LOG}, rows=[3])
    with pytest.raises(InputError, match=r"row 3 of sheet 'Log'.*hidden=skip.*hidden=read"):
        read_data(book)
    assert (counts(book, hidden="skip"), counts(book, hidden="read")) == ([16, 17], [16, 35, 17])
    assert "left out: row 3 of sheet 'Log'" in read_data(book, hidden="skip").notes[0]


@in_both_formats
def test_a_hidden_column_is_a_question_only_if_it_would_be_read(suffix):
    assert counts(with_hidden(suffix, {"Log": LOG}, columns=[4], rows=[9])) == [16, 35, 17]
    for column, letter in ((2, "B"), (3, "C")):
        with pytest.raises(InputError, match=f"column {letter} of sheet 'Log'"):
            read_data(with_hidden(suffix, {"Log": LOG}, columns=[column]))
    revised = with_hidden(suffix, {"Log": [["Depth (m)", "N", "N"], [1, 40, 12], [2, 45, 14]]}, columns=[2])
    assert counts(revised, hidden="skip") == counts(revised, hidden="skip", columns={"spt_n": 3}) == [12, 14]


@in_both_formats
def test_a_hidden_sheet_is_a_question_only_if_it_would_be_read(suffix):
    cover, old = [["Riverside site"]], [LOG[0], [1, 50, "SAND"]]
    assert counts(with_hidden(suffix, {"Log": LOG, "Cover": cover}, hidden_sheets=["Cover"])) == [16, 35, 17]
    with pytest.raises(InputError, match="sheet 'Old'"):
        read_data(with_hidden(suffix, {"Cover": cover, "Old": old}, hidden_sheets=["Old"]))
    both = with_hidden(suffix, {"Log": LOG, "Old": old}, hidden_sheets=["Old"])
    assert (counts(both, hidden="skip"), counts(both, sheet="Old")) == ([16, 35, 17], [50])


def test_a_row_too_low_to_see_and_a_group_of_columns_are_hidden():
    book = openpyxl.load_workbook(io.BytesIO(workbook(Log=LOG)))
    book["Log"].row_dimensions[2].height = 0.1
    book["Log"].column_dimensions.group("C", "D", hidden=True)
    book.save(saved := io.BytesIO())
    with pytest.raises(InputError, match="row 2 of sheet 'Log'; columns C, D of"):
        read_data(saved.getvalue())


def test_the_answer_is_harmless_where_nothing_is_hidden():
    plain, answered = read_data(CPT.encode()), read_data(CPT.encode(), hidden="read")
    assert answered.table.equals(plain.table) and answered.notes == plain.notes


@in_both_formats
def test_a_frames_hidden_load_is_asked_about(suffix):
    files = {"f.xlsx": with_hidden(suffix, {"Loads": [["node", "fy"], ["A", -5], ["B", -70]]}, rows=[3])}
    with pytest.raises(InputError, match=r"row 3 of sheet 'Loads' in f\.xlsx"):
        read_frame(files)
    for answer, loads in (("skip", [-5]), ("read", [-5, -70])):
        assert [load["fy"] for load in read_frame(files, hidden=answer).rows["loads"]] == loads


def test_the_command_and_a_study_take_the_answer(tmp_path):
    (tmp_path / "log.xlsx").write_bytes(with_hidden("xlsx", {"Log": LOG}, rows=[4]))
    assert command(tmp_path, "read", tmp_path / "log.xlsx", "--hidden", "skip").stdout.count("\n") == 3
    study = "model: micropile\ninputs: {diameter: 0.2, length: 2, load: 50}\nground: {file: log.xlsx%s}"
    for answer, code in (("", 2), (", hidden: skip", 0)):
        (tmp_path / "study.yaml").write_text(study % answer)
        assert command(tmp_path, "check", tmp_path / "study.yaml").returncode == code
