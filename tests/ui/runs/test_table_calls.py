"""A run whose outputs are tables, in the window."""

import threading

import pytest

from akstudio.execution.runs import new_run
from akstudio.project.file.project_file import ProjectFile, read_project
from akstudio.project.records.project import Project
from akstudio_ui.background import Background
from akstudio_ui.runs import calls_panel, edits
from akstudio_ui.runs.calls_model import call_facts
from tests.meshes import assert_tables_follow_the_load, mesh_study, with_mesh_calls
from tests.models.studies import ledger, make_study

pytestmark = pytest.mark.usefixtures("bare_window")

__all__ = ["ledger", "make_study"]


@pytest.fixture
def run(make_study):
    return with_mesh_calls(new_run(mesh_study(make_study)), [1.0, 2.0])


def test_a_call_shows_the_range_of_its_tables_and_exports_them(run, qtbot, tmp_path, monkeypatch):
    facts = dict(call_facts(run, 1))
    assert (facts["min(a)"], facts["max(a)"]) == ("0.50000", "2.0000") and "a" not in facts
    monkeypatch.setattr(calls_panel, "file_to_save", lambda *_: tmp_path / "rows.csv")
    qtbot.addWidget(panel := calls_panel.CallsPanel())
    panel.show_run(run, -1)
    assert panel.export.isHidden()
    panel.select_row(1)
    panel.export.click()
    qtbot.waitUntil(lambda: not panel.findChild(Background).busy)
    assert (tmp_path / "rows.csv").read_text("utf-8").splitlines()[-1] == "2,4,104,2.0,-1.0"


def test_a_copy_outlives_the_project_that_it_was_opened_from(run, document, tmp_path):
    with ProjectFile(tmp_path / "theirs.h5") as file:
        file.save(Project("", runs=(run,)))
    document.begin(read_project(file.path))
    document.abandon()
    file.path.unlink()
    assert_tables_follow_the_load(document.runs[0])


def test_typing_rewrites_no_runs_and_changes_that_pile_up_are_written_once(
    run, document, tmp_path, monkeypatch
):
    document.put_run(run)
    document.save(tmp_path / "p.h5")
    names, begun, may_end = [], threading.Event(), threading.Event()

    def slow_save(_, project):
        names.append(project.runs[0].name)
        begun.set()
        may_end.wait(60)

    monkeypatch.setattr(ProjectFile, "save", slow_save)
    document.edit("Type", lambda data: data.update(name="x"))
    document.keep()
    for name in "abcd":
        edits.rename(document, run.id, name)
        document.keep()
        begun.wait(60)
    may_end.set()
    document.close()
    assert names == ["a", "d"]
