"""What the user can do to a run that exists, and the questions that go with it."""

from dataclasses import replace

from PySide6.QtWidgets import QDoubleSpinBox, QSpinBox, QWidget

from akstudio.learning.options import MAX_CALLS, TOLERANCE, WORKERS
from akstudio.project.records.result import Status
from akstudio.project.records.run import Run, Setting
from akstudio.project.wording import count_text, duration_text
from akstudio_ui.project.document import Document
from akstudio_ui.runs.controller import RunController
from akstudio_ui.widgets.dialogs import Dialog, ask
from akstudio_ui.widgets.parts import column, form, label, named

USUAL_CHECKS = 10
MOST_CHECKS = 200


def rename(document: Document, run_id: str, name: str) -> None:
    for run in document.runs:
        if run.id == run_id and name.strip() not in ("", run.name):
            document.put_run(replace(run, name=name.strip()))


def can_verify(run: Run) -> bool:
    return run.result is not None and run.has_global_surrogate


def ask_to_delete(parent: QWidget, document: Document, run: Run) -> None:
    calls = count_text(len(run.calls), "call")
    loss = f"Its {calls} will be removed from the project. This cannot be undone."
    if ask(parent, f"Delete “{run.name}”?", loss, "Delete") == "Delete":
        document.remove_run(run.id)


def ask_to_continue(parent: QWidget, controller: RunController, run: Run) -> None:
    if (dialog := ContinueDialog(parent, run)).agreed():
        controller.continue_run(run, dialog.overrides())


def ask_to_verify(parent: QWidget, controller: RunController, run: Run) -> None:
    if (dialog := VerifyDialog(parent, run)).agreed():
        controller.verify(run, dialog.count.value())


def ask_to_leave_out(parent: QWidget, controller: RunController, run: Run, row: int) -> None:
    """Asks whether to leave a call out, or to take back one that was left out."""
    leaves = not run.calls.left_out[row]
    verb = "Leave out" if leaves else "Take back"
    effect = "The call stays in the project, and the report lists it. " if leaves else ""
    words = f"{effect}The run learns again, which may take further calls.{_pace(run)}"
    if ask(parent, f"{verb} call {row + 1:,}?", words, verb) == verb:
        controller.leave_out(run, row, leaves)


class ContinueDialog(Dialog):
    """Asks how a run is to go on, and proposes more calls or a narrower interval."""

    def __init__(self, parent: QWidget, run: Run) -> None:
        from akstudio.execution.repeats import errors_in_doubt
        from akstudio.learning.catalogue import METHODS

        super().__init__(parent, "Continue the run", "Continue")
        self._settings = run.settings
        options = METHODS[run.method].options if run.method in METHODS else ()
        bounds = {option.key: option.bounds for option in options if option.bounds}
        fields = form()

        budget = int(run.settings.get(MAX_CALLS.key) or MAX_CALLS.default)
        self.budget = named(QSpinBox(), MAX_CALLS.label)
        self.budget.setGroupSeparatorShown(True)
        most = int(min(bounds.get(MAX_CALLS.key, (1, budget))[1], 2**31 - 1))
        self.budget.setRange(min(max(run.paid_calls, 1), most), most)
        self.budget.setValue(min(budget if budget > run.paid_calls else 2 * run.paid_calls, most))
        fields.addRow("Budget of calls, in all", self.budget)

        self.accuracy: QDoubleSpinBox | None = None
        if (tolerance := run.settings.get(TOLERANCE.key)) and TOLERANCE.key in bounds:
            self.accuracy = named(QDoubleSpinBox(prefix="± ", suffix=" %"), TOLERANCE.label)
            self.accuracy.setRange(*(100 * bound for bound in bounds[TOLERANCE.key]))
            self.accuracy.setValue(100 * float(tolerance) / (2 if run.converged else 1))
            fields.addRow(next(o.label for o in options if o.key == TOLERANCE.key), self.accuracy)

        self.workers = named(QSpinBox(), WORKERS.label)
        self.workers.setRange(*map(int, bounds.get(WORKERS.key, (1, 1))))
        self.workers.setValue(int(run.settings.get(WORKERS.key) or 1))
        fields.addRow("Calls side by side", self.workers)
        fields.setRowVisible(self.workers, run.model.is_launched and WORKERS.key in bounds)

        self.budget.valueChanged.connect(self._enable)
        if self.accuracy is not None:
            self.accuracy.valueChanged.connect(self._enable)
        self._cut_short = run.result is None or run.result.status in (Status.STOPPED, Status.FAILED)
        self._cut_short |= bool(errors_in_doubt(run))
        self._enable()
        spent = run.result is not None and run.result.status is Status.BUDGET_REACHED
        lead = "The budget ran out. " if spent else ""
        words = (
            f"{lead}The run goes on from its {count_text(len(run.calls), 'call')}, with the study "
            f"as it was when the run began.{_pace(run)}"
        )
        self.setLayout(column(label(words, wrap=True), fields, self.buttons, spacing=14, margin=20))
        self.setMinimumWidth(420)

    def overrides(self) -> dict[str, Setting]:
        chosen: dict[str, Setting] = {MAX_CALLS.key: self.budget.value()}
        if WORKERS.key in self._settings:
            chosen[WORKERS.key] = self.workers.value()
        if self.accuracy is not None:
            chosen[TOLERANCE.key] = round(self.accuracy.value() / 100, 5)
        return {key: value for key, value in chosen.items() if value != self._settings.get(key)}

    def _enable(self) -> None:
        self.confirm.setEnabled(self._cut_short or bool(self.overrides().keys() - {WORKERS.key}))


class VerifyDialog(Dialog):
    """Asks how many calls to spend on testing the surrogate."""

    def __init__(self, parent: QWidget, run: Run) -> None:
        super().__init__(parent, "Verify the surrogate", "Verify")
        self.count = named(QSpinBox(minimum=1, maximum=MOST_CHECKS), "Further calls")
        self.count.setValue(USUAL_CHECKS)
        fields = form()
        fields.addRow("Further calls", self.count)
        words = (
            "The true g is evaluated at new points near the predicted boundary, to count how many "
            f"the surrogate had on the right side.{_pace(run)}"
        )
        self.setLayout(column(label(words, wrap=True), fields, self.buttons, spacing=14, margin=20))
        self.setMinimumWidth(420)


def _pace(run: Run) -> str:
    if run.study.solver is None or not run.paid_calls:
        return ""
    return f" A call has taken about {duration_text(run.calls.seconds[run.calls.paid].mean())}."
