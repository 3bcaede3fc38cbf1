from dataclasses import replace

import numpy as np
import pytest

from akstudio.errors import InputError
from akstudio.execution.runner import drive
from akstudio.execution.runs import continued, new_run
from akstudio.project.file.project_file import ProjectFile, read_project
from akstudio.project.records.project import Project


@pytest.fixture(scope="module")
def study(study):
    """A journal of a few steps holds every kind of entry."""
    return replace(study, method={**study.method, "max_calls": 15})


@pytest.fixture(scope="module")
def run(study):
    return drive(new_run(study))


@pytest.fixture
def file(tmp_path):
    with ProjectFile(tmp_path / "p.h5") as file:
        yield file


def journal_files(file):
    return list(file.path.parent.glob("p.h5.journal/*"))


def test_a_run_of_a_project_that_was_never_saved_comes_back(study, file):
    assert not file.exists()
    run = drive(new_run(study), journal=file.journal())
    assert file.exists() and not file.path.exists()
    (found,) = read_project(file.path).runs
    assert (found.study, found.history, found.result) == (study, run.history, run.result)
    np.testing.assert_array_equal(found.calls.x, run.calls.x)


@pytest.mark.parametrize("tail", [b"", bytes(500), b"\xff" * 500], ids=["cut", "zeros", "noise"])
def test_a_journal_torn_anywhere_resumes_to_the_same_result(study, run, file, tail):
    sizes = []

    def measure(_):
        sizes.extend(path.stat().st_size for path in journal_files(file))

    drive(new_run(study), journal=file.journal(), publish=measure)
    (path,) = journal_files(file)
    data, counts = path.read_bytes(), []
    for cut in np.linspace(sizes[1] - 1, len(data) - 1, 5).astype(int):
        path.write_bytes(data[:cut] + tail)
        (torn,) = read_project(file.path).runs
        counts.append(len(torn.calls))
        assert torn.result is None
        drive(continued(torn), journal=file.journal())
        assert read_project(file.path).runs[0].history == run.history
    assert counts == sorted(counts) and counts[-1] == len(run.calls)


def test_saving_a_stale_run_drops_nothing_and_saving_it_whole_clears_the_journal(study, file):
    start = new_run(study)
    stale = Project("", runs=(replace(start, name="Renamed"),))
    run = drive(start, journal=file.journal(), publish=lambda _: file.save(stale))
    file.save(stale)
    (found,) = read_project(file.path).runs
    assert (found.name, found.history) == ("Renamed", run.history)
    file.save(stale.with_run(run))
    assert not file.path.with_name("p.h5.journal").exists()


def test_loading_and_saving_in_mid_run_keeps_the_journal_going(study, file):
    file.save(Project(""))
    run = drive(new_run(study), journal=file.journal(), publish=lambda _: file.save(file.load()))
    assert read_project(file.path).runs[0].result == run.result


def test_a_run_that_the_saved_project_never_held_stays_and_a_deleted_one_goes(study, file):
    run = drive(new_run(study), journal=file.journal())
    file.save(Project(""))
    project = file.load()
    assert [each.id for each in project.runs] == [run.id]
    file.save(project.without_run(run.id))
    assert not file.load().runs


def test_a_journal_older_than_the_project_changes_nothing(study, file):
    short = drive(new_run(study, {"max_calls": 10}), journal=file.journal())
    (path,) = journal_files(file)
    old = path.read_bytes()
    longer = drive(continued(short, {"max_calls": 12}))
    file.save(Project("", runs=(longer,)))
    path.parent.mkdir()
    path.write_bytes(old)
    assert file.load().runs[0].history == longer.history


def test_a_damaged_journal_is_named_and_kept(study, file):
    drive(new_run(study), journal=file.journal())
    (path,) = journal_files(file)
    path.write_bytes(path.read_bytes()[:100])
    with pytest.raises(InputError, match="Move it away"):
        file.load()
    assert path.exists()
