import csv
import gc
import zipfile
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from python_calamine import CalamineWorkbook

from akstudio.errors import AKStudioError, InputError
from akstudio.execution.runner import drive
from akstudio.execution.runs import new_run
from akstudio.project.export.writer import export_run
from akstudio.project.records.calls import CallNote
from akstudio.project.tables.columns import named_columns
from akstudio.project.tables.files import read_table
from akstudio.study.file.study_file import load_study, parse_study


def sheet(path, name):
    return CalamineWorkbook.from_path(path).get_sheet_by_name(name).to_python()


def exported_calls(run, path):
    export_run(run, path)
    if path.suffix == ".csv":
        with path.open(encoding="utf-8-sig", newline="") as file:
            titles, *rows = csv.reader(file)
    else:
        titles, *rows = sheet(path, "Calls")
    assert len(set(titles)) == len(titles)
    return dict(zip(titles, zip(*rows, strict=True), strict=True))


def numbers(cells):
    return np.array([np.nan if cell == "" else float(cell) for cell in cells])


@pytest.mark.parametrize("name", ["calls.csv", "calls.xlsx"])
def test_every_call_comes_back_to_the_last_bit(name, run, tmp_path):
    table, calls = exported_calls(run, tmp_path / name), run.calls
    titles = "σ_y", "Étude", "mode yielding", "mode slip", "g", "iteration", "seconds"
    columns = *calls.x.T, *calls.modes.T, calls.g, calls.iteration, calls.seconds
    for title, column in zip(titles, columns, strict=True):
        np.testing.assert_array_equal(numbers(table[title]), column)
    finished = datetime.fromisoformat(table["finished"][-1]).timestamp()
    assert finished == pytest.approx(calls.finished[-1], abs=2e-3)


@pytest.mark.parametrize("name", ["calls.csv", "calls.xlsx"])
def test_a_solver_error_has_a_cause_and_no_number(name, coupled, tmp_path):
    table, calls = exported_calls(coupled, tmp_path / name), coupled.calls
    np.testing.assert_array_equal(numbers(table["w"]), calls.outputs[:, 0])
    for ok, g, status, cause in zip(
        calls.ok, *map(table.get, ("g", "status", "cause")), strict=True
    ):
        assert (status, g == "", cause != "") == (
            ("ok", False, False) if ok else ("failed", True, True)
        )


@pytest.mark.parametrize("name", ["calls.csv", "calls.xlsx"])
def test_an_export_can_be_imported_as_earlier_results(name, run, tmp_path):
    export_run(run, tmp_path / name)
    table = read_table(tmp_path / name, "Calls" if name.endswith("xlsx") else None)
    columns = named_columns(table, ["σ_y", "Étude", "g"]).values
    np.testing.assert_array_equal(columns["g"], run.calls.g)


def test_the_workbook_matches_the_run(run, tmp_path):
    export_run(run, path := tmp_path / "run.XLSX")
    summary = dict(sheet(path, "Summary"))
    assert (summary["Pf"], summary["β"]) == (run.estimate.pf, run.estimate.beta)
    assert summary["Pf, upper end of the 95% interval"] == run.estimate.interval[1]
    assert (summary["Calls"], summary["Verdict"]) == (run.paid_calls, "Target met")
    assert sheet(path, "Variables")[1][:4] == ["σ_y", "lognormal", 355, 0.07]
    assert [row[2] for row in sheet(path, "History")[1:]] == [s.estimate.pf for s in run.history]


@pytest.mark.parametrize("text", ['=HYPERLINK("x")', "+1", "@A1", "-A1", "<r>a < b</r>"])
def test_no_text_becomes_a_formula_or_markup(text, run, tmp_path):
    calls = replace(run.calls, notes={0: CallNote(text)})
    odd = replace(run, calls=calls, notes=text, study=replace(run.study, name=text))
    cause = exported_calls(odd, tmp_path / "calls.csv")["cause"][0]
    assert cause.endswith(text) and cause[0] not in "=+-@"
    assert exported_calls(odd, tmp_path / "run.xlsx")["cause"][0].strip() == text
    with zipfile.ZipFile(tmp_path / "run.xlsx") as book:
        assert not any(b"<f>" in book.read(part) for part in book.namelist())


def test_a_variable_keeps_its_name_when_a_column_has_it_too(tmp_path):
    study = parse_study("""
        variables = [{name = "g", distribution = "gaussian", mean = 9.81, std = 0.1}]
        limit_state = {expression = "10 - g"}
    """)
    run = drive(new_run(study, {"name": "mc", "max_calls": 25_000, "tolerance": 0.01}))
    table = exported_calls(run, tmp_path / "calls.csv")
    np.testing.assert_array_equal(numbers(table["g of the call"]), 10 - numbers(table["g"]))
    assert table["call"][-1] == "25000"


def test_the_study_comes_back_equal(run, tmp_path):
    export_run(run, tmp_path / "study.toml")
    assert load_study(tmp_path / "study.toml") == run.study


@pytest.mark.parametrize("name", ["no/calls.csv", "no/run.xlsx", "no/study.toml", "calls.txt"])
def test_a_bad_target_is_named_and_nothing_is_left(name, run, tmp_path):
    with pytest.raises(InputError) as refusal:
        export_run(run, tmp_path / name)
    assert refusal.value.place == str(tmp_path / name) and not list(tmp_path.iterdir())


def test_too_many_calls_for_a_sheet_are_refused(run, tmp_path):
    many = replace(run, calls=replace(run.calls, g=np.zeros(1_048_576)))
    with pytest.raises(InputError, match=r"Export to \.csv"):
        export_run(many, tmp_path / "run.xlsx")


@pytest.mark.filterwarnings("error")  # an error in a finaliser would print a traceback
@pytest.mark.parametrize("room", [100, 3000, 7200])
def test_a_workbook_that_finds_no_room_gives_one_message(run, tmp_path, room):
    resource = pytest.importorskip("resource")
    brief = replace(run, calls=run.calls[run.calls.slot < 1], history=run.history[:1])
    export_run(brief, path := tmp_path / "calls.xlsx")
    whole, limits = path.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        with pytest.raises(AKStudioError, match="cannot be written"):
            export_run(brief, path)
        gc.collect()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [whole]
