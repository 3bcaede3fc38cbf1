"""Export report: the title block, the runs to include, and the paper."""

from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path

from PySide6.QtCore import QLocale, Qt, QUrl
from PySide6.QtGui import QDesktopServices, QIcon, QPixmap
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QPlainTextEdit,
    QProgressBar,
    QWidget,
)

from akstudio.project import wording
from akstudio.project.export.edits import note_export
from akstudio.project.records.project import Project, TitleBlock
from akstudio.project.records.run import Run
from akstudio_ui import preferences
from akstudio_ui.background import Background, heed
from akstudio_ui.project.document import Document
from akstudio_ui.widgets import dialogs
from akstudio_ui.widgets.parts import (
    STRETCH,
    Notice,
    button,
    column,
    form,
    holder,
    label,
    named,
    row,
)

FORMATS = {".pdf": "PDF", ".docx": "Word", ".html": "Web page"}
PAPERS = {"a4": "A4", "letter": "Letter"}
MAX_LOGO_BYTES = 5 * 2**20

_LINES = ("project", "author", "checker", "revision", "date")


class ReportDialog(dialogs.Dialog):
    """Asks for a report's title block, runs and format, and then writes it."""

    def __init__(self, parent: QWidget, document: Document, runs: list[Run], shown: Run) -> None:
        super().__init__(parent, "Export report", "Export…")
        self._document, self._runs, self._shown = document, runs, shown
        self._writer = Background(self)
        self._writer.done.connect(self._finish)
        self._writer.failed.connect(self._complain)
        self.notice = Notice()
        self._progress = QProgressBar(maximum=0, textVisible=False)
        self._progress.hide()
        self.open_after = QCheckBox("Open it when it is ready")
        self.open_after.setChecked(bool(preferences.settings().value("open_report", True, bool)))
        left, right = self._title_block_form(document.project.title_block), self._contents(shown)
        self._body = holder(row(left, right, spacing=28))
        footer = row(self.open_after, STRETCH, self.buttons)
        self.setLayout(
            column(self._body, self.notice, self._progress, footer, spacing=14, margin=20)
        )
        self.resize(820, 420)

    def accept(self) -> None:
        runs = self._chosen_runs()
        if not runs:
            self.notice.say("Tick at least one run.")
            return
        project = replace(self._document.project, title_block=self._keep_title_block())
        suffix, file = self.format.currentData(), self._document.path
        name, folder = (file.stem, file.parent) if file else (self._document.title, None)
        path = dialogs.file_to_save(self, "Export report", name, {suffix: FORMATS[suffix]}, folder)
        if path:
            self._set_busy(True)
            self.notice.say(f"Writing {path.name}…", "info")
            paper = self.paper.currentData()
            self._writer.request(partial(_write, project, path, runs, paper))

    def reject(self) -> None:
        self._writer.cancel()
        super().reject()

    def _title_block_form(self, block: TitleBlock) -> QWidget:
        block = replace(block, date=block.date or date.today().isoformat())
        self.lines = {name: QLineEdit(getattr(block, name)) for name in _LINES}
        self.notes = QPlainTextEdit(tabChangesFocus=True)
        self.notes.setPlainText(block.notes)
        self.logo_button = button("Choose…", self._choose_logo)
        self._remove_logo = button("Remove", partial(self._set_logo, b""))
        self._set_logo(block.logo)
        lines = form()
        for name, line in self.lines.items():
            lines.addRow(name.capitalize(), line)
        lines.addRow("Logo", row(self.logo_button, self._remove_logo, STRETCH))
        lines.addRow("Notes", self.notes)
        return holder(column(label("Title block", "heading"), lines))

    def _contents(self, shown: Run) -> QWidget:
        self.runs = named(QListWidget(), "Runs")
        for run in self._runs:
            words = (
                f"{run.name}  ·  Pf {wording.pf_text(run.estimate)}  ·  {wording.status_text(run)}"
            )
            item = QListWidgetItem(words, self.runs)
            item.setCheckState(Qt.CheckState(2 * (run.id == shown.id)))
        self.format, self.paper = QComboBox(), QComboBox()
        for box, choices in ((self.format, FORMATS), (self.paper, PAPERS)):
            for value, words in choices.items():
                box.addItem(words, value)
        if QLocale().territory() in (QLocale.Country.UnitedStates, QLocale.Country.Canada):
            self.paper.setCurrentText(PAPERS["letter"])
        lines = form()
        lines.addRow("Format", self.format)
        lines.addRow("Paper", self.paper)
        hint = label(
            "The report is on the run in view. Tick others to compare it with.", "muted", wrap=True
        )
        return holder(column(label("Runs", "heading"), self.runs, hint, lines))

    def _chosen_runs(self) -> list[Run]:
        """The report is on the last of these, and compares it with the others."""
        ticked = [
            run
            for index, run in enumerate(self._runs)
            if self.runs.item(index).checkState() == Qt.CheckState.Checked
        ]
        return sorted(ticked, key=lambda run: run.id == self._shown.id)

    def _choose_logo(self) -> None:
        path = dialogs.file_to_open(self, "Choose a logo", "Pictures (*.png *.jpg *.jpeg)")
        if path is None:
            return
        with dialogs.complaining(self, "The logo could not be read."), path.open("rb") as file:
            logo = file.read(MAX_LOGO_BYTES + 1)
            usable = len(logo) <= MAX_LOGO_BYTES and not _picture(logo).isNull()
            self.notice.say("" if usable else f"{path.name} is not a picture of at most 5 MB.")
            if usable:
                self._set_logo(logo)

    def _set_logo(self, logo: bytes) -> None:
        self._logo = logo
        self.logo_button.setIcon(QIcon(_picture(logo)))
        self._remove_logo.setVisible(bool(logo))

    def _keep_title_block(self) -> TitleBlock:
        lines = {name: line.text().strip() for name, line in self.lines.items()}
        block = TitleBlock(**lines, notes=self.notes.toPlainText(), logo=self._logo)
        # Today's date is not kept, lest a later report bear it.
        is_today = block.date == date.today().isoformat()
        self._document.set_title_block(replace(block, date="") if is_today else block)
        preferences.settings().setValue("open_report", self.open_after.isChecked())
        return block

    def _set_busy(self, busy: bool) -> None:
        self._progress.setVisible(busy)
        self._body.setEnabled(not busy)
        self.confirm.setEnabled(not busy)

    def _finish(self, path: Path) -> None:
        if self.open_after.isChecked():
            QDesktopServices.openUrl(QUrl.fromLocalFile(path))
        super().accept()

    def _complain(self, error: Exception) -> None:
        self._set_busy(False)
        self.notice.say(dialogs.explained(error))


def _picture(data: bytes) -> QPixmap:
    picture = QPixmap()
    picture.loadFromData(data)
    return picture


def _write(project: Project, path: Path, runs: list[Run], paper: str) -> Path:
    """Off the GUI thread, where the slow import stalls nothing."""
    from akstudio.presentation.report.writer import write_report

    write_report(project, path, runs, paper, heed)
    note_export(path)
    return path
