import math

import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from akstudio.doubts import Ambiguity
from akstudio.errors import InputError
from akstudio.project.tables.variables.headings import TITLES, ColumnMeaning, meaning_of
from akstudio.project.tables.variables.reading import inputs_from_table, read_inputs
from akstudio.study.tables.grid import table_from_text


def read(headings, *rows, choices=None):
    return inputs_from_table(
        table_from_text("\n".join([f"Name;Distribution;{headings}", *rows])), choices
    )


def last_of(imported):
    return {
        k: v
        for k, v in imported.inputs["variables"][-1].items()
        if k not in ("name", "distribution")
    }


@pytest.mark.parametrize(
    "headings, row, expected",
    [
        ("Mean;Std [%]", "N;80;5", {"mean": 80, "cov": 0.05}),
        ("Mean;Std %", "N;80;5", {"mean": 80, "cov": 0.05}),
        ("Mean;SD (% of mean)", "N;80;5", {"mean": 80, "cov": 0.05}),
        ("Mean;CV in per cent", "N;80;1.2", {"mean": 80, "cov": 0.012}),
        ("Mean [%];Std [%]", "N;12;2", {"mean": 12, "std": 2, "unit": "%"}),
        ("Mean;Std", "N;12%;2%", {"mean": 0.12, "std": 0.02}),
        ("Mean of ln(X);σ_ln", "LN;4;0.2", {"log_mean": 4, "log_std": 0.2}),
        ("Mean [kN/m²];Std (kN/m2)", "N;3;1", {"mean": 3, "std": 1, "unit": "kN/m²"}),
        ("Mean in MPa;Std. dev. σ", "N;3;1", {"mean": 3, "std": 1, "unit": "MPa"}),
        ("Mean;Std", "N;1,5 kN m;0,2 kNm", {"mean": 1.5, "std": 0.2, "unit": "kN m"}),
        ("Mean;Std", "N;2.1e5MPa;4 %", {"mean": 2.1e5, "cov": 0.04, "unit": "MPa"}),
        ("Shape k;Scale λ;loc", "Weibull;2;3;1", {"shape": 2, "scale": 3, "lower": 1}),
        (
            "Mean;Std;Shift;Left truncation",
            "N;5;1;0;2",
            {"mean": 5, "std": 1, "truncate": [2, math.inf]},
        ),
        ("Min;Most likely;Max;Mean", "Tri;0;3;9;4", {"lower": 0, "mode": 3, "upper": 9}),
        ("Mean;Parameters", "GEV;5;σ = 1, ξ = 0.1", {"mean": 5, "std": 1, "xi": 0.1}),
        ("Mean;Std", "N;80;5 percent", {"mean": 80, "cov": 0.05}),
        ("Mean;Std", "N;2·10⁵;1×10⁻²", {"mean": 2e5, "std": 0.01}),
        ("Shape;Scale;Min", "3-parameter Weibull;2;3;1", {"shape": 2, "scale": 3, "lower": 1}),
        ("Mean;Std;Min;Max", "Truncated LN;5;1;2;9", {"mean": 5, "std": 1, "truncate": [2, 9]}),
    ],
)
def test_a_heading_is_understood_whole(headings, row, expected):
    imported = read(headings, f"x;{row}")
    assert (last_of(imported), imported.warnings) == (expected, ())


@pytest.mark.parametrize(
    "heading",
    [
        "Mean (log10)",
        "Mean λ",
        "Mean (×1000)",
        "Mean [10^3 N]",
        "Mean (annual)",
        "Mean/Nominal",
        "μ*",
    ],
)
def test_a_heading_that_is_half_understood_is_not_used(heading):
    with pytest.raises(InputError, match="was not used") as refusal:
        read(f"{heading};Std", "x;LN;4;0.2")
    assert heading in refusal.value.cause


@pytest.mark.parametrize("key", TITLES)
def test_each_title_stands_for_its_key(key):
    assert meaning_of(ColumnMeaning(key).title).key == key


@pytest.mark.parametrize(
    "between, expected",
    [
        ("Name;Distribution;Mean;CoV", {"mean": 8, "cov": 0.5}),
        ("Loads;;Mean;CoV", {"mean": 8, "cov": 0.5}),
        ("2;;Mean;CoV", {"mean": 8, "cov": 0.5}),
        (";;;CoV", {"mean": 8, "cov": 0.5}),
        (";;kN;[%]", {"mean": 8, "cov": 0.005, "unit": "kN"}),
        ("Symbol;Type;Std;Mean", {"mean": 0.5, "std": 8}),
        ("Loads", {"mean": 8, "std": 0.5}),
    ],
)
def test_a_second_block_has_its_own_headings(between, expected):
    imported = read("Mean;Std", "a;N;3;1", "", between, "b;N;8;0.5")
    assert imported.inputs["variables"][0]["std"] == 1
    assert last_of(imported) == expected


@pytest.mark.parametrize(
    "above, expected, count",
    [
        (";;ln X;ln X", {"log_mean": 4, "log_std": 2}, 0),
        (";;[MPa];[%]", {"mean": 4, "cov": 0.02, "unit": "MPa"}, 0),
        ("Correlated by 0.3", {"mean": 4, "std": 2}, 1),
        ("Table 3.1: inputs of 2024", {"mean": 4, "std": 2}, 0),
    ],
)
def test_what_stands_above_the_headings_is_used_or_told(above, expected, count):
    imported = inputs_from_table(table_from_text(f"{above}\nName;Distribution;Mean;Std\nx;LN;4;2"))
    assert (last_of(imported), len(imported.warnings)) == (expected, count)


def test_a_row_of_units_is_no_omission():
    assert read("Mean;Std", ";;kN;%", "x;N;80;5").warnings == ()


def test_a_block_of_values_holds_constants():
    imported = read("Mean;Std", "a;N;3;1", "Constant;Value", "L;6 m")
    assert imported.inputs["constants"] == {"L": 6}


@pytest.mark.parametrize(
    "headings, rows, cell, words",
    [
        ("Mean;Std", ["x;N;12 m;5 mm"], "D2", "Nothing is converted"),
        ("Mean [kN];Std;Unit", ["x;N;12;1;N"], "C2", "Nothing is converted"),
        ("Mean;Std [%];Unit", ["x;N;12;2;%"], "D2", "percentage points"),
        ("Mean;Std;Max", ["x;N;12;2;110%"], "E2", "is a percentage"),
        ("Mean;Std;Variance", ["x;N;12;2;9"], "D2", "3 by the variance"),
        ("Mean;Std;Shift", ["x;Gumbel;12;2;3"], "E2", "has no shift"),
        ("Mean;Variance", ["x;N;12;9%"], "D2", "If it is a CoV"),
        ("Mean;Variance [%]", ["x;N;12;9"], "A2", "was not used"),
        ("Mean;Std", ["x;Truncated normal;12;2"], "B2", "gives no bound"),
        ("Mean;Std", ["x;N;100¹;1"], "C2", "not a number"),
        ("Mean;Std", ["x;N;5K;1"], "C2", "not a number"),
        ("Mean;Std", ["x;N;10 to 12;1"], "C2", "not a number"),
        ("Mean;Std", ["a;N;1;1", "x [m];N;about 3;some"], "C3", "not a number"),
        ("Mean;Std", ["a;N;1;1", "Loads;;Median;Dispersion", "x;LN;3;0.2"], "A4", "Median"),
    ],
)
def test_what_could_be_misread_is_refused(headings, rows, cell, words):
    with pytest.raises(InputError, match=words) as refusal:
        read(headings, *rows)
    assert f"cell {cell}" in refusal.value.place


@pytest.mark.parametrize(
    "headings, rows, words",
    [
        ("Mean;Std;Skewness", ["x;N;1;1;0.3"], "'Skewness' (E1)"),
        ("Mean;Std", ["x;N;1;1;0.3"], "below E1"),
        ("Mean;Std", ["x;N;1;1", "Total;;1;"], "Row 3"),
        ("Mean;Std", ["x;N;1;1", "f y;;3 to 4;"], "Row 3"),
        ("Mean;Std;Max", ["x;N;1;1;", "c;constant;2;;7"], "E3: was not used"),
        ("Mean;Std;Shift", ["x;LN;3;1;1"], "include the shift"),
        ("Mean;Std", ["x;N;1;1", "ρ(x, y) = 0.5"], "Row 3"),
        ("Mean;Std", ["x;N;1;1", "Loads;;;Dispersion", "y;N;2;0.2"], "Row 3"),
        ("Mean;Std;Min (σ)", ["x;N;1;1;-3"], "'Min (σ)' (E1)"),
        ("Mean;Std;Unit", ["x;N;1;1;0.5"], "kept only as text"),
        ("Mean;Std [‰]", ["x;N;100;16"], "the mean is taken to be in ‰"),
    ],
)
def test_what_is_not_used_or_is_assumed_is_told(headings, rows, words):
    (warning,) = read(headings, *rows).warnings
    assert words in warning


@pytest.mark.parametrize(
    "text, key, readings",
    [
        ("Name;Type;Mean [MPa];Std [-]\nx;N;100;0.1", "cov", [0.1, None]),
        ("Name;Type;Mean;CoV\nx;LN;3;1.5", "cov", [0.015, 1.5]),
        ("Name;Type;Mean;CoV\nx;LN;3;1,5", "cov", [0.015, 1.5]),
        ("Name;Type;Mean;Std;Min\nx;Weibull;3;1;1", "lower", [None, 1]),
        ("Name;Type;Mean;CoV\nh;N;6;0.1\ne;N;0.02 h;0.1", "mean", [0.02]),
        ("Name;Type;Mean;CoV\nx;LN;3 million;0.1", "mean", [3]),
        ("Deviations in %\nName;Type;Mean;Std\nx;LN;4;2", "std", [2]),
        (";;Log-space;\nName;Type;Mean;Std\nx;LN;4;2", "mean", [4]),
    ],
)
def test_what_could_mean_two_things_is_refused_and_each_choice_settles_it(text, key, readings):
    with pytest.raises(Ambiguity) as refusal:
        inputs_from_table(table := table_from_text(text))
    settled = (inputs_from_table(table.settled(each)) for each in refusal.value.choices)
    assert [last_of(each).get(key) for each in settled] == readings


def test_the_user_can_say_what_a_column_holds():
    imported = read("Mean;Scatter", "x;N;80;5", choices={(0, 3): "CoV [%]"})
    assert (last_of(imported), imported.warnings) == ({"mean": 80, "cov": 0.05}, ())


@pytest.mark.parametrize(
    "number_format, expected", [("0%", "cov"), ("0.0 %", "cov"), ('0.00"%"', "std"), ("0.0", "std")]
)
def test_a_workbook_cell_is_read_as_it_is_shown(tmp_path, number_format, expected):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        book.add_worksheet("Cover").write("A1", "Mast")
        for name in ("Loads", "Strengths"):
            sheet = book.add_worksheet(name)
            sheet.write_row("B2", ["Name", "Distribution", "Mean", "Std"])
            sheet.write_row("B3", ["x", "N", 80])
            sheet.write("E3", 0.05, book.add_format({"num_format": number_format}))
            sheet.write_blank("K9", None, book.add_format({"num_format": "0%"}))
    imported = read_inputs(tmp_path / "t.xlsx")
    assert last_of(imported) == {"mean": 80, expected: 0.05}
    assert "'Strengths'" in imported.warnings[0]


@pytest.mark.parametrize("saved, words", [("#REF!", "#REF!"), ("", "no saved value")])
def test_a_formula_without_a_number_is_not_an_empty_cell(tmp_path, saved, words):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row("A1", ["Name", "Distribution", "Mean", "Std", "Shift"])
        sheet.write_row("A2", ["x", "LN", 80, 4])
        sheet.write_formula("E2", "=C2 / 2", None, saved)
    with pytest.raises(InputError, match=f"E2.*{words}"):
        read_inputs(tmp_path / "t.xlsx")


def test_a_sheet_of_other_numbers_is_named(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        book.add_worksheet("Correlations").write_row("A1", ["x", "y", 0.3])
        sheet = book.add_worksheet("Inputs")
        sheet.write_row("A1", ["Name", "Distribution", "Mean", "Std"])
        sheet.write_row("A2", ["x", "N", 80, 4])
    (warning,) = read_inputs(tmp_path / "t.xlsx").warnings
    assert "'Correlations'" in warning


def test_a_guessed_encoding_is_told(tmp_path, monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "UTF-8")
    text = "name,distribution,mean,std,description\nf,normal,1,1,混凝土抗压强度"
    for encoding, count in (("gbk", 1), ("utf-8", 0)):
        (tmp_path / "t.csv").write_bytes(text.encode(encoding))
        assert sum("guess" in each for each in read_inputs(tmp_path / "t.csv").warnings) == count


HEADINGS = st.sampled_from([*TITLES.values(), "Std [%]", "Skew", ""])
CELLS = st.sampled_from(["", "", "2", "3", "0.25", "7 m", "10%", "x"])
FAMILIES = st.sampled_from(["N", "LN", "U", "Weibull", "exp", "constant"])


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(FAMILIES, HEADINGS, HEADINGS, CELLS)
def test_a_number_changes_the_result_or_is_mentioned(family, heading, other, cell):
    def outcome(number):
        try:
            return read(f"Mean;Std;{heading};{other}", f"x;{family};50;4;{number};{cell}")
        except InputError:
            return None

    one, another = outcome("41"), outcome("13")
    assert one is None or one != another or one.warnings
