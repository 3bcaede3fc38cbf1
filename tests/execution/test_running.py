"""Whole runs: failures, workers, pausing and stopping."""

import math
import signal
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from akstudio.errors import InputError
from akstudio.execution.control import Control
from akstudio.execution.runner import drive, verify
from akstudio.execution.runs import continued, new_run
from akstudio.project.file.project_file import ProjectFile, read_project
from akstudio.project.records.calls import Origin
from akstudio.project.records.result import Status

PF = math.erfc(1) / 2


@pytest.fixture
def formula(make_study):
    return replace(make_study(), solver=None, expression="R - S + 0.3 * sin(2 * S)")


def test_a_solver_finds_pf_and_leaves_no_folder(make_study, ledger, system_temp):
    run = drive(new_run(make_study()))
    assert run.converged
    assert run.estimate.pf == pytest.approx(PF, rel=0.1)
    assert run.paid_calls == len(ledger())
    np.testing.assert_allclose(run.calls.outputs[:, 0], run.calls.x @ [1, -1], atol=1e-12)
    assert not list(system_temp.iterdir())


def test_folders_can_be_kept(make_study):
    run = drive(new_run(make_study(keep_folders=True)))
    assert len({note.folder for note in run.calls.notes.values()}) == len(run.calls)
    assert (Path(run.calls.notes[0].folder) / "solver.py").exists()


def test_a_drawn_seed_is_recorded_and_repeats_the_run(formula):
    first = drive(new_run(formula, {"seed": None}))
    again = drive(new_run(formula, {"seed": first.settings["seed"]}))
    assert again.history == first.history


def test_workers_run_side_by_side_and_their_order_does_not_matter(make_study):
    script = "time.sleep(0.1 + os.urandom(1)[0] / 2000); print(R - S + S**2 / 20)"
    study, seen = make_study(script, method={"batch": 3}), []
    parallel = drive(new_run(study, {"workers": 4}), publish=lambda s: seen.append(len(s.active)))
    assert max(seen) == 4 and seen[-1] == 0
    assert parallel.history == drive(new_run(study, {"workers": 2})).history


@pytest.mark.parametrize("noise", ["float('%.4g' % g)", "g + 0.002 * (hash(R) % 1000) / 1000"])
def test_rounded_or_noisy_output_is_learnt(make_study, noise):
    run = drive(new_run(make_study(f"g = R - S; print({noise})"), {"max_calls": 80}))
    assert run.result.status in (Status.CONVERGED, Status.BUDGET_REACHED)
    assert run.estimate.pf == pytest.approx(PF, rel=0.1)


def test_a_skipped_call_keeps_its_folder_log_and_cause(make_study):
    run = drive(new_run(make_study("assert R < 6.5, 'mesh distorted'; print(R - S)")))
    failed = np.flatnonzero(~run.calls.ok)
    assert len(failed) and (run.calls.x[failed, 0] >= 6.5).all()
    note = run.calls.notes[failed[0]]
    assert "exit code 1" in note.cause and "mesh distorted" in note.log
    assert Path(note.folder).is_dir()
    assert any("Solver errors" in warning.text for warning in run.result.warnings)


def test_stop_on_failure_ends_the_run_and_the_call_is_made_again_later(make_study, ledger):
    script = "assert len(open(LEDGER).readlines()) != 4, 'no licence'; print(R - S)"
    run = drive(new_run(make_study(script, on_failure="stop")))
    assert run.result.status is Status.FAILED and "no licence" in run.result.reason
    assert (len(run.calls), run.solver_errors) == (4, 1)
    run = drive(continued(run))
    assert run.converged and run.solver_errors == 0
    assert len(ledger()) == run.paid_calls + 1


@pytest.mark.parametrize("shell", [False, True])
def test_a_missing_executable_stops_at_once(make_study, shell):
    run = drive(new_run(make_study(command="no-such-solver {{R}} {{S}}", shell=shell)))
    assert run.result.status is Status.FAILED and "no-such-solver" in run.result.reason
    assert len(run.calls) <= 10 and not run.calls.ok.any()


@pytest.mark.parametrize(("method", "calls"), [("akmcs", 10), ("mc", 30)])
def test_a_first_design_that_all_fails_stops_with_the_solvers_words(make_study, method, calls):
    run = drive(new_run(make_study("sys.exit('*ERROR in readinput')"), {"name": method}))
    assert run.result.status is Status.FAILED and "*ERROR in readinput" in run.result.reason
    assert len(run.calls) == calls
    assert len(continued(run).calls) == 0


def test_an_undefined_formula_gives_solver_errors_never_safe_ones(formula):
    run = drive(new_run(replace(formula, expression="sqrt(S) + 1 - S"), {"name": "mc"}))
    np.testing.assert_array_equal(run.calls.ok, run.calls.x[:, 1] >= 0)
    assert run.solver_errors > len(run.calls.notes) > 0


@pytest.mark.parametrize("workers", [1, 3])
def test_a_python_function_whose_exceptions_are_solver_errors(formula, workers):
    def g(R, S):
        return R - S + 0 * math.sqrt(6.5 - R)

    run = drive(new_run(replace(formula, expression=""), {"workers": workers}), function=g)
    assert run.estimate.pf == pytest.approx(PF, rel=0.1)
    assert "ValueError" in run.calls.notes[np.flatnonzero(~run.calls.ok)[0]].cause


def test_a_stop_ends_the_solvers_and_the_run_goes_on_to_the_same_result(make_study, tmp_path):
    (hold := tmp_path / "hold").touch()
    script = f"if R > 5 and os.path.exists({str(hold)!r}): time.sleep(600)\nprint(R - S)"
    study, control = make_study(script), Control()

    def stop_at_a_slow_call(snapshot):
        if any(call.x[0] > 5 for call in snapshot.active):
            control.stop()

    run = drive(new_run(study), control=control, publish=stop_at_a_slow_call)
    assert run.result.status is Status.STOPPED and run.solver_errors == 0
    hold.unlink()
    assert drive(continued(run)).history == drive(new_run(study)).history


def test_a_pause_starts_no_call_and_is_not_timed(make_study, ledger):
    control, counts = Control(), []

    def resume():
        counts.append(len(ledger()))
        control.resume()

    control.pause()
    before = control.clock()
    threading.Timer(0.3, resume).start()
    control.heed()
    assert control.clock() - before < 0.3

    def pause_once(snapshot):
        if snapshot.active and len(counts) == 1:
            control.pause()
            counts.append(snapshot.active[0].slot + 1)
            threading.Timer(1.0, resume).start()

    assert drive(new_run(make_study()), control=control, publish=pause_once).converged
    assert counts[2] <= counts[1] < len(ledger())


def test_ctrl_c_is_an_orderly_stop(formula):
    if threading.current_thread() is not threading.main_thread():
        pytest.skip("signals reach only the main thread")
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        calls = []

        def g(R, S):
            calls.append(R)
            if len(calls) == 3:
                signal.raise_signal(signal.SIGINT)
            return R - S

        run = drive(new_run(replace(formula, expression="")), function=g)
        assert (run.result.status, len(run.calls)) == (Status.STOPPED, 3)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, earlier)


def test_a_finished_run_goes_on_only_with_other_settings(formula):
    run = drive(new_run(formula, {"max_calls": 11}))
    assert run.result.status is Status.BUDGET_REACHED
    assert drive(continued(run)) is run
    longer = drive(continued(run, {"max_calls": 200}))
    np.testing.assert_array_equal(longer.calls.g, drive(new_run(formula)).calls.g)
    assert longer.earlier_settings == (run.settings,)
    for change in ({"seed": 2}, {"name": "mc"}):
        with pytest.raises(InputError, match="cannot change"):
            continued(run, change)


def test_verification_adds_calls_and_is_journalled(formula, tmp_path):
    run = drive(new_run(formula))
    with ProjectFile(tmp_path / "p.h5") as file:
        checked = verify(verify(run, 3), 2, journal=file.journal())
    assert checked.result.verification.checked == 5
    assert (checked.calls.origin == Origin.VERIFICATION).sum() == 5
    assert replace(checked.result, verification=None) == run.result
    assert read_project(tmp_path / "p.h5").runs[0].result == checked.result
