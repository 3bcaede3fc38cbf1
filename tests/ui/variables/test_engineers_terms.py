import pytest

from akstudio.project.records.project import Project
from akstudio_ui.variables.row import KEYS
from tests.ui.studies import R_MINUS_S, gaussian
from tests.ui.user import show_project

pytestmark = pytest.mark.usefixtures("bare_window")

FAULTY = """
constants = {L = "long"}
variables = [
    {name = "R", distribution = "lognormal", mean = -4, std = 1},
    {name = "S", distribution = "gaussian", mean = 1, std = 1, unti = "kN"},
    {name = "T", distribution = "gaussian", mean = 1, std = 1},
]
limit_state = {expression = "R - S * L^2"}
"""


def begin(user, text):
    user.window.files.new()
    user.window.document.begin(Project(text))
    user.bench.variables.refresh()
    return user.bench.variables


def cell(page, number, key):
    return page.table.sheet_model.cell(number, KEYS.index(key))


def test_a_formula_typed_for_a_mean_follows_its_parent(user):
    page = begin(user, gaussian("q", 20, 1.5) + gaussian("h", 1, 0.4))
    user.click_cell(page.table, 1, KEYS.index("mean"))
    user.type("0.25*q\n")
    assert float(cell(page, 1, "high_fractile").text) == pytest.approx(5 + 1.645 * 0.548, abs=0.01)
    page.table.sheet_model.enter_all([(0, KEYS.index("mean"), "40"), (0, 0, "flow")])
    assert cell(page, 1, "mean").text == "0.25*flow"
    assert float(cell(page, 1, "high_fractile").text) == pytest.approx(10.9, abs=0.01)


def test_the_library_adds_a_strength_by_its_characteristic_value(user):
    page = begin(user, gaussian("q"))

    def give_value(dialog):
        assert not dialog.confirm.isEnabled()
        assert dialog.notice.text() == "Fill in: Characteristic value."
        user.type("355", dialog.fields["characteristic"])
        user.click(dialog.confirm)

    user.will("Use", give_value)
    user.click_button("Library", page)
    strength = page.document.inputs().variables[1].distribution
    assert (strength.quantile(0.05), strength.std / strength.mean) == pytest.approx((355, 0.07))
    shown = cell(page, 1, "others")
    assert (shown.text, shown.exact) == ("355 at 5%", "characteristic = 355; fractile = 5%")


def test_letters_choose_the_first_distribution_that_begins_with_them(user):
    page = begin(user, gaussian("q", 20, 1.5))
    for typed, title in [("Ga", "Gaussian"), ("gam", "Gamma"), ("Normal", "Gaussian")]:
        user.click_cell(page.table, 0, 0)
        user.type(f"\t{typed}\t")
        assert cell(page, 0, "distribution").text == title


def test_an_option_is_named_as_its_field_is(user):
    begin(user, gaussian("q") + '[limit_state]\nexpression = "3 - q"\n[method]\nmax_calls = -4\n')
    user.click(user.window.commands.run_button)
    assert "“Budget of calls” must be from 1" in user.window.toast.text()


def test_the_library_gives_a_target(user):
    begin(user, gaussian("q"))
    page = user.go_to("limit_state")

    def choose(dialog):
        [row] = [
            i for i, r in enumerate(dialog.table.rows) if r[:2] == ("RC3, ultimate", "50 years")
        ]
        user.click_cell(dialog.table, row)
        user.click(dialog.confirm)

    user.will(choose)
    user.click_button("From a code", page)
    target = page.document.study().target
    assert (target.beta, target.case, target.period) == (4.3, "RC3, ultimate", 50)
    user.wait(lambda: target.source in page.target.remark.text())
    user.type("1", into=page.target.fields["beta"])
    assert not page.document.study().target.source  # it is the user's own now


def test_a_study_file_with_errors_opens_with_all_of_them_marked(user, tmp_path):
    (path := tmp_path / "study.toml").write_text(FAULTY)
    user.window.files.open(path)
    page, bar = user.bench.variables, user.bench.faults
    assert bar.isVisible() and "4 errors" in bar.notice.text()
    marked = cell(page, 0, "mean"), cell(page, 1, "name"), page.constants.sheet_model.cell(0, 1)
    assert [each.ink for each in marked] == ["danger"] * 3

    user.click(user.go_to("limit_state").mend)
    user.wait(lambda: "3 errors" in bar.notice.text())

    def mend(dialog):
        text = dialog.text.replace("unti", "unit").replace("-4", "4").replace('"long"', "2")
        dialog.editor.setPlainText(text)
        user.click(dialog.confirm)

    user.will(mend)
    user.click_button("Edit as text…")
    user.wait(bar.isHidden)
    assert page.document.study().expression == "R - S * L**2"


def test_a_file_that_is_not_toml_is_mended_as_text(user, tmp_path):
    (path := tmp_path / "study.toml").write_text(gaussian("x", "1,5"))

    def mend(dialog):
        assert "decimal point" in dialog.notice.text() and not dialog.confirm.isEnabled()
        assert dialog.editor.textCursor().block().text() == "mean = 1,5"
        dialog.editor.setPlainText(dialog.text.replace("1,5", "1.5"))
        user.wait(dialog.confirm.isEnabled)
        user.click(dialog.confirm)

    user.will(mend)
    user.window.files.open(path)
    assert user.window.document.study().variables[0].distribution.mean == 1.5


def test_a_derived_quantity_is_typed_checked_used_and_renamed(user):
    show_project(user.window, Project(R_MINUS_S))
    page, document = user.go_to("variables"), user.window.document
    page.tabs.setCurrentIndex(2)
    user.click_cell(page.derived, 0)
    user.type("margin\tR - T\n")
    user.wait(lambda: "'T' is not defined" in page.derived_notice.text())
    user.click_cell(page.derived, 0, 1)
    user.type("R - S\n")
    user.wait(page.derived_notice.isHidden)
    assert page.derived.sheet_model.index(0, 2).data() == "3"
    document.edit("", lambda data: data["limit_state"].update(expression="margin"))
    user.click_cell(page.derived, 0)
    user.type("m\n")
    assert (document.study().derived, document.study().expression) == ({"m": "R - S"}, "m")
    assert user.go_to("limit_state").g.text() == "3"


def test_three_coupons_are_typed_and_get_the_predictive_law(user):
    page = begin(user, gaussian("q"))

    def type_them(dialog):
        user.type("41, 36.5, 44.2", dialog.typed)
        user.wait(dialog.confirm.isEnabled)
        user.click(dialog.confirm)

    user.will(type_them)
    user.click_button("Fit to data")
    assert cell(page, 1, "others").exact == "tests = 41, 36.5, 44.2"
    assert float(cell(page, 1, "low_fractile").text) == pytest.approx(29.21, abs=0.02)
    page.table.sheet_model.enter_all([(1, KEYS.index("distribution"), "Gaussian")])
    assert float(cell(page, 1, "low_fractile").text) == pytest.approx(40.57 - 3.37 * 3.87, abs=0.02)


def test_fractiles_and_a_table_are_typed_in_the_row(user):
    page = begin(user, gaussian("q", 20, 1.5) + gaussian("h"))
    table = "values = 4 5 7; return_periods = 2 20 100"
    family, others = KEYS.index("distribution"), KEYS.index("others")
    cells = (0, others, "fractiles = 5%: 10, 95%: 30"), (1, family, "Tabulated"), (1, others, table)
    page.table.sheet_model.enter_all(cells)
    assert [float(cell(page, row, "high_fractile").text) for row in (0, 1)] == [30, 5]
