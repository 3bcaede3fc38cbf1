import shutil
from functools import partial

import pytest

from akstudio.execution.runs import new_run
from akstudio.models.executable.kit import gather
from akstudio.project.file.project_file import read_project
from akstudio.project.records.project import Project
from akstudio.study.file.study_file import parse_study
from akstudio_ui.project import decks
from akstudio_ui.project.document import Document
from akstudio_ui.project.keeper import abandoned_drafts
from akstudio_ui.project.steps import StepMark, step_states
from akstudio_ui.runs.earlier_study import study_change
from tests.ui.studies import gaussian, study_text

SOLVER = """
[solver]
command = "{{python}} solve.py"
files = ["solve.py"]
templates = [{ source = "bar.in", target = "bar.txt" }]
outputs = [{ name = "w" }]
"""


@pytest.fixture
def coupled(document, tmp_path):
    """As if its study file had just been opened."""
    (tmp_path / "bar.in").write_text("{{R}} 1")
    (tmp_path / "solve.py").write_text("print(1)")
    document.begin(Project(study_text(gaussian("R", 5), "w", SOLVER), tmp_path))
    return document


def type_in(document, text):
    shown = decks.read_template(document, decks.entries_of(document.data)[0])
    document.edit("", partial(decks.rewrite, document, index=0, shown=shown, text=text))


def deck_of(path):
    """What a run of the saved project would give its solver."""
    project = read_project(path)
    kit = gather(parse_study(project.study_text, project.folder), {})
    return kit.decks["bar.txt"].write({"R": 5.0}).decode()


def test_a_study_files_template_is_never_written_to(coupled, tmp_path):
    coupled.edit("", lambda data: decks.rename(coupled, data, "R", "Q"))
    assert coupled.kit().decks["bar.txt"].write({"Q": 2.0}) == b"2.0 1"
    assert (tmp_path / "bar.in").read_text() == "{{R}} 1"
    (tmp_path / "bar.in").write_text("{{R}} 2")
    assert "bar.in has changed" in step_states(coupled)["solver"].problem


@pytest.mark.parametrize("edit_first", [False, True])
def test_editing_a_copy_leaves_the_original_its_answer(coupled, tmp_path, edit_first):
    one, other = tmp_path / "one.h5", tmp_path / "other.h5"
    type_in(coupled, "{{R}} 2")
    coupled.save(one)
    steps = [partial(coupled.save, other), partial(type_in, coupled, "{{R}} 3")]
    for step in steps[::-1] if edit_first else steps:
        step()
    coupled.save()
    assert (deck_of(one), deck_of(other)) == ("5.0 2", "5.0 3")

    coupled.undo_stack.setIndex(0)
    assert deck_of(one) == "5.0 2"
    coupled.open(one)
    type_in(coupled, "{{R}} 4")
    coupled.save()
    assert (deck_of(one), deck_of(other)) == ("5.0 4", "5.0 3")
    assert len(list(tmp_path.glob("*.in"))) == 3


def test_a_project_file_that_was_copied_by_hand_gets_its_own_template(coupled, tmp_path):
    type_in(coupled, "{{R}} 2")
    coupled.save(tmp_path / "one.h5")
    coupled.open(shutil.copy(tmp_path / "one.h5", tmp_path / "other.h5"))
    type_in(coupled, "{{R}} 3")
    coupled.save()
    assert (deck_of(tmp_path / "one.h5"), deck_of(tmp_path / "other.h5")) == ("5.0 2", "5.0 3")


@pytest.mark.parametrize("crash", [False, True])
def test_an_edit_that_is_not_saved_is_taken_back(coupled, tmp_path, crash):
    type_in(coupled, "{{R}} 2")
    coupled.save(tmp_path / "one.h5")
    type_in(coupled, "{{R}} 3")
    if crash:
        coupled.abandon()
        coupled = Document()
        coupled.recover(*abandoned_drafts())
    assert coupled.modified and deck_of(tmp_path / "one.h5") == "5.0 3"
    coupled.close()
    assert deck_of(tmp_path / "one.h5") == "5.0 2"


def test_a_run_is_marked_while_the_solvers_files_differ(coupled, tmp_path):
    run = new_run(coupled.study())
    coupled.save(tmp_path / "one.h5")
    coupled.save(tmp_path / "other.h5")
    assert study_change(run, coupled) == ""
    type_in(coupled, "{{-R}} 1")
    assert "solver's files" in study_change(run, coupled)
    coupled.undo_stack.undo()
    assert study_change(run, coupled) == ""

    announced = []
    coupled.study_changed.connect(lambda: announced.append(True))
    (tmp_path / "solve.py").write_text("print(22)")
    coupled.look_at_files()
    assert announced and "solver's files" in study_change(run, coupled)


@pytest.mark.parametrize(
    ("step", "change"),
    [
        ("solver", lambda data: data["variables"][0].update(name="Q")),
        ("solver", lambda data: data["solver"].update(files=["gone.py"])),
        ("solver", lambda data: data["solver"]["templates"][0].update(source="gone.in")),
        ("solver", lambda data: data["solver"].update(command="{{python}} 'open")),
        ("solver", lambda data: data["solver"].update(command="{{python}} {{2 * T}}")),
        ("solver", lambda data: data["solver"].update(command="''")),
        ("solver", lambda data: data["solver"].update(command="no-such-solver")),
        ("solver", lambda data: data["solver"]["outputs"].append({"name": "R"})),
        ("method", lambda data: data.update(method={"name": "biased", "bias": "2 * T"})),
    ],
)
def test_a_broken_step_has_no_tick(coupled, step, change):
    assert {state.mark for state in step_states(coupled).values()} <= {
        StepMark.READY,
        StepMark.UNUSED,
    }
    coupled.edit("", change)
    assert step_states(coupled)[step].mark in (StepMark.WRONG, StepMark.DOUBTFUL)
