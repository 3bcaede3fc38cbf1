"""Any chart on the screen, with its title, legend and note, and ways to take it elsewhere."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import (
    QBuffer,
    QEvent,
    QPoint,
    QRect,
    QRectF,
    QSaveFile,
    QSize,
    Qt,
    QTimer,
    Signal,
)
from PySide6.QtGui import (
    QColor,
    QContextMenuEvent,
    QFont,
    QGuiApplication,
    QImage,
    QImageWriter,
    QPaintDevice,
    QPainter,
    QResizeEvent,
    QShowEvent,
)
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QMenu, QSizePolicy, QToolButton, QToolTip, QWidget

from akstudio.presentation.charts.chart import Axis, Chart
from akstudio.project.wording import number_text
from akstudio_ui.plots.legend import Legend
from akstudio_ui.style import theme
from akstudio_ui.widgets.dialogs import complaining, file_to_save
from akstudio_ui.widgets.parts import action, column, label, named, row, tool
from akstudio_ui.widgets.plain_text import ElidedLabel, plain_tip

if TYPE_CHECKING:
    from akstudio_ui.plots.canvas import Canvas, Spot
    from akstudio_ui.plots.mesh_view import MeshView

Facts = list[tuple[str, str]]

_EXPORTS = {
    ".png": ("Save as PNG…", "PNG image"),
    ".svg": ("Save as SVG…", "SVG drawing"),
    ".csv": ("Save the data as CSV…", "Table"),
}
_TITLE_GAP = 20
_TURN_SECONDS = 0.025

_MARGIN = 12
_TITLE_HEIGHT = 26
_WRAP = Qt.TextFlag.TextWordWrap
IMAGE_SCALE = 3  # sharp in print


class ChartView(QWidget):
    """A chart on the screen, with its title, legend and note.

    Nothing is drawn, and pyqtgraph is not even imported, until a chart is really in view.
    """

    row_selected = Signal(int)
    _free_at = 0.0

    def __init__(self, parent: QWidget | None = None, indent: int = 0) -> None:
        """`indent` is the least width of the y axis, so that stacked charts can line up."""
        super().__init__(parent)
        self.chart = Chart("", Axis(""), Axis(""))
        self.canvas: Canvas | None = None
        self.describe_row: Callable[[int], Facts] | None = None  # for the tip over a call
        self._indent = indent
        self._controls: list[QWidget] = []
        self._drawn = True
        self._selected: int | None = None
        self._turn = QTimer(self, singleShot=True)
        self._turn.timeout.connect(self._draw_in_turn)

        self._title = ElidedLabel()
        self._title.setFont(self._font(1.0, QFont.Weight.DemiBold))
        self._legend = Legend()
        self._legend.setFont(self._font(0.87))
        self._note = label(look="muted", wrap=True)
        self._note.setFont(self._font(0.87))
        self._absence = label(look="muted", wrap=True)
        self._absence.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._absence.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self._fit = action(self, "Show all", self._show_all, icon="corners-out")
        self._fit_button = tool(self._fit)
        self._fit_button.hide()
        self._more = export_button(self, "chart", (".png", ".svg", ".csv"))

        self._heading = row(self._title, self._fit_button, self._more, spacing=4, grow=self._title)
        parts = self._heading, self._legend, self._absence, self._note
        self._column = column(*parts, spacing=0, grow=self._absence)
        self.setLayout(self._column)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setMinimumHeight(120)
        theme.changed.connect(self._redraw)

    @property
    def busy(self) -> bool:
        """Whether what is in view is about to change."""
        return self.isVisible() and not self._drawn

    @property
    def title(self) -> str:
        return self.chart.title

    def show_chart(self, chart: Chart) -> None:
        self.chart = chart
        self.setAccessibleName(chart.title)
        self.setAccessibleDescription(chart.note)
        self._redraw()

    def add_control(self, control: QWidget) -> None:
        """Put a widget beside the title."""
        self._controls.append(control)
        self._heading.insertWidget(self._heading.indexOf(self._more), control)

    def select_row(self, selected: int | None) -> None:
        """Ring the point that stands for this row of the run's calls."""
        self._selected = selected
        if self.canvas is not None:
            self.canvas.select_row(selected)

    def copy(self) -> None:
        QGuiApplication.clipboard().setImage(self._picture().image())

    def save(self, path: Path) -> None:
        """Saves the chart as PNG, SVG or CSV, by the suffix."""
        from akstudio.presentation.charts.data import chart_csv

        if (suffix := path.suffix.lower()) == ".csv":
            content = chart_csv(self.chart).encode("utf-8-sig")  # the mark tells Excel of UTF-8
        else:
            content = self._picture().svg() if suffix == ".svg" else png_of(self._picture().image())
        save_whole(path, content)

    def showEvent(self, event: QShowEvent) -> None:
        if self.canvas is None:  # making it takes a while, so the page is painted first
            ChartView._free_at = time.monotonic() + _TURN_SECONDS
        self._draw_in_turn()

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.DevicePixelRatioChange:
            self._redraw()
        return super().event(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._place_legend()

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        if self.chart.marks:
            self._more.menu().popup(event.globalPos())

    def _redraw(self) -> None:
        self._drawn = False
        self._draw_in_turn()

    def _draw_in_turn(self) -> None:
        """Charts that change together are drawn one by one, with the user's events between."""
        if self._drawn or not self.isVisible():
            return
        if (wait := ChartView._free_at - time.monotonic()) > 0:
            self._turn.start(math.ceil(1000 * wait))
            return
        self._draw()
        ChartView._free_at = time.monotonic() + _TURN_SECONDS

    def _draw(self) -> None:
        chart, self._drawn = self.chart, True
        self._title.say(chart.title)
        self._legend.show_marks(chart.marks)
        self._place_legend()
        self._note.setText(chart.note)
        self._note.setVisible(bool(chart.marks and chart.note))
        self._absence.setText(chart.note)
        self._absence.setVisible(not chart.marks)
        self._more.setEnabled(bool(chart.marks))
        if chart.marks:
            self._made_canvas().draw(chart)
        if self.canvas is not None:
            self.canvas.setVisible(bool(chart.marks))

    def _place_legend(self) -> None:
        """Beside the title if it fits there, which leaves the plot another line."""
        title = self._title.fontMetrics().horizontalAdvance(self._title.whole_text) + _TITLE_GAP
        buttons = (self._fit_button, *self._controls, self._more)
        taken = sum(each.sizeHint().width() + 4 for each in buttons if not each.isHidden())
        room = self.width() - title - taken
        beside = self._legend.one_row_width() + _TITLE_GAP <= room
        self._heading.setStretchFactor(self._title, title)
        if beside != (self._heading.indexOf(self._legend) >= 0):
            (self._column if beside else self._heading).removeWidget(self._legend)
            (self._heading if beside else self._column).insertWidget(1, self._legend)
        if beside:
            self._heading.setStretchFactor(self._legend, room)

    def _made_canvas(self) -> Canvas:
        if self.canvas is None:
            from akstudio_ui.plots.canvas import Canvas

            self.canvas = Canvas(self._font(0.87), self._indent)
            self.canvas.select_row(self._selected)
            self.canvas.hovered.connect(self._show_tip)
            self.canvas.row_clicked.connect(self.row_selected)
            self.canvas.zoom_changed.connect(self._fit_button.setVisible)
            self._column.insertWidget(self._column.indexOf(self._note), self.canvas, 1)
        return self.canvas

    def _picture(self) -> Picture:
        if not self._drawn:
            self._draw()
        self._column.activate()
        return Picture(self.chart, self._legend, self._made_canvas())

    def _show_all(self) -> None:
        self._made_canvas().show_all()

    def _show_tip(self, spot: Spot | None, pointer: QPoint) -> None:
        if spot is None:
            QToolTip.hideText()
            return
        if spot.row is not None and self.describe_row is not None:
            facts = self.describe_row(spot.row)
        else:
            facts = [_fact(self.chart.x, spot.x), _fact(self.chart.y, spot.y)]
        rows = "".join(
            f"<tr><td>{escape(name)}&nbsp;&nbsp;</td><td align=right>{escape(value)}</td></tr>"
            for name, value in facts
        )
        heading = f"<b>{plain_tip(spot.label)}</b>" if spot.label else ""
        QToolTip.showText(pointer, f"{heading}<table>{rows}</table>", self)

    def _font(self, scale: float, weight: QFont.Weight = QFont.Weight.Normal) -> QFont:
        font = QFont(self.font())
        font.setPointSizeF(scale * font.pointSizeF())
        font.setWeight(weight)
        return font


def export_button(view: ChartView | MeshView, subject: str, suffixes: Iterable[str]) -> QToolButton:
    """The three dots whose menu copies what a view shows, or saves it as a file."""

    def ask(suffix: str) -> None:
        kinds = {suffix: _EXPORTS[suffix][1]}
        if path := file_to_save(view, f"Save the {subject}", view.title, kinds):
            with complaining(view, f"{path.name} was not saved"):
                view.save(path)

    menu, more = QMenu(view), named(QToolButton(), f"Copy or save the {subject}")
    menu.addAction(action(view, "Copy", view.copy))
    menu.addActions([action(view, _EXPORTS[each][0], partial(ask, each)) for each in suffixes])
    more.setToolTip("Copy or save")
    more.setIcon(theme.icon("dots-three-bold", "muted"))
    more.setMenu(menu)
    more.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    return more


def png_of(image: QImage) -> bytes:
    QImageWriter(buffer := QBuffer(), b"png").write(image)
    return bytes(buffer.data().data())


def save_whole(path: Path, content: bytes) -> None:
    """The file is written whole, or an OSError raised."""
    from akstudio.project.export.edits import note_export

    file = QSaveFile(str(path))
    opened = file.open(QSaveFile.OpenModeFlag.WriteOnly)
    if not (opened and file.write(content) == len(content) and file.commit()):
        raise OSError(file.errorString())
    note_export(path)


def _fact(axis: Axis, value: float) -> tuple[str, str]:
    return axis.label, axis.categories[round(value)] if axis.categories else number_text(value, 5)


@dataclass(frozen=True)
class Picture:
    """A chart with its title and legend, as an image to copy or save."""

    chart: Chart
    legend: Legend
    canvas: Canvas

    def image(self) -> QImage:
        image = QImage(self._size() * IMAGE_SCALE, QImage.Format.Format_RGB32)
        image.setDevicePixelRatio(IMAGE_SCALE)
        self._paint(image)
        return image

    def svg(self) -> bytes:
        buffer = QBuffer()
        generator = QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)  # the version that can clip
        generator.setOutputDevice(buffer)
        generator.setResolution(self.legend.logicalDpiY())
        generator.setSize(size := self._size())
        generator.setViewBox(QRect(0, 0, size.width(), size.height()))
        generator.setTitle(self.chart.title)
        generator.setDescription(self.chart.note)
        self._paint(generator)
        return bytes(buffer.data().data())

    def _note_box(self) -> QRect:
        room = QRect(0, 0, self.canvas.width(), 0)
        wrapped = self.legend.fontMetrics().boundingRect(room, _WRAP, self.chart.note)
        return room.adjusted(0, 0, 0, wrapped.height() if self.chart.note else 0)

    def _size(self) -> QSize:
        around = _TITLE_HEIGHT + self.legend.height() + self._note_box().height()
        return self.canvas.size() + QSize(2 * _MARGIN, 2 * _MARGIN + around)

    def _paint(self, device: QPaintDevice) -> None:
        colours, size = theme.colours(), self._size()
        heading = QFont(self.canvas.font())
        heading.setWeight(QFont.Weight.DemiBold)
        with QPainter(device) as painter:
            painter.fillRect(0, 0, size.width(), size.height(), QColor(colours.surface))
            painter.translate(_MARGIN, _MARGIN)
            painter.setFont(heading)
            painter.setPen(QColor(colours.text))
            painter.drawText(QRect(0, 0, size.width(), _TITLE_HEIGHT), 0, self.chart.title)
            painter.translate(0, _TITLE_HEIGHT)
            self.legend.paint(painter)
            painter.translate(0, self.legend.height())
            self.canvas.paint_for_export(painter, QRectF(self.canvas.rect()))
            painter.translate(0, self.canvas.height())
            painter.setPen(QColor(colours.muted))
            painter.drawText(self._note_box(), _WRAP, self.chart.note)
