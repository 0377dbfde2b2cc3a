"""What a frame's files hold beside the tables that are read: refused if it may change the answer."""

import csv
import io
import re
import shlex

import pytest

from betagrid import InputError, read_data
from betagrid.studies.schema import StudyFile
from betagrid.studies.table_files import read_tables
from tests.readers.samples import public
from tests.readers.test_structures import CASES, SAP, SAP_ROWS, TYPED, read, refusal, sap_sheets, workbook

P_DELTA = "Frame,CoordSys,Direction,Force\nText,Text,Text,KN\n2,GLOBAL,Local 1,-900"
MATTERS = {
    "Frame P-Delta Force Assignments": P_DELTA,
    "Frame Loads - Strain": "Frame,LoadPat,Component,Strain\n2,DEAD,Strain11,0.001",
    "Frame Loads - Point": "Frame,LoadPat,Type,Dir,RelDist,Force\n2,DEAD,Force,Gravity,0.5,10",
    "Support Displacements": "Joint,U3\nText,mm\n1,-20",
    "Frame Offset Along Length Assignments": "Frame,Type,LengthI,LengthJ,RigidFactor\n2,User,200,200,0",
    "Frame Property Modifiers": "Frame,AreaMod,I33Mod\n2,1,0",
    "Frame Section Property Modifiers": "SectionName,I33Modifier\nHE 200.B,0.35",
    "Frame Tension And Compression Limits": "Frame,TensLimit,CompLimit,Compression\n2,No,Yes,0",
    "Frame Release Assignments 2 - Partial Fixity": "Frame,M3J\nText,N-mm/rad\n2,3888000",
    "Frame Hinge Assigns 02 - User Prop": "Frame,HingeProp,RelDist\n2,FH1,0",
    "Cable Shape Data": "Cable,CableType,UnDefLen\n1,Undeformed Length,7100",
    "Rigid Link Definitions": "Joint,Master\n2,3",
    "Something New": "Joint,Gizmo\n2,A",
    "Frame Auto Mesh Assignments": "Frame,AutoMesh,AtFrames\n2,Yes,Yes",
    "Active Degrees of Freedom": "UX,UY,UZ,RX,RY,RZ\nYes,No,Yes,No,No,No",
    "Case - Static 1 - Load Assignments": "Case,LoadType,LoadName,LoadSF\nDEAD,Load pattern,DEAD,2.5",
    "Self Weight": "Load Case,X,Y,Z\nDEAD,0,0,0",
}
HARMLESS = [
    ("Frame P-Delta Force Assignments", P_DELTA.replace("-900", "0")),
    ("Frame Loads - Strain", "Frame,LoadPat,Strain\n2,DEAD,0\n2,HEAT,0.001"),
    ("Area Loads - Uniform", "Area,LoadPat,UnifLoad\n1,SNOW,2"),
    ("Frame Offset Along Length Assignments", "Frame,Type,LengthI,LengthJ,RigidFactor\n2,User,0,0,0"),
    ("Frame Property Modifiers", "Frame,AreaMod,AS2Mod,JMod,I33Mod,MassMod\n2,1,0,0.1,1,2"),
    ("Frame Release Assignments 2 - Partial Fixity", "Frame,M3J\nText,N-mm/rad\n2,0"),
    ("Frame Auto Mesh Assignments", "Frame,AutoMesh,AtFrames,NumSegments\n2,Yes,No,4"),
    ("Frame Output Station Assignments", "Frame,StationType,MinNumSta\n2,MinNumSta,3"),
    ("Joint Added Mass Assignments", "Joint,CoordSys,Mass1\n2,GLOBAL,5"),
    ("Element Forces - Frames", "Frame,Station,OutputCase,P\n2,0,DEAD,5"),
    ("Active Degrees of Freedom", "UX,UY,UZ,RX,RY,RZ\nYes,No,Yes,No,Yes,No"),
    (
        "Case - Static 1 - Load Assignments",
        "Case,LoadType,LoadName,LoadSF\nA,Load pattern,DEAD,1\nB,Load pattern,SNOW,2",
    ),
    ("Something New", "Joint,Gizmo,Size\n2,None,0"),
]


@pytest.mark.parametrize("title", MATTERS)
def test_a_table_that_may_change_the_answer_is_refused_by_name_until_it_is_left_out(title):
    table = f"TABLE:  {title}\n{MATTERS[title]}\n"
    for files in (SAP + table, {"m.xlsx": workbook(sap_sheets(SAP + table))}, {"m.csv": SAP, "more.csv": table}):
        assert title in refusal(files, **CASES) and "leave_out" in refusal(files, **CASES)
        without = read(files, **CASES, leave_out=[title.upper()])
        assert without.rows == SAP_ROWS and f"Left out, as asked: '{title}'." in without.notes


@pytest.mark.parametrize(("title", "table"), HARMLESS)
def test_a_table_that_cannot_change_the_answer_is_harmless(title, table):
    assert read(f"{SAP}TABLE:  {title}\n{table}", **CASES).rows == SAP_ROWS


@pytest.mark.parametrize(
    "files",
    [
        {**TYPED, "P-Delta.csv": "member,force\nbeam,-900"},
        {**TYPED, "P-Delta.xlsx": workbook({"P-Delta": "member,force\nbeam,-900"})},
        {"all.csv": "P-Delta\nmember,force\nbeam,-900\n" + "".join(TYPED.values())},
        {"all.csv": "".join(TYPED.values()) + "P-Delta\nmember,force\nbeam,-900\n"},
    ],
    ids=["file", "sheet", "above", "below"],
)
def test_a_typed_table_is_refused_wherever_it_stands(files):
    assert "the table 'P-Delta'" in refusal(files)
    assert read(files, leave_out="P-Delta").rows == read(files, leave_out="unread").rows == read(TYPED).rows


@pytest.mark.parametrize(
    ("table", "heading", "matters", "harmless"),
    [
        ("name,x,y,{}\nA,0,0,{}", "settlement", "0.02", "0"),
        ("name,x,y,{}\nA,0,0,{}", "constraint", "BODY1", "none"),
        ("name,from,to,{}\nm,A,B,{}", "dT", "30", "-"),
        ("name,from,to,{}\nm,A,B,{}", "behaviour", "tension only", "usual"),
        ("name,area,{}\ns,1,{}", "I33 Modifier", "0", "1"),
        ("node,fy,{}\nA,-5,{}", "eccentricity", "0.3", "0.0"),
    ],
)
def test_a_column_that_may_change_the_answer_is_refused_by_name(table, heading, matters, harmless):
    text, plain = table.format(heading, matters), read(table.format("Comment", "12")).rows
    assert f"leave_out: ['{heading}']" in refusal(text)
    assert read(text, leave_out=[heading]).rows == read(text, leave_out="unread").rows == plain
    assert read(table.format(heading, harmless)).rows == plain


def test_what_is_left_out_must_be_there():
    assert "Did you mean 'Program Control'" in refusal(SAP, **CASES, leave_out=["Progam Control"])


def inputs_from(text, cases, **inputs):
    study = StudyFile(model="frame", inputs=inputs, tables={"files": ["m.csv"], "cases": cases})
    return read_tables(study, lambda _: text.encode())[0]


def test_the_self_weight_is_the_one_that_the_patterns_state():
    assert inputs_from(SAP, ["DEAD"])["self_weight_factor"] == 1
    assert inputs_from(SAP, ["WIND"])["self_weight_factor"] == 0
    assert inputs_from(SAP.replace("WIND,Wind,0", "WIND,Wind,0.25"), ["DEAD", "WIND"])["self_weight_factor"] == 1.25
    assert "self_weight_factor" not in inputs_from("".join(TYPED.values()), None)


def test_a_self_weight_across_the_plane_is_a_question():
    flat = "Joint,X [m],Y [m],Z [m]\n1,0,0,0\n2,3,4,0\nLoadPat,SelfWtMult\nDEAD,1"
    with pytest.raises(InputError, match=r"inputs\.self_weight_factor: .*across"):
        inputs_from(flat, None)
    assert "nodes" in inputs_from(flat, None, self_weight_factor=0)


def as_exported(name):
    """A public file in SAP2000's text format, laid out as the program exports its tables."""
    text, exported = re.sub(r" _\n", " ", public(f"frames/example-1-{name}.s2k").read_text()), io.StringIO()
    for title, *lines in (part.splitlines() for part in text.split("TABLE:")[1:]):
        rows = [dict(word.split("=", 1) for word in shlex.split(line)) for line in lines if "=" in line]
        exported.write(f"TABLE:{title.replace(chr(34), '')}\n")
        writer = csv.DictWriter(exported, list(dict.fromkeys(heading for row in rows for heading in row)))
        writer.writeheader()
        writer.writerows(rows)
    return exported.getvalue()


@pytest.mark.parametrize(
    ("name", "case", "words"),
    [
        ("001", "3", ""),
        ("016a", "1", ""),
        ("018a", "1", ""),
        ("001", "7", "FRAME LOADS - POINT"),
        ("002a", "1", "FRAME LOADS - TEMPERATURE"),
        ("004", "1", "FRAME LOCAL AXES"),
        ("005a", "1", "GROUND DISPLACEMENT"),
        ("008", "1", "FRAME RELEASE"),
        ("011", "1", "FRAME INSERTION POINT"),
        ("016b", "1", "FRAME P-DELTA FORCE"),
    ],
)
def test_the_public_models_are_refused_only_for_what_matters(name, case, words):
    text, options = as_exported(name), {"units": {"length": "in", "force": "kip"}, "plane": "xz", "cases": [case]}
    options["leave_out"] = ["AMod"]  # several of them are made rigid along their members
    if words:
        assert words in refusal(text, **options)
    else:
        assert set(read(text, **options).rows) == {"nodes", "sections", "members", "loads"}


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        (
            "a.txt",
            "*UNIT    ; Unit System\n KN, M\n*NODE    ; Nodes\n; iNO, X, Y, Z\n 1, 0, 0, 0\n 2, 1.5, 0, 0",
            "MCT",
        ),
        ("a.txt", 'File a.$2k\n\nTABLE:  "JOINT COORDINATES"\n   Joint=1   XorR=0   Z=0\n', "S2K.*Export"),
        ("a.txt", '$ PROGRAM INFORMATION\n  PROGRAM  "ETABS"  VERSION "9.7"\n', "ETABS"),
        ("a.txt", "STAAD PLANE\nJOINT COORDINATES\n1 0 0 0; 2 5 0 0;\n", "STAAD"),
        ("a.txt", "*Node\n1, 0., 0.\n*Element, type=B21\n1, 1, 2\n", "Abaqus"),
        ("a.txt", "SOL 101\nCEND\nBEGIN BULK\nGRID,1,,0.,0.,0.\n", "Nastran"),
        ("a.txt", "wipe\nmodel BasicBuilder -ndm 2 -ndf 3\nnode 1 0 0\n", "OpenSees"),
        ("a.txt", "ISO-10303-21;\nHEADER;\n", "IFC"),
        ("a.SDB", "\1\0\0\0\0\0\2", "SAP2000"),
    ],
)
def test_a_structural_programs_own_format_is_named(name, content, words):
    assert re.search(words, refusal({name: content})) and "does not read" in refusal({name: content})
    with pytest.raises(InputError, match=words):
        read_data(content.encode(), name=name)


def test_a_table_is_read_under_the_name_of_a_programs_file():
    assert read({"a.sdb": TYPED["nodes.csv"]}).rows == read({"a.sdb": workbook({"S": TYPED["nodes.csv"]})}).rows
