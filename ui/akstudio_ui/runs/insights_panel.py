"""Why it fails: the variables that matter, the likeliest failure points, the modes and the rows."""

from PySide6.QtWidgets import QComboBox, QTabBar, QWidget

from akstudio.presentation.charts.importance import importance_chart
from akstudio.presentation.report.sections import findings
from akstudio.project.assessment_words import findings_basis
from akstudio.project.records.result import Insights
from akstudio.project.records.run import Run
from akstudio.project.wording import conditional_sentence, percent_text
from akstudio_ui.plots.chart_view import ChartView
from akstudio_ui.widgets.parts import STRETCH, card, column, holder, label, named, row
from akstudio_ui.widgets.plain_text import plain_tip
from akstudio_ui.widgets.tables import TextTable

_VIEWS = "Design values", "Quantities", "Sensitivities"


class InsightsPanel(QWidget):
    """A run's tab on why it fails."""

    def __init__(self) -> None:
        super().__init__()
        self._run: Run | None = None
        self.importance = ChartView()
        self.region = named(QComboBox(), "Failure region")
        self.region.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.region.activated.connect(self._list_variables)
        self.views = QTabBar(drawBase=False, expanding=False)
        for view in _VIEWS:
            self.views.addTab(view)
        self.views.currentChanged.connect(self._list_variables)
        self.variables = TextTable("Most likely failure point and sensitivities")
        self.modes = TextTable("Failure modes")
        self.rows = TextTable("Rows that govern")
        self.absence = label(look="muted", wrap=True)

        heading = row(label("Most likely failure point", "heading"), STRETCH, self.region)
        self._footnote = label(look="muted", wrap=True)
        self._points_card = card(heading, self.views, self.variables, self._footnote, spacing=4)
        self._modes_card = card(self.modes, margin=10)
        self._rows_card = card(self.rows, margin=10)
        self._absence_card = card(self.absence, STRETCH)
        bars = card(self.importance, margin=10)
        self._left = holder(column(bars, self._modes_card, spacing=10, grow=bars))
        cards = self._rows_card, self._points_card, self._absence_card
        right = holder(column(*cards, spacing=10, grow=self._points_card))
        self.setLayout(layout := row(self._left, right, spacing=10))
        for place, share in enumerate((2, 5)):
            layout.setStretch(place, share)

    def show_run(self, run: Run, index: int) -> None:
        self._run = run
        found = _insights(run)
        explained = bool(found.sensitivities or found.design_points)
        self._points_card.setVisible(explained)
        self._left.setVisible(explained or bool(found.modes))
        self._modes_card.setVisible(len(found.modes) > 1)
        self._absence_card.setVisible(not explained)
        self.absence.setText(_absence(run))
        self.importance.show_chart(importance_chart(run, least_rows=3 if found.modes[1:] else 8))
        modes = findings.mode_table(run, found).rows
        self.modes.fill(("Failure mode", "Pf alone", "Share"), modes)
        self.modes.set_rows_high(min(len(modes), 5))
        rows = [(each.table, each.name, percent_text(each.share)) for each in found.rows]
        self.rows.fill(("Where it fails", "Row", "Share of Pf"), rows)
        self.rows.set_rows_high(min(len(rows), 4))
        self._rows_card.setVisible(bool(rows))
        self.region.clear()
        for number, point in enumerate(found.design_points, 1):
            share = percent_text(point.share)
            self.region.addItem(f"Region {number}: β {point.beta:.2f}, {share} of Pf")
        self.region.setVisible(bool(found.design_points))
        self._list_variables()

    def _list_variables(self) -> None:
        if self._run is None:
            return
        found = _insights(self._run)
        point = found.design_points[self.region.currentIndex()] if found.design_points else None
        study, view = self._run.study, self.views.currentIndex()
        self.views.setTabEnabled(1, bool(point and point.quantities))
        if point is None or view == 2:
            table = findings.sensitivity_table(self._run, found)
        elif view:
            table = findings.quantity_table(study, {"the point": point})
        else:
            table = findings.design_value_table(study, point, found.design_points, "the point")
        self.variables.words = [i for i, each in enumerate(table.columns) if not each.numeric]
        self.variables.fill([each.title for each in table.columns], table.rows)
        self.variables.setToolTip(plain_tip(table.note))
        self._footnote.setText(f"{findings_basis(study)} {conditional_sentence(study)}".strip())


def _insights(run: Run) -> Insights:
    return run.result.insights if run.result else Insights()


def _absence(run: Run) -> str:
    if run.result is None:
        return "Why it fails is worked out when the run ends, at no further calls."
    if not run.estimate.pf:
        return "This run has found no failure to explain."
    return "This run ended without working out why it fails. Continue it to its end to see that."
