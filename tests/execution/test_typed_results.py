"""Results that come in as a table."""

import csv
from dataclasses import replace

import numpy as np
import pytest
import xlsxwriter

from akstudio.doubts import Ambiguity
from akstudio.errors import InputError
from akstudio.execution.known_calls import earlier_results
from akstudio.execution.manual import export_points, import_results, next_points
from akstudio.execution.runner import drive
from akstudio.execution.runs import continued, new_run
from akstudio.learning.replay import surrogate_at
from akstudio.project.records.result import Status
from akstudio.study.study import Label
from akstudio.study.tables.grid import table_from_text


def solve_by_hand(table, answer=lambda R, S: R - S + S**2 / 20):
    header, *rows = csv.reader(table.read_text("utf-8-sig").splitlines())
    solved = [f"{float(R):.6g};{float(S):.6g};{answer(float(R), float(S))}" for R, S, _ in rows]
    table.write_text("\n".join([";".join(header), *reversed(solved)]).replace(".", ","))


def test_a_manual_solver_comes_to_the_same_result(make_study, tmp_path):
    table = tmp_path / "points.csv"
    run = drive(new_run(make_study(command="", manual=True, files=[])))
    assert run.result.status is Status.STOPPED and "10 points" in run.result.reason
    while run.result.status is Status.STOPPED:
        export_points(run, table)
        solve_by_hand(table)
        run = drive(continued(import_results(run, table).run))
    launched = drive(new_run(make_study("print(R - S + S**2 / 20)")))
    assert (run.paid_calls, run.estimate) == (launched.paid_calls, launched.estimate)


def test_a_workbook_gives_its_first_sheet_of_results_and_names_the_others(make_study, tmp_path):
    run = drive(new_run(make_study(command="", manual=True, files=[])))
    with xlsxwriter.Workbook(tmp_path / "results.xlsx") as workbook:
        workbook.add_worksheet("Notes").write_row(0, 0, ["R", "is the resistance"])
        for day, x in zip(["Monday", "Tuesday"], next_points(run).x, strict=False):
            sheet = workbook.add_worksheet(day)
            sheet.write_row(0, 0, ["R", "S", *run.study.solver.output_names])
            sheet.write_row(1, 0, [*x, len(day)])
    imported = import_results(run, tmp_path / "results.xlsx")
    assert imported.run.calls.outputs.tolist() == [[len("Monday")]]
    assert "Sheet 'Tuesday' has results too, and was not read." in imported.account


def test_results_may_be_missing_failed_repeated_or_foreign(make_study, tmp_path):
    table = tmp_path / "points.csv"
    run = drive(new_run(make_study(command="", manual=True, files=[])))
    export_points(run, table)
    answers = iter([1.5, 2.5, "failed", *[""] * 7])
    solve_by_hand(table, lambda R, S: next(answers))
    run = import_results(run, table).run
    assert (len(run.calls), run.solver_errors, len(next_points(run))) == (3, 1, 7)
    with pytest.raises(InputError, match="nothing new"):
        import_results(run, table)
    table.write_text("R,S,w\n40,2,38\n")
    with pytest.raises(InputError, match="not a point that this run asked for"):
        import_results(run, table)


@pytest.fixture
def study(make_study):
    return make_study(command="", manual=True, files=[])


@pytest.fixture
def typed(tmp_path):
    """Imports rows, each a point and what follows it."""

    def import_rows(run, *rows, heading="R,S,w"):
        lines = [",".join(map(str, [*point.tolist(), *rest])) for point, *rest in rows]
        (table := tmp_path / "typed.csv").write_text("\n".join([heading, *lines]))
        return import_results(run, table)

    return import_rows


def test_an_import_says_what_it_took_replaced_and_left_out(study, typed):
    run = drive(new_run(study))
    a, b, c, d, e, *_ = next_points(run).x
    run = typed(run, (a, 150), (b, "failed"), (c, 3)).run
    run, account, _ = typed(run, (a, 1.5), (b, 2), (c, 3), (d, 4), (d, 4), (e, ""))
    assert run.calls.outputs[:, 0].tolist() == run.calls.g.tolist() == [1.5, 2, 3, 4]
    assert not run.calls.notes
    assert account == (
        "Took 1 new result.",
        "Row 2 corrects call 1: 1.5 replaces 150.",
        "Row 3 corrects call 2: 2 replaces a solver error.",
        "3 of 6 rows were left out: row 6 (a repeat); row 7 (no result yet); "
        "row 4 (known already).",
    )


@pytest.mark.parametrize("method", ["akmcs", "auto"])
def test_a_correction_is_learnt_even_after_the_run_has_ended(study, typed, method):
    run = drive(new_run(study, {"name": method, "max_calls": 12}))
    a, b = next_points(run).x[:2]
    while len(x := next_points(run).x):
        rows = [(point, point[0] - point[1]) for point in x]
        rows = rows if len(run.calls) else [(a, 40), (b, "failed"), *rows[2:]]
        run = drive(continued(typed(run, *rows).run))
    run = drive(continued(typed(run, (a, a[0] - a[1]), (b, b[0] - b[1])).run))
    assert run.estimate.pf == pytest.approx(0.07865, rel=0.1)
    assert all(surrogate_at(run, step) for step in range(len(run.history)))


def test_a_new_run_reuses_the_corrected_result(study, typed):
    first = drive(new_run(study))
    a = next_points(first).x[0]
    first = typed(first, (a, 150)).run
    second = typed(drive(new_run(study, {}, [first])), (a, 1.5)).run
    assert new_run(study, {}, [first, second]).calls.g.tolist() == [1.5]
    with pytest.raises(InputError, match=r"give 1\.5 at a point where an earlier call gave 150"):
        new_run(study, {}, [first], {"R": a[:1], "S": a[1:], "w": np.array([1.5])})


def test_a_method_that_cannot_take_a_result_back_says_so(study, typed):
    run = drive(new_run(replace(study, method={"name": "form"})))
    x = next_points(run).x
    run = drive(continued(typed(run, *((point, point[0] - point[1]) for point in x)).run))
    with pytest.raises(InputError, match="cannot take back"):
        typed(run, (x[0], 7))


@pytest.mark.parametrize("second", [9, "failed"])
def test_rows_that_disagree_are_refused(study, typed, second):
    run = drive(new_run(study))
    a, b, *_ = next_points(run).x
    with pytest.raises(InputError, match="rows 2 and 4: give 1 and"):
        typed(run, (a, 1), (b, 2), (a, second))


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [
        ("status", "ok", "FAILED"),
        ("note", "no error", "did not converge"),
        ("Converged?", "1", "0"),
        ("exit code", "0", "139"),
    ],
)
def test_a_mark_of_failure_in_another_column_is_heeded(study, typed, heading, good, bad):
    run = drive(new_run(study))
    a, b, *_ = next_points(run).x
    with pytest.raises(InputError, match=f"cell D3: says '{bad}', but the row has a result"):
        typed(run, (a, 1, good), (b, 0, bad), heading=f"R,S,w,{heading}")
    calls = typed(run, (a, 1, good), (b, "", bad), heading=f"R,S,w,{heading}").run.calls
    assert calls.ok.tolist() == [True, False]


def test_a_case_may_be_called_mean_and_a_summary_is_still_left_out(study, tmp_path):
    run = drive(new_run(study))
    names, x = ["mean", "max", "c"], next_points(run).x.tolist()
    lines = [f"{name},{R},{S},1" for name, (R, S) in zip(names, x, strict=False)]
    (table := tmp_path / "t.csv").write_text("\n".join(["case,R,S,w", *lines, "total,19,17,3"]))
    run, account, _ = import_results(run, table)
    assert len(run.calls) == 3 and "row 5 (a summary of the others)" in account[-1]


def test_a_first_design_accounts_for_every_row(study):
    rows = "a,4,1,3\nb,5,3,2\nmin,2,0.5,1.5\nc,4,1,3\nd,4000,1,3\ne,3,3,\nf,3,1,failed\n"
    earlier = earlier_results(study, table_from_text(f"case,R,S,w\n{rows}max,4000,3,3\n"))
    assert earlier.columns["w"].tolist() == [3, 2, 1.5]
    assert earlier.left_out == (
        "5 of 8 rows were left out: row 9 (a summary of the others); row 8 (a solver error); row 7 "
        "(an empty cell); row 6 (beyond the variables' range: check the units); row 5 (a repeat)."
    )
    with pytest.raises(InputError, match="rows 2 and 3: give 3 and 30"):
        earlier_results(study, table_from_text("R,S,w\n4,1,3\n4,1,30\n"))


@pytest.mark.parametrize(
    ("headings", "is_refused"),
    [
        ("R,S,w [kPa]", True),
        ("R,S,w\n,,kPa", True),
        ("R (N),S,w", True),
        ("R [kN],S [m],w [N/mm²]", False),
        ("R,S,w (peak)", False),
    ],
)
def test_results_in_another_unit_than_the_studys_are_refused(make_study, headings, is_refused):
    study = make_study(command="", manual=True, files=[])
    variables = replace(study.variables[0], unit="kN"), study.variables[1]
    study = replace(study, variables=variables, labels={"w": Label("MPa")})
    table = table_from_text(f"{headings}\n4,2,2\n5,1,4")
    if is_refused:
        with pytest.raises(Ambiguity, match="but the study has it in") as refusal:
            earlier_results(study, table)
        table = table.settled(*refusal.value.choices)
    assert earlier_results(study, table).columns["w"].tolist() == [2, 4]
