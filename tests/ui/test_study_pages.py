"""The limit state page, the method page, and the sidebar that judges them."""

from itertools import permutations

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from akstudio.execution.runs import new_run
from akstudio.learning.catalogue import METHODS, resolve_settings
from akstudio.presentation.report.compose import compose
from akstudio.project.records.project import Project
from akstudio.study.file.toml import dump_toml
from akstudio_ui.method.page import carried_over
from akstudio_ui.project.steps import StepMark, step_states
from tests.ui.studies import gaussian, study_text
from tests.ui.user import show_project

pytestmark = pytest.mark.usefixtures("bare_window")

VARIABLES = """
variables = [
    {name = "strength", distribution = "gaussian", mean = 10, std = 1},
    {name = "σ_y", distribution = "gaussian", mean = 4, std = 1},
]
"""


@pytest.fixture
def document(user):
    user.window.files.new()
    user.window.document.begin(Project(VARIABLES))
    return user.window.document


def test_an_error_is_underlined_where_it_stands(user, document):
    page = user.go_to("limit_state")
    user.paste("a = 2  # 𝜎\nσ_y * a - Strength", into=page.editor)
    user.wait(page.editor.extraSelections)
    [mark] = page.editor.extraSelections()
    assert mark.cursor.selectedText() == "Strength"
    assert "Line 2" in page.notice.text() and "'strength'" in page.notice.text()
    assert step_states(document)["limit_state"].mark is StepMark.WRONG


@pytest.mark.parametrize(
    ("formula", "g", "remark"),
    [
        ("strength - σ_y", "6", "safe"),
        ("σ_y - strength", "-6", "sign"),
        ("sqrt(σ_y - strength)", "–", "undefined"),
        ("a = strength - 1\nb = 2 * σ_y\nmin(a, b)", "8", "a = 9, b = 8"),
    ],
)
def test_g_at_the_means(user, document, formula, g, remark):
    page = user.go_to("limit_state")
    user.paste(formula, into=page.editor)
    user.wait(lambda: remark in page.g_remark.text())
    assert page.g.text().replace("−", "-") == g


def test_g_waits_for_an_unfinished_derived_quantity(user, document):
    document.begin(Project(VARIABLES + 'derived = {d = ""}\nlimit_state = {expression = "d - 1"}'))
    assert "derived quantity d" in user.go_to("limit_state").g_remark.text()


def test_names_are_completed_and_inserted(user, document):
    page = user.go_to("limit_state")
    user.type("stre\n - ", into=page.editor)
    user.click_cell(page.names, 1)
    assert document.study().expression == "strength - σ_y"


def test_enter_after_a_whole_name_starts_a_line(user, document):
    user.type("a = strength\na", into=user.go_to("limit_state").editor)
    assert document.study().expression == "a = strength\na"


def test_typing_is_undone_by_the_documents_own_history(user, document):
    page = user.go_to("limit_state")
    user.type("3 - 1", into=page.editor)
    user.type("3.8", into=page.target.fields["beta"])
    assert document.study().target_pf == pytest.approx(7.2348e-5, rel=1e-4)
    user.press("Ctrl+Z")
    assert (page.target.fields["beta"].text(), page.editor.toPlainText()) == ("", "3 - 1")
    user.activate(page.editor)
    user.press("Ctrl+Z")
    assert page.editor.toPlainText() == ""
    assert not document.modified


def test_a_target_may_be_a_probability(user, document):
    target = user.go_to("limit_state").target
    user.type("3", into=target.fields["beta"])
    QTest.keyClick(target.kind, Qt.Key.Key_Down)
    user.type("2")
    user.wait(lambda: "between 0 and 1" in target.remark.text())
    user.type("e-4")
    assert document.study().target_pf == 2e-4


def test_every_method_has_a_form_of_its_options(user, document):
    page = user.go_to("method")
    for info in METHODS.values():
        user.click_cell(page.methods, page.methods.row(page.methods.entries[info.name]))
        assert list(page.form.fields) == [option.key for option in info.options]
        assert step_states(document)["method"].detail == info.title


def test_only_the_choice_in_hand_is_explained_and_in_words(user, document):
    page = user.go_to("method")
    page.methods.choose("akmcs")
    user.type("v", into=page.form.fields["stop"])
    assert page.explanation.text().endswith(
        "Variance of Pf: The surrogate leaves Pf little spread."
    )
    assert "feasibility" not in page.explanation.text()
    for option in (option for info in METHODS.values() for option in info.options):
        assert tuple(each.key for each in option.alternatives) == option.choices
        assert "_" not in option.help + "".join(each.help for each in option.alternatives)


def test_a_bad_option_is_explained_beside_its_field(user, document):
    form = user.go_to("method").form
    user.type("0", into=form.fields["max_calls"])
    user.wait(lambda: "must be from" in form.hints["max_calls"].text())
    user.click_button("Restore defaults")
    assert form.fields["max_calls"].text() == ""
    assert step_states(document)["method"].mark is StepMark.READY


def test_a_method_takes_over_only_the_settings_that_suit_it():
    for old, new in permutations(METHODS.values(), 2):
        table = {option.key: option.choices[-1] for option in old.options if option.choices}
        table |= {
            "seed": 7,
            "max_calls": next((o.default for o in old.options if o.key == "max_calls"), 9),
        }
        info, settings = resolve_settings(carried_over(table, new))
        assert (info, settings["seed"]) == (new, 7)


def test_run_leads_to_the_step_that_is_unfinished(user, document):
    user.press("F5")
    assert user.bench.limit_state.isVisible()
    assert "formula" in user.window.toast.text()
    assert not document.runs


def test_one_of_several_limit_states_is_exempted_from_collapse(user):
    solver = {"command": "{{python}} -V {{R}}", "outputs": [{"name": "w"}]}
    solver["messages"] = [{"text": "no equilibrium", "means": "collapse"}]
    text = study_text(gaussian("R"), "3 - w", dump_toml({"solver": solver}))
    show_project(user.window, Project(text))
    page = user.go_to("limit_state")
    assert not page.collapse.isVisible()
    user.click_button("Add a limit state", page)
    user.paste("2 - w", into=page.editor)
    user.wait(page.collapse.isVisible)
    page.collapse.click()
    study = user.window.document.study()
    assert [each.fails_on_collapse for each in study.limit_states] == [True, False]
    page.chooser.tabs.setCurrentIndex(0)
    assert page.collapse.isChecked()
    report = str(compose(Project(""), [new_run(study)]))
    assert "(but not for deflection)" in report and "deflection, which a collapse does" in report
