"""The optional steps: evidence and a service life."""

import time

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from akstudio.project.records.project import Project
from akstudio.reliability.questions import proof_load
from akstudio.study.evidence import Measurement, ServiceLife, Survival
from akstudio_ui.background import heed
from akstudio_ui.project import names
from akstudio_ui.project.steps import StepMark, step_states
from akstudio_ui.widgets import work_bar
from tests.assessed import AGEING_MEMBER, ageing_member, annual_betas, remaining_years
from tests.ui.studies import gaussian
from tests.ui.user import clipped, show_project

MEMBER = gaussian("R", 30, 3) + gaussian("Q", 10, 2) + '[limit_state]\nexpression = "R - Q"\n'


@pytest.fixture
def document(user):
    user.window.files.new()
    user.window.document.begin(Project(MEMBER))
    return user.window.document


def test_a_measurement_is_typed_and_its_error_stands_beside_its_field(user, document):
    assert not user.bench.sidebar.buttons["evidence"].isVisible()
    form = user.go_to("evidence").form
    user.click_button("Add a measurement")
    user.type("r", into=form.fields["measured"])
    user.paste("27,5\n28\n", into=form.fields["values"])
    user.type("0.5", into=form.fields["std"])
    user.wait(lambda: "Did you mean 'R'" in form.hints["measured"].text())
    assert step_states(document)["evidence"].mark is StepMark.WRONG
    form.fields["measured"].selectAll()
    user.type("R", into=form.fields["measured"])
    user.wait(lambda: "R was read as 27.5 and 28" in form.notice.text())
    assert document.study().evidence == (Measurement("Measurement", "R", (27.5, 28.0), 0.5),)
    user.click_button("Remove")
    assert "evidence" not in document.data


def test_a_survived_load_asks_for_the_load(user, document):
    form = user.go_to("evidence").form
    user.click_button("Add a load survived")
    assert step_states(document)["evidence"].mark is StepMark.TO_DO
    user.click(form.conditions.add)
    user.choose_from_menu("Q")
    user.type("22", into=form.conditions.fields["Q"])
    assert document.study().evidence == (Survival("Proof load", (), {"Q": "22.0"}),)


def test_a_service_life_dates_new_evidence_and_survives_renaming(user, document):
    page = user.go_to("service_life")
    user.click_button("Add a service life")
    assert "changes nothing" in page.notice.text()
    user.type("20", into=page.fields["age"])
    page.yearly.setCurrentRow(1)
    QTest.keyClick(page.yearly, Qt.Key.Key_Space)
    assert document.study().service_life == ServiceLife("t", 50, 20, ("Q",))

    target = user.go_to("limit_state").target
    QTest.keyClick(target.per, Qt.Key.Key_Down)
    user.type("3.7", into=target.fields["beta"])
    assert document.study().target.per == "year"

    form = user.go_to("evidence").form
    user.click_button("Add a load survived")
    assert form.notice.text() == "Fill in: Q."
    user.type("22", into=form.conditions.fields["Q"])
    for old, new in ("Q", "axle"), ("t", "year"):
        document.edit("Rename", lambda data, old=old, new=new: names.rename(data, old, new))
    assert document.study().evidence[0].at == {"year": "20.0", "axle": "22.0"}
    assert document.study().service_life == ServiceLife("year", 50, 20, ("axle",))


def test_an_assessed_run_leads_with_its_life_and_plans_a_proof_load(user, monkeypatch):
    for name, rough in {"_LOADS": 3, "_HALVINGS": 2, "_LOOSER": 8.0}.items():
        monkeypatch.setattr(proof_load, name, rough)
    show_project(user.window, Project(AGEING_MEMBER, runs=(ageing_member(),)))
    page = user.bench.run
    assert page.headline.life.text() == f"{remaining_years()} years" and page.life.isVisible()
    assert [
        page.tabs.tabText(i) for i in range(page.tabs.count()) if page.tabs.isTabVisible(i)
    ] == [*("Service life", "Evidence", "Plan a proof load", "Why it fails", "What if", "Details")]
    page.show_tab("evidence")
    assert page.evidence.effects.rows[1][0] == "<b>core" and page.evidence.law.chart.title == "R"

    page.show_tab("proof")
    user.click(page.proof.least)
    user.wait(lambda: page.proof.chosen)
    load = page.proof.chosen.load
    assert annual_betas(load).min() == pytest.approx(page.proof.chosen.if_survived.beta, abs=0.1)
    assert annual_betas(load).min() > 2.5
    user.click(page.proof.add)
    assert user.window.document.study().evidence[-1] == Survival(
        "Planned proof load", (), {"t": "2.0", "Q": repr(load)}
    )
    user.wait(lambda: not page.proof.busy)
    assert len(page.proof.table.rows) >= 3 and not page.proof.add.isEnabled()
    assert not clipped(user.window)


def test_a_plan_that_takes_long_shows_a_bar_and_can_be_cancelled(user, monkeypatch):
    def endless(*_):
        while not time.sleep(0.01):
            heed()

    monkeypatch.setattr(work_bar, "_LOOK_EVERY_MS", 20)
    monkeypatch.setattr(proof_load.ProofTest, "usual_loads", endless)
    show_project(user.window, Project(AGEING_MEMBER, runs=(ageing_member(),)))
    user.bench.run.show_tab("proof")
    panel = user.bench.run.proof
    user.wait(panel.work.isVisible)
    assert panel.gain.chart.note == "Working it out…"
    user.click(panel.work.cancel)
    user.wait(lambda: not panel.busy)
    assert panel.work.isHidden() and not panel.gain.chart.note
