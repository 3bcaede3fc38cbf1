import math
import zipfile

import numpy as np
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from akstudio.errors import InputError
from akstudio.project.tables.columns import measurements, named_columns, numeric_columns
from akstudio.project.tables.files import read_table
from akstudio.project.tables.variables.reading import inputs_from_table, read_inputs
from akstudio.study.tables.grid import table_from_text
from akstudio.study.tables.numbers import parse_number
from akstudio.text import decode_text

CLEAN = (
    "name,distribution,mean,std,cov,unit\nT,gaussian,-1200.5,2.5,,°C\nfy,lognormal,355,,0.1,MPa\n"
)
EXPECTED = [
    {"name": "T", "distribution": "gaussian", "mean": -1200.5, "std": 2.5, "unit": "°C"},
    {"name": "fy", "distribution": "lognormal", "mean": 355, "cov": 0.1, "unit": "MPa"},
]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def variables(text):
    return inputs_from_table(table_from_text(text)).inputs["variables"]


def workbook(path, **sheets):
    with xlsxwriter.Workbook(path) as book:
        for name, cells in sheets.items():
            sheet = book.add_worksheet(name)
            for address, row in cells.items():
                sheet.write_row(address, row)
    return path


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        EUROPEAN,
        EUROPEAN.replace("1200,5", "1.200,5"),
        EUROPEAN.replace("-1200,5", "−1\u202f200,5"),
        f"sep=;\n{EUROPEAN}",
        CLEAN.replace("-1200.5", '"-1,200.5"'),
        CLEAN.replace(",", "\t").replace("\n", "\r\n"),
        CLEAN.replace(",", " , "),
        f"Variables of the mast, revision 2\n\n{CLEAN}\nSource: site survey\n",
        CLEAN.replace("\n", "\n,,,,,\n\n"),
        CLEAN.replace("std", "Std. Dev.").replace("cov", "CoV"),
        CLEAN.replace("std", "σ").replace("mean", "Mean value μ"),
        CLEAN.replace("0.1", "10%"),
        CLEAN.replace(",,0.1", ",10 %,"),
        CLEAN.replace("cov", "C.o.V. [%]").replace("0.1", "10"),
        CLEAN.replace("gaussian", "Normal").replace("lognormal", "LN"),
        CLEAN.replace("lognormal", "Log-Normal").replace(",,", ",–,"),
        CLEAN.replace("2.5,,", "2.5,0.0021,"),
        "\n".join(",".join(reversed(line.split(","))) for line in CLEAN.splitlines()),
        "Symbol,Type,Mean,SD\nT [°C],N,-1200.5,2.5\nLoads,,,\nfy (MPa),LN,355,10%",
    ],
)
def test_each_way_of_writing_a_table_gives_the_same_variables(text):
    assert variables(text) == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_each_encoding_gives_the_same_variables(tmp_path, encoding):
    (tmp_path / "t.csv").write_bytes(EUROPEAN.encode(encoding))
    assert read_inputs(tmp_path / "t.csv").inputs["variables"] == EXPECTED


@pytest.mark.parametrize(
    "unit, data",
    [
        ("钢材屈服强度", "钢材屈服强度".encode("gbk")),
        ("コンクリートの強度", "コンクリートの強度".encode("cp932")),
        ("N/mm²", "N/mm²".encode("cp1252")),
        ("µm/°C² \ufffd", "µm/°C² ".encode() + b"\xe9"),
    ],
)
def test_other_scripts_and_a_stray_byte(tmp_path, monkeypatch, unit, data):
    monkeypatch.setattr("locale.getencoding", lambda: "UTF-8")
    (tmp_path / "t.csv").write_bytes(b"name,distribution,mean,std,unit\nf,normal,1,1," + data)
    assert read_inputs(tmp_path / "t.csv").inputs["variables"][0]["unit"] == unit


def test_the_systems_own_code_page_is_known_too(monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "cp1251")
    assert decode_text("предел текучести".encode("cp1251")) == "предел текучести"


def test_a_workbook_is_searched_for_its_table(tmp_path):
    table = {
        "B3": ["Name", "Distribution", "Mean", "Std", "CoV", "Unit"],
        "B4": ["T", "Normal", "-1200,5", 2.5, None, "°C"],
        "B6": ["fy", "LN", 355, None, 0.1, "MPa"],
    }
    path = workbook(tmp_path / "t.xlsx", Cover={"A1": ["Mast"]}, Blank={}, Data=table)
    assert read_inputs(path).inputs["variables"] == EXPECTED


def test_a_stored_number_is_never_read_as_thousands(tmp_path):
    path = workbook(tmp_path / "t.xlsx", Data={"A1": ["t"], "A2": [1.234], "A3": ["2,5"]})
    assert measurements(read_table(path)).tolist() == [1.234, 2.5]


def test_bounds_define_a_uniform_variable_and_truncate_another():
    uniform, normal = variables("name;dist;mean;std;min;max\na;U;2;0,58;1;3\nb;N;2;1;0;")
    assert uniform == {"name": "a", "distribution": "uniform", "lower": 1, "upper": 3}
    assert normal["truncate"] == [0, math.inf]


@pytest.mark.parametrize(
    "rows, cell, words",
    [
        ("F;normal;1,200;100;", "C2", "could be 1.2 or 1200"),
        ("F;normal;1.200;100;", "C2", "could be 1.2 or 1200"),
        ("F;normal;12OO;100;", "C2", "not a number"),
        ("F;normal;1200;0;", "D2", "constant"),
        ("F;normal;1200;100;0,5", "D2", "600 by the CoV"),
        ("F;normal;1200;;10", "E2", "could be 10% or 1000%"),
        ("F;nromal;1200;100;", "B2", "'normal'"),
        ("F;deterministic;1200;5;", "D2", "does not vary"),
        ("F;constant;;;", "C2", "needs its value"),
        ("F;constant;1;;\nF;normal;1;1;", "A3", "used twice"),
        ("f y;normal;1200;100;", "A2", "'f_y'"),
        ("F;normal;1;1;\n\nF;normal;1;1;", "A4", "used twice"),
    ],
)
def test_a_fault_names_its_cell(rows, cell, words):
    with pytest.raises(InputError, match=words) as refusal:
        variables(f"name;distribution;mean;std;cov\n{rows}")
    assert f"cell {cell}" in refusal.value.place


def test_a_row_that_does_not_vary_becomes_a_constant():
    text = "name;distribution;mean;std\nL [m];Const.;2,5;-\nF;normal;9;1\nb;deterministic;3;0"
    inputs = inputs_from_table(table_from_text(text)).inputs
    assert inputs["constants"] == {"L": 2.5, "b": 3}
    assert [variable["name"] for variable in inputs["variables"]] == ["F"]


def test_another_cell_settles_the_decimal_mark():
    head = "name;distribution;mean;std\nF;normal;1,200;"
    assert [variables(head + std)[0]["mean"] for std in ("0,25", "0.25")] == [1.2, 1200]


@pytest.mark.parametrize(
    "text, words",
    [
        ("", "empty"),
        ("F,normal,1,2", "headings"),
        ("name,mean,std\nF,1,2", "'distribution'"),
        ("name,distribution,mean,std\nF,normal,1,5,0,2", "more cells than"),
        ('name,distribution,mean,std,unit\nF,normal,1,2,"N\nG,normal,1,2,N', "never closed"),
        ("name,distribution,mean,std,σ\nF,normal,1,2,3", "second column"),
        ("name,distribution,par1,par2\nF,gumbel,1,2", "native parameter"),
        ("\0\1\2\3", "neither text nor"),
        pytest.param("a," * 20_000, "limit", id="columns"),
        pytest.param("a," * 3000 + "\n1,2" * 3000, "limit", id="cells"),
    ],
)
def test_tables_that_cannot_be_trusted_are_refused(text, words):
    with pytest.raises(InputError, match=words):
        variables(text)


def test_damaged_and_enormous_workbooks_are_refused(tmp_path):
    far = workbook(tmp_path / "far.xlsx", Data={"A1": [1], "XFD1048576": [2]})
    with pytest.raises(InputError, match="limit"):
        read_table(far)
    (tmp_path / "cut.xlsx").write_bytes(far.read_bytes()[:900])
    with zipfile.ZipFile(tmp_path / "other.xlsx", "w") as archive:
        archive.writestr("a.txt", "text")
    with zipfile.ZipFile(tmp_path / "t.ods", "w") as archive:
        archive.writestr("content.xml", "")
    with pytest.raises(InputError, match="Save it as"):
        read_table(tmp_path / "t.ods")
    for name in ("cut.xlsx", "other.xlsx"):
        with pytest.raises(InputError, match="cannot be read as a workbook"):
            read_table(tmp_path / name)


@pytest.mark.parametrize(
    "text, value",
    [
        ("1,5", 1.5),
        ("0,125", 0.125),
        ("1.200", 1.2),
        ("1.200.000", 1.2e6),
        ("1'200.5", 1200.5),
        ("12,34,567", 1234567),
        ("2,100E+05", 2.1e5),
        ("2.1×10⁻⁵", 2.1e-5),
        ("−.5", -0.5),
        ("7%", 0.07),
    ],
)
def test_numbers_as_people_write_them(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize("text", ["", ".", "1,200", "1,2,3", "1 2", "1_000", "nan", "1e999", "5 m"])
def test_what_is_no_single_number_is_refused(text):
    with pytest.raises(InputError):
        parse_number(text)


@settings(derandomize=True, deadline=None)
@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(".,"))
def test_any_float_reads_back_under_either_mark(value, mark):
    assert parse_number(repr(value).replace(".", mark), mark) == value


@pytest.mark.parametrize(
    "text",
    [
        "355.5\n360\n\n349.25",
        "355,5\n360\n349,25",
        "Tensile tests, 2024\nfy\n[MPa]\n355,5\n360\nn/a\n349,25",
        "id;fy\nA;355,5\nB;360\nC;\nD;349,25\nMean;354,9",
        "id   fy\nA  355.5\nB  360\nC  349.25",
    ],
)
def test_a_column_of_measurements(text):
    assert measurements(table_from_text(text)).tolist() == [355.5, 360, 349.25]


def test_one_of_several_columns_is_chosen_by_its_heading():
    table = table_from_text("id,fy [MPa],lab\n1,355,A\n2,360,B")
    assert numeric_columns(table) == ("id", "fy [MPa]")
    assert measurements(table, "fy").tolist() == [355, 360]
    with pytest.raises(InputError, match="several columns"):
        measurements(table)


@pytest.mark.parametrize("slip", ["36O", "(12.5)", "about 355.2", "<300"])
def test_a_slip_among_measurements_is_not_passed_over(slip):
    with pytest.raises(InputError, match="cell A2"):
        measurements(table_from_text(f"fy\n{slip}\n355\n349"))


def test_results_are_found_by_name_and_keep_their_solver_errors():
    table = table_from_text("Batch 3\nW [mm];t;T\n1,5;1;10\nfailed;2;20\n;3;30")
    columns = named_columns(table, ["T", "t", "w"], ["absent"]).values
    assert list(columns) == ["T", "t", "w"]
    assert_array_equal(list(columns.values()), [[10, 20, 30], [1, 2, 3], [1.5, np.nan, np.nan]])
    with pytest.raises(InputError, match="no column headed 'F'"):
        named_columns(table, ["t", "F"])
