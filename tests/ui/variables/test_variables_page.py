import math
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from akstudio.errors import InputError
from akstudio.project.records.project import Project
from akstudio.study.distributions.families import FAMILIES
from akstudio.study.file.study_file import variable_from_data
from akstudio.study.file.toml import dump_toml, parse_toml
from akstudio_ui.variables import row
from akstudio_ui.variables.row import KEYS

pytestmark = pytest.mark.usefixtures("bare_window")

STUDY = """
constants = {k = 2}
variables = [
    {name = "R", distribution = "lognormal", mean = 100, std = 10, unit = "MPa"},
    {name = "S", distribution = "gaussian", mean = -200, cov = 0.1},
    {name = "U", distribution = "triangular", lower = 1, mode = 1.5, upper = 3.5},
]
correlations = [{between = ["R", "S"], value = 0.3}]
limit_state = {expression = "k * R - S - U  # R is the strength"}
solver = {command = "solve {{R}} {{R:8.3f}} {{Rs}}"}
"""


@pytest.fixture
def page(user):
    user.window.files.new()
    user.window.document.begin(Project(STUDY))
    user.bench.variables.refresh()
    return user.bench.variables


def shown(page, number, key):
    return page.table.sheet_model.cell(number, KEYS.index(key)).text


def enter(user, page, number, key, text):
    user.click_cell(page.table, number, KEYS.index(key))
    user.type(f"{text}\n")


def test_what_follows_from_a_row_is_shown(page):
    assert [shown(page, 1, key) for key in ("std", "cov")] == ["20", "10%"]
    assert float(shown(page, 1, "low_fractile")) == pytest.approx(-200 - 1.645 * 20, abs=0.1)
    assert shown(page, 2, "mean") == "2"
    assert page.density.chart.x.label == "R [MPa]"


def test_std_and_cov_take_each_others_place(user, page):
    enter(user, page, 0, "cov", "0,2")
    enter(user, page, 1, "std", "5")
    first, second, _ = page.document.data["variables"]
    assert (first["cov"], second["std"]) == (0.2, 5)
    assert "std" not in first and "cov" not in second


@pytest.mark.parametrize(
    ("text", "cov"), [("7", 0.07), ("7%", 0.07), ("0.07", 0.07), ("150%", 1.5)]
)
def test_the_cov_column_takes_percentages(text, cov):
    table = {"name": "x", "distribution": "gaussian", "mean": 1.0}
    row.enter(table, "cov", text)
    assert table["cov"] == cov


def test_a_value_may_bring_its_unit_but_not_change_it():
    table = {"name": "x", "distribution": "gaussian"}
    row.enter(table, "mean", "12 m")
    row.enter(table, "std", "5 mm")
    assert (table["mean"], table["unit"], row.cells_of(table, {})[1].key) == (12, "m", "std")


def test_native_parameters_and_a_shift_are_typed_and_shown(user, page):
    enter(user, page, 0, "others", "log_mean = 1; log_std = 0,5; shift = 3")
    law = page.document.inputs().variables[0].distribution
    assert (law.quantile(0.5), law.truncate) == (pytest.approx(3 + math.e), None)
    enter(user, page, 0, "mean", "9")
    assert (shown(page, 0, "others"), shown(page, 0, "lower")) == ("shift = 3", "")


def test_a_form_restates_a_variable_in_other_parameters(user, page):
    def define(dialog):
        dialog.family.setCurrentText("Generalised extreme value")
        dialog.family.activated.emit(0)
        assert not dialog.confirm.isEnabled()
        user.type("0,1", into=dialog.fields["xi"])
        dialog.given_by.setCurrentIndex(0)
        dialog.given_by.activated.emit(0)
        user.click(dialog.confirm)

    user.will(define)
    user.click_button("Define")
    law = page.document.inputs().variables[0].distribution
    assert law.parameters.keys() == {"location", "scale", "xi"}
    assert (law.mean, law.std) == pytest.approx((100, 10))


def test_a_column_that_was_not_used_can_be_named(user, page):
    QApplication.clipboard().setText("name\tlaw\tmean\tstd\tfloor\nh\tN\t5\t1\t2\n")

    def name_the_column(dialog):
        user.click(dialog.source.paste_button)
        user.wait(dialog.confirm.isEnabled)
        assert "'floor'" in dialog.notice.text()
        assert [box.currentText() for box in dialog.readings.values()][3:] == ["Std", "Not used"]
        dialog.readings[0, 4].textActivated.emit("Truncate below")
        user.wait(lambda: "'floor'" not in dialog.notice.text())
        user.click(dialog.confirm)

    user.will(name_the_column)
    user.click_button("Import")
    assert page.document.inputs().variables[-1].distribution.truncate == (2, math.inf)


def test_a_refresh_does_not_disturb_typing(user, page):
    user.click_cell(page.table, 0, KEYS.index("mean"))
    user.type("12")
    page.refresh()
    user.type("3\n")
    assert shown(page, 0, "mean") == "123"


def test_the_keyboard_can_leave_the_table(user, page):
    user.click_cell(page.table, 0)
    user.press("Ctrl+Tab")
    assert not page.table.hasFocus() and page.table.isVisible()


def test_opening_a_derived_cell_changes_nothing(user, page):
    enter(user, page, 2, "std", "\n")
    assert not page.document.modified


def test_a_bound_cuts_off_an_unbounded_variable(user, page):
    enter(user, page, 0, "upper", "105")
    assert page.document.inputs().variables[0].distribution.truncate == (-math.inf, 105)
    user.click_cell(page.table, 0, KEYS.index("upper"))
    user.press("Del")
    assert not page.document.modified


@pytest.mark.parametrize(
    ("text", "words"), [("0", "constant"), ("wide", "number"), ("1,200", "1200")]
)
def test_a_bad_cell_is_marked_and_explained(user, page, text, words):
    enter(user, page, 0, "std", text)
    user.wait(lambda: words in page.notice.text())
    assert page.table.sheet_model.cell(0, KEYS.index("std")).ground == "danger_soft"


def test_a_new_name_reaches_every_use_and_is_undone_at_once(user, page):
    enter(user, page, 0, "name", "fy")
    data = page.document.data
    assert data["limit_state"]["expression"] == "k * fy - S - U  # R is the strength"
    assert data["correlations"][0]["between"] == ["fy", "S"]
    assert data["solver"]["command"] == "solve {{fy}} {{fy:8.3f}} {{Rs}}"
    user.press("Ctrl+Z")
    assert page.document.data == parse_toml(STUDY)
    user.press("Ctrl+Y")
    assert page.document.data == data


@pytest.mark.parametrize(
    ("typed", "name"), [("lambda", "lambda_"), ("f y", "f_y"), ("S", "S_2"), ("k", "k_2")]
)
def test_an_unusable_name_is_mended_and_the_user_told(user, page, typed, name):
    enter(user, page, 0, "name", typed)
    assert shown(page, 0, "name") == name
    assert name in page.notice.text()


def test_rows_move_and_go_with_their_correlations(user, page):
    user.click_cell(page.table, 0)
    user.press("Alt+Down")
    user.press("Alt+Down")
    assert page.document.inputs().names == ("S", "U", "R")
    user.press("Ctrl+Del")
    assert page.document.inputs().names == ("S", "U")
    assert not page.document.inputs().correlations


def test_a_variable_becomes_a_constant_at_its_mean(user, page):
    user.click_cell(page.table, 2)
    user.type("\tc\t")
    assert page.document.inputs().constants == {"k": 2, "U": 2}
    assert page.document.inputs().names == ("R", "S")


def test_constants_are_added_renamed_and_removed(user, page):
    user.click_cell(page.constants, 1)
    user.type("L\t2,5\n")
    user.click_cell(page.constants, 0)
    user.type("factor\n")
    assert page.document.inputs().constants == {"factor": 2, "L": 2.5}
    assert page.document.data["limit_state"]["expression"].startswith("factor * R")
    user.press("Del")
    assert page.document.inputs().constants == {"factor": 2}


def test_a_pasted_block_adds_rows_and_settles_its_commas(user, page):
    user.click_cell(page.table, 3)
    user.paste("a\tLN\t1,250\t0,5\r\nb\tGumbel\t90\t9\r\n")
    laws = [variable.distribution for variable in page.document.inputs().variables[3:]]
    assert [(d.family, d.mean, d.std) for d in laws] == [
        ("lognormal", 1.25, 0.5),
        ("gumbel", 90, 9),
    ]
    user.press("Ctrl+Z")
    assert not page.document.modified


@pytest.mark.parametrize("with_headings", [True, False])
def test_what_is_copied_can_be_pasted_into_an_empty_study(user, page, with_headings):
    before = page.document.inputs().variables
    user.click_cell(page.table, 0)
    if with_headings:
        user.press("Ctrl+A")
    else:
        user.click_cell(page.table, 2, len(KEYS) - 1, Qt.KeyboardModifier.ShiftModifier)
    user.press("Ctrl+C")
    assert QApplication.clipboard().text().startswith("Name") == with_headings
    user.press("Ctrl+N")
    user.wait(lambda: page.table.sheet_model.rowCount() == 1)
    user.press("Ctrl+V")
    for old, new in zip(before, page.document.inputs().variables, strict=True):
        assert (new.name, new.unit) == (old.name, old.unit)
        assert new.distribution.quantile([0.01, 0.9]) == pytest.approx(
            old.distribution.quantile([0.01, 0.9])
        )


def test_a_pasted_constant_takes_the_place_of_a_variable(user, page):
    user.paste("name\tdistribution\tmean\tstd\nS\tconstant\t2.5\t\n", into=page.table)
    inputs = page.document.inputs()
    assert (inputs.names, inputs.constants["S"]) == (("R", "U"), 2.5)


def test_a_faulty_pasted_table_names_its_cell_and_changes_nothing(user, page):
    user.paste("name\tdistribution\tmean\tstd\nx\tnormal\t1\t-2\n", into=page.table)
    assert "D2" in page.notice.text()
    assert not page.document.modified


def test_an_impossible_matrix_names_and_marks_its_variables(user, page):
    page.tabs.setCurrentIndex(1)
    for (one, other), value in {(0, 1): "0,9", (2, 0): "0,9", (1, 2): "-0,9"}.items():
        user.click_cell(page.correlations, one, other)
        user.type(f"{value}\n")
    user.wait(lambda: "'R', 'S' and 'U'" in page.correlation_notice.text())
    cells = page.correlations.sheet_model.cell
    assert (cells(2, 1).text, cells(2, 1).ground) == ("-0.9", "danger_soft")


def test_a_file_is_previewed_and_imported(user, page, tmp_path):
    table = tmp_path / "loads.csv"
    table.write_bytes(
        "Lasten\nName;Verteilung;Mittelwert;CoV\nS;Gumbel;1,5;20%\nQ;LN;3;10%\n".encode("utf-16")
    )

    def look_and_accept(dialog):
        user.click(dialog.source.open_button)
        user.wait(dialog.confirm.isEnabled)
        assert [cells[0] for cells in dialog.preview.rows] == ["S", "Q"]
        user.click(dialog.confirm)

    user.will_choose(table)
    user.will(look_and_accept)
    user.click_button("Import")
    inputs = page.document.inputs()
    assert inputs.names == ("R", "S", "U", "Q")
    assert inputs.variables[1].distribution.std == pytest.approx(0.3)


def test_measurements_are_fitted(user, page):
    sample = np.random.default_rng(1).gumbel(50, 4, 1000)
    QApplication.clipboard().setText("Q [kN]\n" + "\n".join(map(str, sample)))

    def take_the_best(dialog):
        user.click(dialog.source.paste_button)
        user.wait(dialog.confirm.isEnabled)
        assert (
            dialog.tails.chart.marks
            and dialog.histogram.chart.marks
            and dialog.quantiles.chart.marks
        )
        user.click(dialog.confirm)

    user.will(take_the_best)
    user.click_button("Fit to data")
    fitted = page.document.inputs().variables[-1]
    assert (fitted.label, fitted.distribution.family) == ("Q [kN]", "gumbel")
    assert fitted.distribution.mean == pytest.approx(sample.mean(), rel=0.01)


@pytest.mark.parametrize(
    "family",
    [key for key, f in FAMILIES.items() if ("mean", "std") in f.forms and ("mean",) not in f.forms],
)
def test_another_family_keeps_the_moments_of_native_parameters(family):
    table = {"name": "x", "distribution": "gamma", "shape": 16, "scale": 0.5}
    row.enter(table, "distribution", family)
    law = variable_from_data(table).distribution
    assert (law.family, law.mean, law.std) == (family, pytest.approx(8), pytest.approx(2))


TEXTS = st.sampled_from(
    ["", "0", "-1", "2,5", "10%", "1e308", "nan", "x", "shift = 1", "mode = 2", *FAMILIES]
)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.lists(st.tuples(st.sampled_from(KEYS[1:]), TEXTS), max_size=8))
def test_whatever_is_typed_can_be_shown_and_saved(entries):
    table = {"name": "x", "distribution": "gaussian", "mean": 1.0, "std": 0.5}
    for key, text in entries:
        with suppress(InputError):
            row.enter(table, key, text)
        assert len(row.cells_of(table, {})[0]) == len(KEYS)
    assert parse_toml(dump_toml(table)) == table
