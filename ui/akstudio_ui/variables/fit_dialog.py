"""Fitting a distribution to a column of measurements."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from PySide6.QtWidgets import QComboBox, QLineEdit, QWidget

from akstudio.arrays import Array, Plain
from akstudio.presentation.charts.chart import Axis, Chart
from akstudio.presentation.charts.inputs import histogram_chart, probability_chart, quantile_chart
from akstudio.project.tables.columns import measurements, numeric_columns
from akstudio.project.tables.variables.cells import list_in
from akstudio.project.wording import count_text, number_text
from akstudio.study.distributions.families import FAMILIES
from akstudio.study.distributions.fitting import DistributionFit, rank_fits
from akstudio.study.file.study_file import variable_to_data
from akstudio.study.language.names import usable_name
from akstudio.study.tables.grid import InputTable, split_unit
from akstudio.study.variable import Variable
from akstudio_ui.background import Background
from akstudio_ui.plots.chart_view import ChartView
from akstudio_ui.widgets import dialogs
from akstudio_ui.widgets.parts import STRETCH, Notice, card, column, label, named, row
from akstudio_ui.widgets.table_source import TableSource
from akstudio_ui.widgets.tables import TextTable

DIGITS_KEPT = 6
_TAILS = "Failure depends on the tails, where measurements are few: see the probability plot."
_PREDICTIVE = (
    "The predictive law of EN 1990 Annex D allows for how few they are, so its tails are wide. "
    "If the CoV is known beforehand, give it afterwards in the variable's row."
)
_RIVALS = 2


class FitDialog(dialogs.Dialog):
    """A ranking of the distributions that fit some measurements, from which the user picks one."""

    def __init__(self, parent: QWidget, variables: list[Plain]) -> None:
        super().__init__(parent, "Fit a distribution", "Use this fit")
        self._variables = {str(table.get("name")): table for table in variables}
        self._table: InputTable | None = None
        self._fitted: tuple[Array, list[DistributionFit]] | None = None
        self._fitter = Background(self)
        self._fitter.done.connect(self._rank)
        self._fitter.failed.connect(self._complain)
        self.source = TableSource()
        self.source.loaded.connect(self._offer_columns)
        self.source.failed.connect(self._refuse)
        self.typed = named(QLineEdit(placeholderText="or type them: 41, 36.5, 44.2"), "Values")
        self.typed.setMinimumWidth(280)
        self.typed.textEdited.connect(self._fit_typed)
        self.columns = named(QComboBox(), "Column")
        self.columns.setMinimumWidth(170)
        self.columns.textActivated.connect(self._fit)
        self.ranking = TextTable("Fits, best first")
        self.ranking.setSelectionMode(TextTable.SelectionMode.SingleSelection)
        self.ranking.itemSelectionChanged.connect(self._draw)
        self.histogram, self.quantiles, self.notice = ChartView(), ChartView(), Notice()
        self.tails = ChartView()
        self.name = named(QComboBox(editable=True), "Variable")
        self.name.setMinimumWidth(170)
        self.name.setToolTip("A new name, or a variable to replace")
        self.name.addItems(list(self._variables))
        self.name.setEditText("")
        top = row(self.source, label("Column"), self.columns, self.typed, grow=self.source)
        ranking = card(self.ranking, margin=4)
        ranking.setFixedHeight(196)
        views = self.tails, self.histogram, self.quantiles
        charts = row(*(card(view, margin=10) for view in views), spacing=12)
        for place, share in enumerate((3, 2, 2)):
            charts.setStretch(place, share)
        footer = row(label("Variable"), self.name, STRETCH, self.buttons)
        parts = top, self.notice, ranking, charts, footer
        self.setLayout(column(*parts, spacing=12, margin=20, grow=charts))
        self.resize(1180, 690)
        self._refuse("")
        self.notice.say("Open, paste or type the measurements. Two are enough.", "info")

    def variable_data(self) -> Plain:
        """The chosen fit. A variable that it replaces lends its unit and description."""
        variable = self._chosen()
        assert variable is not None
        old = self._variables.get(variable.name, {})
        notes = {key: old[key] for key in ("unit", "description") if key in old}
        return notes | variable_to_data(variable)

    def _chosen(self) -> Variable | None:
        if self._fitted is None or self.ranking.currentRow() < 0:
            return None
        fitted = self._fitted[1][self.ranking.currentRow()].distribution
        # Enough digits for the deviation to survive beside a large mean.
        places = DIGITS_KEPT - int(f"{fitted.std:e}".partition("e")[2]) - 1
        rounded = {
            key: round(value, DIGITS_KEPT if key in ("xi", "dof") else places)
            for key, value in fitted.parameters.items()
        }
        if fitted.family == "loguniform":  # whose lower bound may be tiny beside its deviation
            rounded = {key: float(f"{x:.9g}") for key, x in fitted.parameters.items()}
        unit = split_unit(self.columns.currentText())[1]
        name = usable_name(self.name.currentText())
        return Variable(name, replace(fitted, parameters=rounded), unit)

    def _offer_columns(self, table: InputTable) -> None:
        self._table = table
        self.typed.clear()
        self.columns.clear()
        self.columns.addItems(numeric_columns(table))
        self._fit(self.columns.currentText())

    def _fit(self, heading: str) -> None:
        if self._table:
            self._refuse("")
            self.name.setEditText(usable_name(split_unit(heading)[0]))
            self._fitter.request(
                partial(_fits, partial(measurements, self._table, heading or None))
            )

    def _fit_typed(self, text: str) -> None:
        self._table = None
        self.columns.clear()
        self.name.setEditText(self.name.currentText() or usable_name("x", self._variables))
        self._refuse("")
        self._fitter.request(partial(_fits, partial(list_in, "tests", text)))

    def _rank(self, fitted: tuple[Array, list[DistributionFit]]) -> None:
        self._fitted = _, fits = fitted
        headings = (
            "Distribution",
            "Support",
            "Mean",
            "Std",
            "5%",
            "95%",
            "Range",
            "BIC",
            "KS distance",
        )
        self.ranking.fill(headings, [_row_of(fit) for fit in fits])
        self.ranking.selectRow(0)

    def _draw(self) -> None:
        variable = self._chosen()
        self.confirm.setEnabled(variable is not None)
        if variable and self._fitted:
            sample, fits = self._fitted
            others = [fit for i, fit in enumerate(fits) if i != self.ranking.currentRow()]
            rivals = [Variable("", fit.distribution) for fit in others[:_RIVALS]]
            self.tails.show_chart(probability_chart(sample, variable, rivals))
            self.histogram.show_chart(histogram_chart(sample, variable))
            self.quantiles.show_chart(quantile_chart(sample, variable))
            self._advise(len(sample), variable)
        else:
            self.tails.show_chart(Chart("Probability plot", Axis(""), Axis("")))
            self.histogram.show_chart(Chart("Histogram", Axis(""), Axis("")))
            self.quantiles.show_chart(Chart("Q–Q plot", Axis(""), Axis("")))

    def _advise(self, count: int, variable: Variable) -> None:
        ends = zip(("below", "above"), variable.distribution.support, strict=True)
        beyond = [f"{side} {number_text(end)}" for side, end in ends if end and math.isfinite(end)]
        caution = f"This fit rules out any value {' or '.join(beyond)}, which no sample can prove."
        usual = _PREDICTIVE if variable.distribution.is_predictive else _TAILS
        advice = f"{count_text(count, 'measurement')}. {caution if beyond else usual}"
        self.notice.say(advice, "warning" if beyond else "info")

    def _complain(self, error: Exception) -> None:
        self._refuse(dialogs.explained(error))

    def _refuse(self, cause: str) -> None:
        self._fitted = None
        self.ranking.fill([], [])
        self.notice.say(cause)
        self._draw()


def _fits(read: Callable[[], ArrayLike]) -> tuple[Array, list[DistributionFit]]:
    sample = np.array(read(), float)
    return sample, rank_fits(sample)


def _row_of(fit: DistributionFit) -> list[str]:
    law = fit.distribution
    moments = (law.mean, law.std) if law.has_moments else (None, None)
    figures, title = map(number_text, (*moments, *law.quantile([0.05, 0.95]))), law.title
    if FAMILIES[law.family].positive and "lower" in law.parameters:
        title += ", with a lower bound"
    low, high = (number_text(end) if math.isfinite(end) else "" for end in law.support)
    span = (
        f"{low} to {high}" if low and high else f"from {low}" if low else high and f"up to {high}"
    )
    weight, bic = ("", "") if fit.bic is None else (f"{fit.weight:.0%}", f"{fit.bic:.1f}")
    return [title, weight, *figures, span, bic, f"{fit.ks:.3f}"]
