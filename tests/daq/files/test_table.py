import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from towlab.daq.errors import InputError
from towlab.daq.files import limits
from towlab.daq.files.options import ReadOptions
from towlab.daq.files.table import read_table
from towlab.daq.roles import TIME, Role

MODEL = Role("model", None, ("modelo", "modell"), required=False)
SPEED = Role("speed", "speed", ("v", "velocidad", "geschwindigkeit"))
DRAG = Role("resistance", "force", ("rt", "r", "resistencia", "widerstand"))
TEMPERATURE = Role("temperature", "temperature", ("t",), required=False, unit="°C")
THRUST = Role("thrust", "force", ("t",), required=False)
HEAD = "model,speed [m/s],resistance [N]\n"
BODY = "1/40,0.5,-1.25\n007,1.25,1234.5\nAño,2,30\n"
CLEAN = HEAD + BODY
GERMAN = (
    "Modell;Geschwindigkeit (m/s);Widerstand in N\n1/40;0,5;-1,25\n007;1,25;1.234,5\nAño;2;30\n"
)


@pytest.fixture
def take(tmp_path):
    def take(content, roles=(MODEL, SPEED, DRAG), exclude=(), **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, ReadOptions(**options)).take(roles, exclude)

    return take


def assert_is_clean(columns):
    assert columns["model"].tolist() == ["1/40", "007", "Año"]
    assert columns["speed"].tolist() == [0.5, 1.25, 2]
    assert columns["resistance"].tolist() == [-1.25, 1234.5, 30]


SAME = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "cp1252": GERMAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN[:-1],
    "zeros after a power cut": CLEAN + "\0" * 500,
    "capitals": HEAD.upper() + BODY,
    "bars": CLEAN.replace(",", " | "),
    "markdown": "|model|speed [m/s]|resistance [N]|\n|---|---|---|\n"
    + "".join(f"|{line.replace(',', '|')}|\n" for line in BODY.split()),
    "spaces": CLEAN.replace(",", "   "),
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": HEAD + '1/40,"0,5","-1,25"\n007,"1,25","1 234,5"\nAño,2,30\n',
    "thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "swiss thousands": CLEAN.replace("1234.5", "1'234.5"),
    "typographic minus": CLEAN.replace("-", "−"),
    "titles": "Tank 2, March\nOperator,Ana\nDepth,2.2,m\nLength,60,m\n\n" + CLEAN,
    "padded titles": "Resistance test,,\nTemperature,15.2,\n,,\n" + CLEAN,
    "comments": "# made by rig 2\n# " + CLEAN + "# end\n",
    "units row": "modelo,velocidad,resistencia\n,m/s,N\n" + BODY,
    "units row in brackets": "model,V,R_T\n[-],[m/s],(N)\n\n" + BODY,
    "suffixes": "model,V_m_s,rt_n\n" + BODY,
    "slashes": "model,V / m/s,RT/N\n" + BODY,
    "groups above": "Hull,Measured,Measured\n" + CLEAN,
    "units beside": "model,speed,RT\n1/40,0.5 m/s,-1.25 N\n007,1.25 m/s,1.2345 kN\nAño,2m/s,30 N\n",
    "empty rows and columns": "\n" + "".join(f",{line},,\n,,,,,\n" for line in CLEAN.splitlines()),
    "totals": CLEAN + "\nTotal,3.75,1263.25\nMean,1.25,421.08\nMax,2,1234.5\nChecked by Ana\n",
    "header again": CLEAN.replace("Año", HEAD + "Año"),
    "sep line": "sep=;\n" + GERMAN,
    "a remark of two lines": "model,speed [m/s],resistance [N],remark\n"
    + BODY.replace("-1.25", '-1.25,"wet,\nand cold"'),
}  # fmt: skip


@pytest.mark.parametrize("name", SAME)
def test_a_table_reads_the_same_however_it_was_saved(take, name):
    columns = take(SAME[name])
    assert_is_clean(columns)
    assert columns.warnings == []


def test_it_says_what_was_taken_and_what_was_not(take):
    columns = take(
        "Title\n\nV [kn],RT [kgf],T\n1,2,15\n\n3,4,\nTotal,6,\n", [SPEED, DRAG, TEMPERATURE, MODEL]
    )
    assert columns["speed"] == pytest.approx([0.514444, 1.543333], abs=1e-6)
    assert columns["resistance"] == pytest.approx([19.6133, 39.2266])
    assert np.isnan(columns["temperature"][1]) and "model" not in columns
    assert columns.rows.tolist() == [4, 6]
    assert columns.headers == {"speed": "V [kn]", "resistance": "RT [kgf]", "temperature": "T"}
    assert columns.notes == [
        "row 1, above the table: not data", "row 7: totals or statistics, not data",
        "speed: 'V [kn]' in kn", "resistance: 'RT [kgf]' in kgf",
        "temperature: 'T' in °C (assumed)",
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("rows", "code", "named"),
    [
        ("x,n/a,3\n", "rows-skipped", "row 3"),
        ("x,#DIV/0!,3\n", "rows-skipped", "row 3"),
        ("x,1,-9999\n", "no-reading", "-9999"),
        ("after lunch\n", "rows-skipped", "row 3"),
        ("x,broke,broke\n", "rows-skipped", "row 3"),
    ],
)
def test_no_row_is_dropped_in_silence(take, rows, code, named):
    columns = take(CLEAN.replace("007", rows + "007"))
    assert_is_clean(columns)
    assert columns.warnings[0][0] == code and named in columns.warnings[0][1]


@pytest.mark.parametrize(
    ("tail", "code"),
    [(",3.75,1263.25\n", "rows-skipped"), ("x,2", "file-cut-off"),
     ("\nmodel,speed [kn],resistance [kgf]\nx,1,2\n", "second-table"),
     ("\nmodel,length [m],beam [m]\nx,1,2\n", "second-table")],
)  # fmt: skip
def test_what_follows_the_table_is_not_taken_for_data(take, tail, code):
    columns = take(CLEAN + tail)
    assert_is_clean(columns)
    assert [warning[0] for warning in columns.warnings] == [code]


def test_a_repeated_header_with_other_units_ends_the_table(take):
    columns = take("V,RT\nm/s,N\n1,2\n3,4\n\nV,RT\nkn,kgf\n5,6\n")
    assert columns["speed"].tolist() == [1, 3] and columns.warnings[0][0] == "second-table"


def test_a_specimen_named_like_a_statistic_is_kept(take):
    assert take(HEAD + "Max,1,2\nSD,2,3\nmean draught,3,4\nB,4,5\n").rows.tolist() == [2, 3, 4, 5]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEAD, "no rows of data"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "is not text"),
        ("speed [m/s],RT\n1,2\n", "'RT' has no unit.*--unit resistance=UNIT"),
        ("speed [m/s],R_T\n1,2\n", "'R_T' has no unit"),
        ("speed [m/s],RT [mm]\n1,2\n", "in mm, which is not a unit of force"),
        ("speed [m/s],RT [bananas]\n1,2\n", "'bananas' is not a unit of force"),
        ("speed [m/s],lift [N]\n1,2\n", "found no resistance.*--column resistance=NAME"),
        ("speed [m/s],RT [N],RT [kgf]\n1,2,3\n", "resistance could be"),
        ("speed [m/s];RT [N]\n1;1,234\n2;987\n", "row 2.*may be 1.234 or 1234.*--decimal"),
        ("speed [m/s];RT [N]\n1;1.234\n2;987\n", "--decimal"),
        ("speed [m/s],RT [N]\n0,5,1,25\n0,6,1,5\n", "row 2 has 4 cells"),
        (HEAD + "a,ca. 1,2\nb,2,3\n", r"row 2, column 'speed \[m/s\]': 'ca. 1' is not a number"),
        (HEAD + "a,1,2\nb,2,3-\n", "row 3.*not a number"),
        (HEAD + "a,1,2\nb,2,1_000\n", "row 3.*not a number"),
        (HEAD + "a,1,2\nb,2,10³\n", "row 3.*not a number"),
        (HEAD + 'a,1,2\n"b,2,3\nc,3,4\n', "quotation mark is never closed"),
        ("V[m/s] T[C] RT[N]\n1 15 2\n2 3\n3 15 4\n", "row 3 has 2 values for 3 columns"),
        ("x" * (limits.LINE_BYTES + 1), "line of over"),
        ("a," * 1001 + "\n" + "1," * 1001, "over 1000 columns"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_refusal_names_the_file_and_the_cause(take, content, message):
    with pytest.raises(InputError, match=f"table.csv: .*{message}"):
        take(content)


def test_options_settle_what_the_file_leaves_open(take):
    vague = "U [kn];F;G\n1;1,234;5\n"
    for name in ("U", "u [kn]", "1"):
        columns = take(
            vague, column={"speed": name, "resistance": "F"}, unit={"F": "kN"}, decimal=","
        )
        assert (columns["speed"][0], columns["resistance"][0]) == pytest.approx((0.5144444, 1234))
    columns = take(vague, [DRAG], column={"resistance": "F"}, unit={"resistance": "N"}, decimal=".")
    assert columns["resistance"][0] == 1234
    with pytest.raises(InputError, match="no column is named 'FF'; did you mean 'F'"):
        take(vague, [DRAG], column={"resistance": "FF"})
    assert take("model,V [m/s]\nСудно,1\n".encode("cp1251"), [MODEL], encoding="cp1251")[
        "model"
    ] == ["Судно"]
    with pytest.raises(InputError, match="--encoding zip is unknown"):
        take(CLEAN, encoding="zip")


def test_the_unit_tells_which_t_is_which(take):
    columns = take("T [°C],t [ms],T [kN]\n15,250,2\n", [TIME, THRUST, TEMPERATURE])
    assert {role: values[0] for role, values in columns.items()} == {
        "time": 0.25, "thrust": 2000, "temperature": 15,
    }  # fmt: skip
    with pytest.raises(InputError, match="'T' could be thrust or temperature"):
        take("T,x\n1,2\n", [THRUST, TEMPERATURE])


@pytest.mark.parametrize("heading", ["10KQ", "10 K_Q", "10*KQ [-]", "KQ x 10", "kq_x10"])
def test_a_scaled_coefficient_is_divided(take, heading):
    assert take(f"J,{heading}\n0.1,0.5\n", [Role("kq", "number")])["kq"] == [0.05]


def test_excluding_rows(take):
    assert take(CLEAN).without([3])["speed"].tolist() == [0.5, 2]
    assert take(CLEAN.replace("1234.5", "oops"), exclude=[3]).rows.tolist() == [2, 4]
    with pytest.raises(InputError, match=r"exclude in row 1; the data is in rows 2-4"):
        take(CLEAN).without([1])


@pytest.mark.parametrize(
    "content",
    ["model,plate\nA1,x\nA2,x\n12,y\n", "model,plate\nA1,x\n\nA2,x\n12,x\n",
     "model,plate,t\nA1,x,\nA2,y,\n12,z,3\n", "Register\nmodel;plate\nA1;x\nA2;x\n12;x\n"],
)  # fmt: skip
def test_a_table_that_is_mostly_text(take, content):
    assert take(content, [MODEL])["model"].tolist() == ["A1", "A2", "12"]


def test_workbooks(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Report 17"])
    sheet = book.create_sheet("Läufe")
    for row in (["Tows"], [], [None, "model", "V [m/s]", "RT [N]"], [None, 12.0, 0.5, "1,5"],
                [None, None, 0.1 + 0.2, 3]):  # fmt: skip
        sheet.append(row)
    sheet.merge_cells("B4:B5")
    book.create_sheet("other").append(["V [m/s]", "RT [N]"])
    book["other"].append([7, 8])
    book.save(path := tmp_path / "saved as.csv")
    columns = read_table(path).take([MODEL, SPEED, DRAG])
    assert columns["model"].tolist() == ["12", "12"] and columns["resistance"].tolist() == [1.5, 3]
    assert columns.rows.tolist() == [4, 5] and "sheet 'Läufe' is read" in columns.notes[0]
    for name in ("OTHER", "3"):
        assert read_table(path, ReadOptions(sheet=name)).take([SPEED])["speed"] == [7]
    with pytest.raises(InputError, match="no sheet 'othr'; did you mean 'other'"):
        read_table(path, ReadOptions(sheet="othr"))
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(InputError, match="cannot be read as a workbook"):
        read_table(path)


def write_ods(path, rows):
    space = "urn:oasis:names:tc:opendocument:xmlns"
    names = " ".join(f'xmlns:{name}="{space}:{name}:1.0"' for name in ("office", "table", "text"))
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {names}><office:body><office:spreadsheet><table:table "
            f'table:name="a">{rows}</table:table></office:spreadsheet></office:body>'
            "</office:document-content>",
        )


def test_ods(tmp_path):
    name = (
        '<table:table-cell office:value-type="string"><text:p>V [m/s]</text:p></table:table-cell>'
    )
    cell = '<table:table-cell {} office:value-type="float" office:value="1.5"/>'
    row = "<table:table-row {}>{}</table:table-row>"
    write_ods(path := tmp_path / "a.ods", row.format("", name) + row.format("", cell.format("")))
    assert read_table(path).take([SPEED])["speed"].tolist() == [1.5]
    wide = cell.format('table:number-columns-repeated="900"')
    write_ods(path, row.format('table:number-rows-repeated="900000"', wide))
    with pytest.raises(InputError, match=r"spans over .* cells"):
        read_table(path)


def test_workbooks_past_the_limits_are_refused_unread(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = 1, 2
    book.save(path := tmp_path / "far.xlsx")
    with pytest.raises(InputError, match=r"spans over .* cells"):
        read_table(path)
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to over"):
        read_table(path)


def test_a_small_table_loads_nothing_heavy(tmp_path):
    (path := tmp_path / "a.csv").write_text("speed [kn]\n1\n")
    script = (
        "import sys; from towlab.daq.files.table import *; from towlab.daq.roles import Role;"
        "read_table(sys.argv[1]).take([Role('speed', 'speed')]);"
        "print({'pandas', 'pint', 'pyarrow', 'scipy', 'nptdms'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, path]).strip() == b"set()"


@given(
    st.lists(st.tuples(*[st.floats(-900, 9e5).map(lambda x: round(x, 2))] * 2),
             min_size=1, max_size=12),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), ("  ", ".")]),
    st.sampled_from(["{:.2f}", "{:,.2f}", "{:.9e}"]),
    st.sampled_from(["utf-8", "utf-16", "cp1252"]),
    st.sampled_from(["", "Ensayo nº 4, día 2\n\n"]),
)  # fmt: skip
def test_any_numbers_in_any_dialect(tmp_path_factory, rows, marks, style, encoding, title):
    def cell(value):
        text = style.format(value)
        text = text.translate(str.maketrans(".,", ",.")) if marks[1] == "," else text
        return f'"{text}"' if marks[0] in text else text

    lines = [marks[0].join(row) for row in [("V [m/s]", "RT [N]"), *(map(cell, r) for r in rows)]]
    path = tmp_path_factory.getbasetemp() / "dialect.txt"
    path.write_bytes((title + "\r\n".join(lines) + "\r\n").encode(encoding))
    columns = read_table(path).take([SPEED, DRAG])
    assert list(zip(columns["speed"], columns["resistance"], strict=True)) == rows


def test_every_shared_table_keeps_all_its_rows(shared):
    paths = [p for p in shared.rglob("*.csv") if p.stat().st_size < 20_000]
    assert len(paths) > 30
    for path in paths:
        table = read_table(path)
        first = Role("first", None, (table.names[0],))
        lines = path.read_text(encoding="utf-8").strip().splitlines()
        assert table.take([first]).rows.tolist() == list(range(2, len(lines) + 1)), path
