"""The optional step for random fields."""

import shutil
from dataclasses import replace

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from akstudio.execution.validation import check_study
from akstudio.project.examples import find_example
from akstudio.project.records.estimate import Verdict
from akstudio.project.records.project import Project
from akstudio.study.study import Target
from akstudio_ui.project.steps import StepMark, step_states
from akstudio_ui.solver.originals import add_template
from tests.ui.studies import gaussian

pytestmark = pytest.mark.usefixtures("bare_window")

STUDY = gaussian("q", 10, 1) + '[limit_state]\nexpression = "min(E) - q"\n'
SECTION = "*MATERIAL, NAME=CLAY\n*ELASTIC\n25, 0.3\n*SOLID SECTION, ELSET=SOIL, MATERIAL=CLAY\n1\n"


def begin(user, folder, text=STUDY):
    user.window.files.new()
    user.window.document.begin(Project(text, folder))
    page = user.go_to("fields")
    user.click_button("Add a random field")
    user.type("20", into=page.lines["cov"])
    user.type("12", into=page.lines["size"])
    return user.window.document, page


def test_a_field_is_set_up_read_at_a_place_and_run(user, tmp_path):
    document, page = begin(user, tmp_path)
    user.type("25", into=page.lines["mean"])
    (tmp_path / "cells.csv").write_text("".join(f"{i},{i / 2}\n" for i in range(20)))
    user.will_choose(tmp_path / "cells.csv")
    user.click_button("A table")
    assert "can mean two things" in page.notice.text()
    assert step_states(document)["fields"].mark is StepMark.TO_DO
    user.wait(lambda: "correlation of ln\u00a0E" in page.curve.chart.note)
    for _ in range(2):
        QTest.keyClick(page.meaning, Qt.Key.Key_Down)
    assert document.study().fields[0].lengths == (6,)

    user.click_button("Add a reading at a place")
    form = user.bench.evidence.form
    for key, text in ("place", "3"), ("values", "21"), ("cov", "0.1"):
        user.type(text, into=form.fields[key])
    user.wait(lambda: "conditional on this reading" in form.notice.text())
    assert not [each.problem for each in step_states(document).values() if each.problem]
    user.run()
    user.wait_for_run()
    [run] = document.runs
    assert run.converged and run.study.fields[0].readings[0].values == (21,)

    document.put_run(missed := replace(run, study=replace(run.study, target=Target("beta", 9))))
    assert missed.leaning is Verdict.NOT_MET
    assert not user.bench.run.sizing.isVisible()  # a search takes no field


def test_a_field_takes_the_place_of_a_number_in_a_calculix_deck(user, tmp_path):
    shutil.copy(find_example("calculix_footing").path.with_name("mesh.inp"), tmp_path)
    (tmp_path / "job.inp").write_text("*INCLUDE, INPUT=mesh.inp\n" + SECTION)
    solver = '[solver]\ncommand = "ccx job"\nfiles = ["mesh.inp"]\n[[solver.outputs]]\nname = "w"\n'
    document, page = begin(user, tmp_path, STUDY.replace("min(E)", "w") + solver)
    QTest.keyClick(page.meaning, Qt.Key.Key_Down)
    add_template(document, tmp_path / "job.inp")
    user.wait(page.from_deck.isEnabled)
    user.will("Apply")
    user.click(page.from_deck)
    [field] = document.study().fields
    assert (len(field), field.distribution.mean, len(field.lengths)) == (96, 25, 2)
    assert not [each for each in check_study(document.study()) if each.withholds_verdict]
    assert step_states(document)["solver"].problem == ""
    written = document.model().kit.decks["job.inp"].write(document.study().point_at_means)
    assert written.count(b"*SOLID SECTION") == 96
