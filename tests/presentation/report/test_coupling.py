"""What a reviewer sees of the coupling."""

import shlex
from dataclasses import replace

import pytest

from akstudio.cli.main import main
from akstudio.execution.runner import drive
from akstudio.execution.runs import new_run
from akstudio.presentation.report.sections.appendices import repeat_commands
from akstudio.project.file.project_file import ProjectFile, read_project
from akstudio.project.records.project import Project
from akstudio.study.file.study_file import dump_study, study_from_data

DECK = "$ loads\r\nFORCE   {{-1000 * F:nas8}}1.\r\n$ end\r\n"
SOLVER = """
force = -float(open("job.bdf").readlines()[1][8:16]) / 1000
print(f"peak =  {force:.2f} kN\\n\\nnode  u\\n7  {force / 2:.2f}\\n8  {force / 4:.2f}")
open("out.json", "w").write('{"mass": 12.5, "modes": [3.5, 9.0]}')
"""
OUTPUTS = {
    "after": ({"after": "peak ="}, "peak = 80.00 kN 80"),
    "matched": ({"pattern": r"(\S+) kN"}, "(the same) 80"),
    "labelled": ({"column": "u", "label": "8"}, "8 20.00 20"),
    "absent": ({"after": "creep", "default": 0}, "(none: this is the default) 0"),
    "member": ({"file": "out.json", "json": "mass"}, "mass: 12.5 12.5"),
    "column": ({"column": "u", "rows": "all"}, "7 40.00 40 of 2 rows"),
    "matches": ({"pattern": r"^8 +(\S+)", "rows": "all"}, "8 20.00 20 of 1 row"),
    "listed": ({"file": "out.json", "json": "modes", "rows": "all"}, "3.5, … 3.5 of 2 rows"),
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("coupling")
    (folder / "job.in").write_bytes(DECK.encode())
    (folder / "fe.py").write_text(SOLVER)
    solver = {
        "command": "{{python}} -IS fe.py",
        "files": ["fe.py"],
        "templates": [{"source": "job.in", "target": "job.bdf"}],
        "outputs": [{"name": name, **rule} for name, (rule, _) in OUTPUTS.items()],
        "messages": [{"text": "pivot", "means": "collapse"}],
    }
    variables = [{"name": "F", "distribution": "gumbel", "mean": 80, "std": 8}]
    data = {"variables": variables, "limit_state": {"expression": "110 - after"}, "solver": solver}
    return study_from_data(data, folder)


@pytest.fixture(scope="module")
def learnt(study):
    return drive(new_run(study, {"seed": 1, "max_calls": 5}))


@pytest.mark.parametrize("name", ["report.html", "report.docx"])
def test_each_bound_line_and_each_line_read_is_shown_at_the_means(learnt, report, name):
    text = report(name, learnt)
    assert "2 | FORCE {{-1000 * F:nas8}}1. | FORCE -80000.01." in text and "$ loads" not in text
    assert "as read in call 1, at the means" in text and "“pivot” has collapsed" in text
    assert [quote for _, quote in OUTPUTS.values() if quote not in text] == []


def test_a_run_with_no_call_at_the_means_says_so(study, report):
    run = drive(new_run(study, {"name": "mc", "seed": 1, "max_calls": 2}))
    assert "call 1, the nearest to the means" in report("report.html", run)


def test_reused_calls_keep_each_line_with_its_output(study, learnt, report):
    fewer = replace(study, solver=replace(study.solver, outputs=study.solver.outputs[2::-2]))
    run = drive(new_run(fewer, {"seed": 1, "max_calls": 1}, [learnt]))
    text = report("report.html", run)
    assert "8 20.00 20 after" in text and "peak = 80.00 kN 80" in text


def test_a_run_that_reused_tables_is_repeated_from_a_copy_of_its_project(learnt, monkeypatch):
    study = learnt.study
    first = drive(new_run(study, {"seed": 2, "max_calls": 1}, [learnt]))
    monkeypatch.chdir(study.folder)
    (study.folder / "study.toml").write_text(dump_study(study))
    with ProjectFile(study.folder / "repeat.h5") as file:
        file.save(Project(dump_study(study), study.folder, (learnt,)))
    [command] = repeat_commands(first)
    assert main(shlex.split(command)[1:]) in (0, 3)
    again = read_project(study.folder / "repeat.h5").runs[-1]
    assert (again.reused_calls, again.estimate) == (5, first.estimate)
