"""AGS4, GEF and BRO XML, the public files with the answers that their sources list, and the command."""

import re

import numpy as np
import pandas as pd
import pytest

from betagrid import InputError, read_data
from tests.readers.samples import AGS, BRO, GEF, public
from tests.service import command


def test_ags_gives_tests_refusals_and_strata():
    data = read_data(AGS.encode(), borehole="a")
    np.testing.assert_array_equal(data.table[["depth_m", "spt_n"]], [[2, 16], [4, 24], [8, np.nan]])
    assert data.table["refusal"].tolist() == [False, False, True]
    assert data.table["soil"].tolist() == ["Dense clayey SAND"] * 2 + ["Stiff sandy CLAY"]
    assert data.strata["bottom_m"].tolist() == [1, 5, 9]


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace('","', ";").replace('"', "").replace(".00", ",00").replace("\n", ";;\n"),
        lambda text: text.replace("brick, sand", "brick,\nsand"),
        lambda text: text.replace("brick, sand", '2" brick, sand'),
    ],
)
def test_ags_as_spreadsheets_and_loggers_leave_it(resave):
    pd.testing.assert_frame_equal(read_data(resave(AGS).encode()).table, read_data(AGS.encode()).table)


@pytest.mark.parametrize(
    "text", [GEF, BRO, re.sub("#(COLUMN|RECORD)SEP.*\n", "", GEF).replace(";", " ").replace("!", "").replace("=", " =")]
)
def test_soundings_keep_their_void_rows(text):
    table = read_data(text.encode()).table
    np.testing.assert_array_equal(
        table[["depth_m", "qc_mpa", "fs_kpa"]], [[0, np.nan, 0], [0.5, 2.25, 20], [1, 4.5, 30]]
    )


def test_a_gef_file_that_is_cut_short_says_so():
    assert "announces 3 readings, but there are 2" in read_data(GEF[: GEF.index("1.00;")].encode()).notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (AGS.replace('"UNIT","","m","",', '"UNIT","","","",'), "ISPT_TOP' has no unit"),
        (AGS.replace('"4.00","24",', '"4.00",'), "line 14: there are 5 fields"),
        ('"**PROJ"\n"*PROJ_ID"\n', "AGS3"),
        (GEF.replace("0.020;", ""), "line 12: there are 2 values"),
        (BRO.replace("4.500,", ""), "reading 1: there are 3 values"),
        (BRO.replace("?>", '?><!DOCTYPE a [<!ENTITY b "c">]>'), "XML cannot be read"),
    ],
)
def test_faults_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        read_data(text.encode())


@pytest.mark.parametrize(
    ("name", "tests", "holes", "total", "refusals"), [("F7428.ags", 23, 3, 395, 0), ("A112794-43.ags", 20, 2, 220, 3)]
)
def test_public_boreholes(name, tests, holes, total, refusals):
    table = read_data(public(f"spt/{name}")).table
    assert (len(table), table["borehole"].nunique(), table["spt_n"].sum()) == (tests, holes, total)
    assert table["refusal"].sum() == refusals and table["spt_n"].isna().equals(table["refusal"])


def test_public_soundings():
    gef, csv = (read_data(public(f"cpt/{name}")).table for name in ("cpt.gef", "example_cpt_data.csv"))
    assert (len(gef), gef["qc_mpa"].count(), *gef.iloc[gef["qc_mpa"].idxmax(), :2]) == (1004, 1003, 19.03, 18.949)
    assert (len(csv), csv["qc_mpa"].max()) == (3506, 22.9615)


def test_the_command_prints_csv_in_which_text_stays_text(tmp_path):
    (tmp_path / "a.csv").write_text("BH,Depth,N\n=1+1,10,50/12\n")
    assert command(tmp_path, "read", tmp_path / "a.csv").returncode == 2
    done = command(tmp_path, "read", tmp_path / "a.csv", "--units", "depth=ft")
    assert done.stdout == "borehole,depth_m,spt_n,refusal\n'=1+1,3.048,50,true\n"
    assert "converted from ft" in done.stderr
