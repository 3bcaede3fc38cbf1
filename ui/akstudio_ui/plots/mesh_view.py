"""A picture on the screen, with its title and note, and ways to take it elsewhere."""

from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QCheckBox, QStackedLayout, QWidget

from akstudio.presentation.charts.chart import Chart
from akstudio.presentation.pictures.picture import MeshPicture
from akstudio_ui.plots.chart_view import IMAGE_SCALE, ChartView, export_button, png_of, save_whole
from akstudio_ui.plots.mesh_canvas import MeshCanvas
from akstudio_ui.widgets.parts import action, column, holder, label, row, tool
from akstudio_ui.widgets.plain_text import ElidedLabel

_HOW = "Drag to turn, Shift and drag to move, scroll to zoom"


class MeshView(QWidget):
    """Shows a mesh, or the chart of values along a line, or why there is neither."""

    def __init__(self) -> None:
        super().__init__()
        self.picture: MeshPicture | None = None
        self.canvas, self.chart = MeshCanvas(), ChartView()
        self.absence = label(look="muted", wrap=True)
        self.absence.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.cut = QCheckBox("Cut open")
        self.cut.setToolTip("Take away what lies to one side of the worst")
        self.cut.clicked.connect(self._cut)
        self.canvas.prepared.connect(self._offer_cut)
        self._title, self._note = ElidedLabel("heading"), label(look="muted", wrap=True)
        more = export_button(self, "picture", (".png", ".csv"))
        fit = tool(action(self, "Show all", self.canvas.show_all, icon="corners-out"))
        heading = row(self._title, label(_HOW, "muted"), self.cut, fit, more, grow=self._title)
        self._mesh = holder(column(heading, self.canvas, self._note, spacing=2, grow=self.canvas))
        self._stack = QStackedLayout(self)
        for part in (self.absence, self._mesh, self.chart):
            self._stack.addWidget(part)

    @property
    def busy(self) -> bool:
        return self.canvas.busy or self.chart.busy

    @property
    def title(self) -> str:
        return self._title.whole_text

    def show_picture(self, picture: MeshPicture | Chart) -> None:
        self.picture = None if isinstance(picture, Chart) else picture
        self._stack.setCurrentWidget(self._mesh if self.picture else self.chart)
        if isinstance(picture, Chart):
            self.chart.show_chart(picture)
            return
        self._title.say(picture.title)
        self._note.setText(picture.note)
        self.canvas.setAccessibleName(
            f"{picture.title}. Worst is {picture.text(picture.marked[0])}"
        )
        self.canvas.show_picture(picture)

    def show_note(self, note: str) -> None:
        """Show these words in place of any picture."""
        self.picture = None
        self.absence.setText(note)
        self._stack.setCurrentWidget(self.absence)

    def copy(self) -> None:
        QGuiApplication.clipboard().setImage(self.canvas.image(IMAGE_SCALE))

    def save(self, path: Path) -> None:
        """Saves the picture as PNG or CSV, by the suffix."""
        from akstudio.presentation.charts.data import picture_csv

        if self.picture and path.suffix.lower() == ".csv":
            save_whole(path, picture_csv(self.picture).encode("utf-8-sig"))
        else:
            save_whole(path, png_of(self.canvas.image(IMAGE_SCALE)))

    def _offer_cut(self) -> None:
        if drawing := self.canvas.drawing:
            self.cut.setVisible(drawing.picture.mesh.has_solids)
            self.cut.setChecked(drawing.is_cut)

    def _cut(self, is_cut: bool) -> None:
        if self.picture:
            self.canvas.show_picture(self.picture, is_cut)
